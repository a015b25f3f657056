"""The demeaned differences of pairs of series: their noise, statistics and kernel averages."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msx import _pairs
from msx.methods.common.cells import Arrays, Doubles, Floats, Positions, in_batches
from msx.methods.common.status import Status
from msx.methods.compare.pair_test import PairTest
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import SCREENING
from msx.methods.noise.refit import refit
from msx.methods.null.lazy_table import LazyTable


def screen_series(test: PairTest[Any], series: Floats) -> Arrays:
    """The ``status`` of each row and, for the published method, its ``lrv``.

    The calibrated method needs no fit to a series itself, which a common trend could spoil.
    """
    noise = SCREENING if test.calibrated else test.noise
    return Engine(noise, test.options.min_samples(test.n_time)).scan(series.T)


def rounding_error(series: Floats) -> Doubles:
    """A bound on what its number format does to each row."""
    size = np.abs(series).max(axis=1, where=np.isfinite(series), initial=0)
    return np.asarray(size.astype(float) * float(np.finfo(series.dtype).eps))


@dataclass(frozen=True, eq=False)
class Differences:
    """Pairs of the rows of `series`. Each pair is taken at the steps that both its series have.

    Whatever the two share, be it trend or weather, thus cancels exactly, with gaps too.
    """

    test: PairTest[Any]
    series: Doubles
    first: Positions
    second: Positions
    min_samples: int

    def take(self, pairs: slice | NDArray[Any]) -> "Differences":
        """The differences of some of the pairs."""
        return replace(self, first=self.first[pairs], second=self.second[pairs])

    def fit(self, own: Arrays, rounding: Doubles, table: LazyTable, alpha: float) -> Arrays:
        """Each pair's noise fit, ``variance`` and ``roughness``, given the rows' `screen`.

        A pair that differs by a constant, to within the rows' `rounding`, has that status.
        Its features count if they do at `alpha`, the level for one pair.
        """
        calibrated, noise = self.test.calibrated, self.test.noise
        engine = Engine(noise if calibrated else noise.unfitted, self.min_samples)
        kept = ("status", "n_valid", "n_outliers", "n_features", "slope", "gap_share", "lrv")

        def run(pairs: slice) -> Arrays:
            part = self.take(pairs)
            values, sigma = part._values(), None
            if not calibrated:
                sigma = np.sqrt(own["lrv"][part.first] + own["lrv"][part.second])
            found = engine.scan(values.T, sigma)
            variance, roughness = np.empty((2, len(values)))
            _pairs.spreads(values, variance, roughness)
            same = np.sqrt(variance) <= rounding[part.first] + rounding[part.second]
            found["status"][same & (found["n_valid"] >= self.min_samples)] = Status.CONSTANT
            found["lrv"][same] = found["ar_sum"][same] = np.nan
            first = {f"first_{name}": found[name].copy() for name in ("lrv", "ar_sum")}
            found = refit(engine, table.gains, values.T, found).at(alpha).over(found)
            spreads = {"variance": variance, "roughness": roughness}
            return {name: found[name] for name in (*kept, "ar_sum", "least_p")} | first | spreads

        return in_batches(run, len(self.first), 8 * self.test.n_time)

    def least_p(self, fit: Arrays, table: LazyTable) -> Doubles:
        """The least p-value of each pair alone: its features', or the first fit's if smaller."""
        least, featured = fit["least_p"].copy(), fit["n_features"] > 0
        statistic = self.take(featured).statistics(fit["first_lrv"][featured])
        first = table.p_values(statistic, fit["first_ar_sum"][featured], fit["gap_share"][featured])
        least[featured] = np.fmin(least[featured], first)
        return least

    def statistics(self, lrv: Doubles) -> Doubles:
        """Each pair's multiscale statistic; NaN without an `lrv`, or without a usable window."""

        def run(pairs: slice) -> Arrays:
            return {"statistic": self.take(pairs)._scan(lrv[pairs])["statistic"]}

        return in_batches(run, len(self.first), 8 * self.test.n_time)["statistic"]

    def z(self, lrv: Doubles) -> Doubles:
        """The (pair, half-width, centre) averages over sigma, to the bits of `statistics`."""
        psi = self._scan(lrv, averages=True)["psi"]
        psi *= (1 / np.sqrt(lrv))[:, None, None]
        return psi

    def _scan(self, lrv: Doubles, averages: bool = False) -> Arrays:
        engine = Engine(self.test.noise.unfitted, self.min_samples, self.test.windows)
        return engine.scan(self._values().T, np.sqrt(lrv), averages=averages)

    def _values(self) -> Doubles:
        out = np.empty((len(self.first), self.test.n_time))
        _pairs.centred_differences(self.series, self.first, self.second, out)
        return out
