"""What the band does at a jump, whose date is never quite sure."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from msx.methods.band.smoother import jackknifed
from msx.methods.breaks.break_test import Breaks
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.status import Status
from msx.methods.noise.jumps import date_intervals, staircase
from msx.methods.noise.refit import lost_variance

PLAUSIBLE = 0.2
"""A jump that is not significant, but has a p-value under this, may have been smoothed over."""

SURE_SHARE = 0.1
"""Unless its p-value is under this share of alpha, a jump that is drawn may be a smooth change."""


class Jumps(NamedTuple):
    """The plausible jumps of some cells."""

    positions: Doubles  # (cell, jump), or NaN
    sizes: Doubles
    ends: Doubles  # (2, cell, jump): of the intervals of the dates
    drawn: Doubles  # (cell, time): the sum of the significant ones
    sure: NDArray[np.bool_]  # (cell)

    @classmethod
    def of(cls, test: Breaks, values: Floats, alpha: float) -> "Jumps":
        """Find the jumps with a break test whose level is `PLAUSIBLE`."""
        found = test.answer(values, test.table())
        positions, sizes = found["break_time"], found["break_size"]
        some, ends = found["n_breaks"] > 0, np.full((2, *positions.shape), np.nan)
        series = values.T[some].astype(float)
        ends[:, some] = date_intervals(
            series, positions[some], sizes[some], found["lrv"][some], alpha
        )
        drawn = staircase(len(values), positions, sizes * (found["p_value"] <= alpha)[:, None])
        return cls(positions, sizes, ends, drawn, found["p_value"] <= SURE_SHARE * alpha)

    def add_to(self, band: Arrays) -> Arrays:
        """Put the drawn jumps back into the band of the rest, and widen it for what is unsure."""
        n_time = self.drawn.shape[1]
        steps, is_drawn = np.arange(n_time), np.asarray(self.drawn.any(axis=1))
        below, above = np.zeros((2, *self.drawn.shape))
        for j in range(self.positions.shape[1]):
            own = np.flatnonzero(~np.isnan(self.positions[:, j] + band["bandwidth"]))
            size, (first, last) = self.sizes[own, j, None], self.ends[:, own, j, None]
            sharp = size * (steps > self.positions[own, j, None])
            smooth = jackknifed(sharp, n_time * band["bandwidth"][own, None])
            truths = (
                size * (steps > first),
                size * (steps > last),
                np.where(self.sure[own, None], sharp, smooth),
            )
            errors = np.array(truths) - np.where(is_drawn[own, None], sharp, smooth)
            below[own] += errors.min(axis=0, initial=0)
            above[own] += errors.max(axis=0, initial=0)

        # Like any feature, each jump has taken some noise with it.
        count = np.count_nonzero(np.diff(self.drawn, axis=1), axis=1)
        count *= band["status"] == Status.TESTED
        lost, trend = lost_variance(count, np.maximum(band["n_valid"], 1)), band["trend"]
        found = {"lrv": band["lrv"] * lost, "n_features": band["n_features"] + count}
        edges = {"lower": below, "upper": above, "pointwise_lower": below, "pointwise_upper": above}
        for name in edges.keys() & band.keys():
            added = (np.sqrt(lost) - 1)[:, None] * (band[name] - trend) + edges[name]
            found[name] = band[name] + self.drawn + added
        return band | found | {"trend": trend + self.drawn}
