"""The trends that `detrend` takes out. Any series with two values has one, at every step.

A cycle is no trend, so a strong one is kept out of the fit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from msx.methods.band.band import Band, BandOptions
from msx.methods.band.gapped_smoother import GappedSmoother
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.cycles import without_cycles
from msx.methods.common.method import Method
from msx.methods.common.options import Options
from msx.methods.common.output import COVERAGE, TIME, Output, Outputs
from msx.methods.common.polynomials import fit_where

#: Of the plain smoother that stands in where a series has no band.
_BANDWIDTH = 0.1
_TREND = {"trend": Output("trend", unit="data", dims=(TIME,))}


class Line(Method[Options]):
    """The least-squares line."""

    name, title = "detrend", "Straight trend"
    minds_cycles = False  # it takes them out itself
    fewest_steps = 2

    @property
    def outputs(self) -> Outputs:
        return _TREND

    @property
    def work_per_cell(self) -> int:
        return 24 * self.n_time

    def answer(self, values: Floats, table: None) -> Arrays:
        return {"trend": _line(without_cycles(np.array(values.T, np.float64, order="C")))}


class SmoothTrend(Band[BandOptions]):
    """The trend of `Band`, drawn straight across holes and on beyond the last value."""

    name, title = "detrend", "Smooth trend"
    minds_cycles = draws_jumps = False

    @property
    def outputs(self) -> Outputs:
        return _TREND | COVERAGE

    def answer(self, values: Floats, table: object, sigma: Doubles | None = None) -> Arrays:
        given = np.array(values.T, np.float64, order="C")
        series = without_cycles(given)
        found = super().answer(values if series is given else series.T, table)
        present, trend = np.isfinite(series), found["trend"]
        if (lacking := np.isnan(trend).all(axis=1) & (present.sum(axis=1) > 1)).any():
            line, has = _line(series[lacking]), present[lacking]
            width = np.full((len(line), 1), (self.options.bandwidth or _BANDWIDTH) * self.n_time)
            with np.errstate(all="ignore"):  # deep in a hole there is no fit
                bends = GappedSmoother(has).fit(np.where(has, series[lacking] - line, 0), width)
            trend[lacking] = np.where(has, line + bends, np.nan)
        for row in np.flatnonzero(np.isnan(trend).any(axis=1) & (present.sum(axis=1) > 1)):
            known = np.flatnonzero(np.isfinite(trend[row]))
            trend[row] = extended(trend[row, known], known, np.arange(self.n_time))
        return found


def _line(series: Doubles) -> Doubles:
    present, u = np.isfinite(series), np.linspace(-1, 1, series.shape[1])
    # Measured from one of its values, a constant series has a slope of exactly zero.
    origin = np.fmin.reduce(np.where(present, series, np.nan), axis=1, keepdims=True)
    level, slope = fit_where(series - origin, present, u, 1)[1].T[..., None]
    return np.where(present.sum(axis=1, keepdims=True) > 1, origin + level + slope * u, np.nan)


def extended(curves: Doubles, known: NDArray[Any], wanted: NDArray[Any]) -> Doubles:
    """Curves that are `known` at two or more rising places, read off by straight lines."""
    before = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share = (wanted - known[before]) / (known[before + 1] - known[before])
    return curves[..., before] + share * np.diff(curves)[..., before]
