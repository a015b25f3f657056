"""The trend with a simultaneous confidence band, of Wu and Zhao (2007), section 4.1."""

import math
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from msx.methods.band.bandwidth import plug_in_width
from msx.methods.band.error_table import BAND_SHARE, ErrorTable, largest_errors
from msx.methods.band.gapped_smoother import GappedSmoother
from msx.methods.band.jump_band import PLAUSIBLE, Jumps
from msx.methods.band.smoother import jackknife_norms, jackknifed
from msx.methods.band.stretches import mean_square, smooth_stretches, unplaced
from msx.methods.breaks.break_options import BreakOptions
from msx.methods.breaks.break_test import Breaks
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.gaps import Present
from msx.methods.common.options import option
from msx.methods.common.output import COVERAGE, LRV, TIME, TREATMENT, Output, Outputs
from msx.methods.common.polynomials import legendre_fit, remove_polynomial_where
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import Engine
from msx.methods.noise.jumps import MOST_JUMPS
from msx.methods.noise.noise_model import SCREENING
from msx.methods.noise.noise_options import Fidelity
from msx.methods.noise.refit import Refit, allow_for, refit
from msx.methods.noise.separate_gap_table import SeparateGapTable
from msx.methods.noise.simulated_options import WuZhaoOptions, level
from msx.methods.null.lazy_table import simulated
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation

MIN_WIDTH, MAX_BANDWIDTH = 2.0, 0.5
"""A chosen bandwidth is at least this many steps, and at most this share of the record."""

WIDENING = {"published": 2.0, "calibrated": 1.5}
"""The paper's phi. At 2 the bias of a bent trend takes some five points off the coverage."""

BAND_OUTPUTS = {
    "bandwidth": Output("standard deviation of the smoothing kernel as a share of the record"),
    "lrv": LRV,
    **TREATMENT,
    **COVERAGE,
}


def check_bandwidth(name: str, given: Any) -> float:
    """Require a share of the record."""
    if not isinstance(given, Real) or isinstance(given, bool) or not 0 < float(given) < 1:
        raise ValueError(
            f"{name} is a share of the record, so it must be one number between 0 and 1 "
            f"(0.05 is 5 years in 100); got {given!r}. Leave it out to have it chosen"
        )
    return float(given)


class SmootherOptions(WuZhaoOptions):
    """What `band` and `shape_test` share."""

    published_estimator = "block_rms"

    alpha: float = level(
        "The true trend leaves the confidence band, at any time, with at most this probability."
    )
    method: Fidelity = option(
        "calibrated",
        'The calibrated method allows for the error of the estimated noise. "published" follows '
        "Wu and Zhao (2007), who use a block estimator and treat its result as exact.",
    )
    bandwidth: float | None = option(
        None,
        "This is the standard deviation of the Gaussian kernel, as a share of the record. By "
        "default it is chosen for each series, by a plug-in rule that allows for autocorrelation.",
        check=check_bandwidth,
        main=True,
    )


class BandOptions(SmootherOptions):
    """The options of `band`."""

    pointwise: bool = option(
        False,
        "If true, the result also has the pointwise confidence interval, which holds at any one "
        "time that was chosen beforehand.",
        in_table=False,
        main=True,
    )


Banded = TypeVar("Banded", bound=SmootherOptions)


@array_function(BandOptions)
def trend_band(data: ArrayLike, axis: int, options: BandOptions) -> Result:
    """Estimate the trend of each series, with a simultaneous confidence band.

    The band holds the whole of the true trend at once. By default it is the calibrated band, after
    Wu and Zhao (2007).

    Returns
    -------
    Result
        The curves have the shape of the data, and the other arrays lack its time axis.

        - ``trend``: This curve is the estimated trend.
        - ``lower``, ``upper``: These curves are the edges of the band.
        - ``pointwise_lower``, ``pointwise_upper``: With ``pointwise``, these curves are the ends of
          the pointwise interval.
        - ``bandwidth``: This is the bandwidth that was used, as a share of the record.
        - ``lrv``
        - ``n_outliers``
        - ``n_features``
        - ``n_valid``
        - ``status``

    See Also
    --------
    TrendAccessor.band : Do the same for a Dataset or DataArray.
    shape_test : Test whether the trend could have a given shape.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(100)
    >>> truth = np.linspace(0, 3, 100)
    >>> band = msx.trend_band(truth + noise)
    >>> bool(((band.lower < truth) & (truth < band.upper)).all())
    True
    """
    return run(Band, data, axis, options)


class Band(SeparateGapTable[Banded]):
    """A jackknifed local linear fit, and the largest error that it makes anywhere."""

    name, title = "band", "Trend with a simultaneous confidence band"
    seconds_per_value = 4e-6
    draws_jumps: ClassVar[bool] = True

    @property
    def outputs(self) -> Outputs:
        curves = {
            "trend": "jackknifed local linear trend",
            "lower": "lower edge of the trend's simultaneous confidence band",
            "upper": "upper edge of the trend's simultaneous confidence band",
        }
        if vars(self.options).get("pointwise"):
            for end in "lower", "upper":
                curves[f"pointwise_{end}"] = (
                    f"{end} end of the trend's pointwise confidence interval"
                )
        return {k: Output(v, unit="data", dims=(TIME,)) for k, v in curves.items()} | BAND_OUTPUTS

    def check(self) -> None:
        if self.options.bandwidth and self.options.bandwidth * self.n_time < 1 - 1e-9:
            raise ValueError(
                f"bandwidth = {self.options.bandwidth} is less than one of the {self.n_time} "
                f"steps; pass at least 1 / {self.n_time}"
            )

    def filled_in(self) -> dict[str, Any]:
        return super().filled_in() | {"bandwidth": self.options.bandwidth or "plug-in"}

    @property
    def effort(self) -> float:
        return 0.25

    @property
    def gap_effort(self) -> float:
        return 0.3

    @property
    def work_per_cell(self) -> int:
        return 8 * self.n_time  # in smaller batches the threads mostly wait for the GIL

    @property
    def _ladder(self) -> tuple[float, ...]:
        """The bandwidths at which quantiles are simulated: two to an octave, or the one given."""
        if self.options.bandwidth:
            return (self.options.bandwidth,)
        least = MIN_WIDTH / self.n_time
        count = math.ceil(2 * math.log2(MAX_BANDWIDTH / least)) + 1
        return tuple(np.geomspace(least, MAX_BANDWIDTH, count).tolist())

    @property
    def _degree(self) -> int:
        """The degree of the polynomial that is removed, so that a curved trend is not taken for
        noise.
        """
        return min(2 + self.n_time // 30, 6)

    @property
    def n_statistics(self) -> int:
        return len(self._ladder)

    @property
    def passes(self) -> float:
        return super().passes + 1 + len(self._ladder) / 2

    @cached_property
    def break_test(self) -> Breaks | None:
        """The test that finds the band's jumps, if the noise fit allows one."""
        options = self.options
        if not (self.draws_jumps and self.noise.finds_features):
            return None
        shared = {k: getattr(options, k) for k in options.declared.keys() & BreakOptions.declared}
        own = {"alpha": max(PLAUSIBLE, options.alpha), "max_breaks": MOST_JUMPS}
        return Breaks(BreakOptions().but(**shared | own), self.n_time, accepted=True)

    def answer(self, values: Floats, table: Any, sigma: Doubles | None = None) -> Arrays:
        if self.break_test is None:
            return super().answer(values, table, sigma)
        jumps = Jumps.of(self.break_test, values, self.options.alpha)
        return jumps.add_to(super().answer(values - jumps.drawn.T, table))

    def table(self) -> ErrorTable:
        if self.break_test and not self.gapped:
            self.break_test.table()  # so that the tasks find it built
        rungs = [allow_for(each, self.null_noise, self.simulation) for each in self._simulate()]
        return ErrorTable(self._ladder, rungs)

    @simulated
    def _simulate(self, simulation: Simulation) -> list[NullTable]:
        return largest_errors(simulation, self.null_noise, self._ladder, self._degree)

    def fit(self, values: Floats, sigma: Doubles | None, table: ErrorTable) -> Arrays:
        """The screening and noise fit of a few cells, with ``trend``, ``bandwidth`` and ``margin``.

        ``critical_value`` is the margin over sigma. With gaps the margin is at each step to be
        multiplied by ``widening``. A series' features are taken out before it is smoothed, and then
        put back, so that smoothing does not blunt them.
        """
        n_time, n_cells = values.shape
        found, second = self._fit_noise(values, sigma, table)
        tested = found["status"] == Status.TESTED
        curves, jumps = np.zeros((2, n_cells, n_time))
        if len(second.cells):
            offered = candidates_for(n_time)
            chosen, sizes = second.fit["chosen"], second.fit["sizes"]
            curves[second.cells] = offered.curves(chosen, sizes)
            jumps[second.cells] = offered.curves(chosen, sizes * offered.is_jump(chosen))
        found["trend"], found["widening"] = np.full((2, n_cells, n_time), np.nan)
        found["bandwidth"] = np.full(n_cells, np.nan)
        if tested.any():
            parts = (
                found["tamed"][tested],
                curves[tested],
                jumps[tested],
                found["lrv"][tested, None],
            )
            present = np.isfinite(values.T[tested]) if self.gapped else None
            for name, each in self._smooth(*parts, present).items():
                found[name][tested] = each
        critical = np.where(tested, table.critical_at(self.options.alpha, found), np.nan)
        found |= {"critical_value": critical, "margin": critical * np.sqrt(found["lrv"])}
        if self.gapped:
            found["widening"] += unplaced(curves, np.isfinite(values.T)) / found["margin"][:, None]
        return found

    def _smooth(
        self,
        series: Doubles,
        curves: Doubles,
        jumps: Doubles,
        lrv: Doubles,
        present: Present | None,
    ) -> Arrays:
        """The ``trend`` and ``bandwidth``; and with gaps, the ``widening``."""
        mean, scale = series.mean(axis=1, keepdims=True), np.ptp(series, axis=1, keepdims=True)
        series, lrv = (series - mean) / scale, lrv / scale**2
        # A smooth feature is only roughly right, so it still has a say in the bandwidth.
        bent, rest = series - jumps / scale, series - curves / scale
        if present is None:
            widths = self._bandwidths(bent, lrv, None)
            trend = mean + curves + scale * jackknifed(rest, widths * self.n_time)
            return {"trend": trend, "bandwidth": widths[:, 0]}
        with np.errstate(all="ignore"):  # deep in a hole there is no fit
            widths = self._bandwidths(bent * present, lrv, present)
            fitted, factor = smooth_stretches(rest * present, present, widths * self.n_time, lrv)
        trend = mean + curves + scale * fitted
        return {"trend": trend, "bandwidth": widths[:, 0], "widening": factor}

    def _fit_noise(
        self, values: Floats, sigma: Doubles | None, table: ErrorTable
    ) -> tuple[Arrays, Refit]:
        """`Engine.scan`, with the ``tamed`` series, and the second fit where that stands.

        Calibrated, the first fit is of what a polynomial leaves of each series.
        """
        least, model = self.min_samples, self.noise
        found = Engine(model, least).scan(values, sigma, tamed=True)
        second = refit(Engine(model, least), table.gains, values, found)
        if model.calibrated:
            passed = Engine(SCREENING, least).scan(values)["status"] == Status.TESTED
            passed &= found["status"] != Status.NO_NOISE_TO_FIT
            series = found["tamed"][passed]
            if self.gapped:
                rest = remove_polynomial_where(series, np.isfinite(values.T[passed]), self._degree)
            else:
                rest = series - legendre_fit(series, self._degree)[1]
            fit = Engine(replace(model, tame=False), least, screened=False).scan(rest.T)
            # A variance at the level of the data's rounding error is what a noiseless curve leaves.
            usable = np.sqrt(fit["lrv"]) > 1e-13 * np.abs(series).max(axis=1)
            found["status"][passed] = np.where(usable, Status.TESTED, Status.NO_USABLE_NOISE_FIT)
            for name in ("lrv", "ar_sum"):
                found[name][passed] = np.where(usable, fit[name], np.nan)
        if len(second.cells):
            second = second.only(~(found["lrv"][second.cells] < second.fit["lrv"]))
        second = second.at(self.options.alpha)
        found = second.over(found)
        found["lrv"] *= self.short_span_factor(values)
        return found, second

    def _bandwidths(self, series: Doubles, lrv: Doubles, present: Present | None) -> Doubles:
        """Step (b) of section 4.1, as (cell, 1)."""
        if self.options.bandwidth:
            return np.full((len(series), 1), self.options.bandwidth)
        n_time, width = series.shape[1], plug_in_width(series, present)
        if present is None:
            variance = ((series - jackknifed(series, width)) ** 2).mean(axis=1, keepdims=True)
        else:
            rest = series - GappedSmoother(present).jackknifed(series, width)
            variance = mean_square(rest, present)
        width = WIDENING[self.options.method] * (lrv / np.maximum(variance, 1e-30)) ** 0.2 * width
        return np.clip(width / n_time, MIN_WIDTH / n_time, MAX_BANDWIDTH)

    def judge(self, values: Floats, table: ErrorTable, sigma: Doubles | None) -> Arrays:
        found = self.fit(values, sigma, table)
        trend, margin = found["trend"], found["margin"][:, None]
        if "pointwise_lower" in self.outputs:
            norms = jackknife_norms(self.n_time, self.n_time * found["bandwidth"][:, None])
            spent = self.options.alpha * (BAND_SHARE if self.calibrated else 1)
            own = np.fmin(-ndtri(spent / 2) * np.sqrt(found["lrv"])[:, None] * norms, margin)
            own = own * found["widening"] if self.gapped else own
            found |= {"pointwise_lower": trend - own, "pointwise_upper": trend + own}
        if self.gapped:
            margin = margin * found["widening"]
        return found | {"lower": trend - margin, "upper": trend + margin}
