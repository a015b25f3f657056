"""Lay a grid out for the kernels: which windows share running moments, and their weights."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from msx._dispatch import core
from msx.methods.common.cells import Doubles, Positions
from msx.methods.constants import LARGEST_WEIGHT, WHOLE_CORRECTION
from msx.methods.windows.grid import Grid

Layout = tuple[Positions, NDArray[np.intc]]  # the segments, and their slots


@dataclass(frozen=True, eq=False)
class WindowPlan:
    """A grid as the arrays that the kernels read."""

    n_time: int
    deriv: int
    halfwidths: Positions
    centres: Positions
    layouts: tuple[Layout, Layout]  # for complete series, and for those with gaps
    weights: NDArray[np.float64]
    corrections: NDArray[np.float64]  # what each half-width's |z| is reduced by
    whole_column: int | None = None  # where the last row has its one window, the whole record
    signed_ends: bool = False  # whether a window that overhangs the record may claim a sign
    centred: bool = False  # whether a level is that of the series less its mean

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of half-widths and of centres."""
        return len(self.halfwidths), len(self.centres)

    @property
    def edges(self) -> tuple[Positions, Positions]:
        """(half-width, centre): the first and last step of each window, cut to the record."""
        reach = self.halfwidths[:, None]
        start, end = np.clip([self.centres - reach, self.centres + reach], 0, self.n_time - 1)
        return start, end

    def full_weights(self) -> list[Doubles]:
        """For each half-width, the unit weights of a window that nothing cuts."""
        found = []
        for row, halfwidth in enumerate(self.halfwidths):
            whole = self.whole_column is not None and row == len(self.halfwidths) - 1
            u = (
                np.linspace(-1, 1, self.n_time)
                if whole
                else np.arange(1 - halfwidth, halfwidth) / halfwidth
            )
            kernel = np.ones(len(u)) if whole else 1 - u * u
            level = np.average(u * u, weights=kernel) if self.deriv == 2 else 0
            weights = kernel * (u**self.deriv - level)
            found.append(weights / np.linalg.norm(weights))
        return found

    @property
    def work_per_cell(self) -> int:
        """For `in_batches`, where every window of a cell is kept and judged."""
        return 4 * max(len(self.halfwidths) * len(self.centres), self.n_time)


@lru_cache(maxsize=64)
def plan_windows(
    grid: Grid,
    n_time: int,
    deriv: int,
    additive: bool = True,
    *,
    pruned: bool = False,
    whole: bool = False,
) -> WindowPlan:
    """Prepare a grid that fits the record, with or without the additive correction.

    If `pruned`, the windows in which one sample weighs too much are left out. If `whole`, a last
    row is added, with one window: the whole record, with least-squares weights.
    """
    halfwidths, centres = np.array(grid.halfwidths, np.intp), np.array(grid.centres, np.intp)
    # Sums of u^k about an origin R half-widths away lose about R^(k+1) rounding units. With
    # gaps the weights come from such sums too, up to k = 6 or 8; near the origin those are
    # whole numbers that a double holds exactly.
    segments = plan_segments(halfwidths, centres, n_time, ratio=4 if deriv == 2 else 15)
    complete = _with_slots(segments, halfwidths, centres, n_time, first=0)
    ratio, exact = (3, 20) if deriv == 2 else (5, 100)
    segments = plan_segments(halfwidths, centres, n_time, ratio, exact)
    gapped = _with_slots(segments, halfwidths, centres, n_time, first=1)
    weights = np.empty((*grid.shape, core.MAX_TERMS - (deriv < 2)))
    heaviest = LARGEST_WEIGHT if pruned else np.inf
    core.window_weights(n_time, halfwidths, centres, deriv, complete[0], heaviest, weights)
    corrections, column = np.sqrt(2 * np.log(np.maximum(n_time / (2 * halfwidths), 1))), None
    if whole:
        column = int(np.argmin(np.abs(2 * centres - (n_time - 1))))
        reach = max(centres[column], n_time - 1 - centres[column], (n_time + 1) // 2)
        halfwidths = np.append(halfwidths, reach)
        corrections = np.append(corrections, WHOLE_CORRECTION)
    layouts = (complete, gapped)
    return WindowPlan(
        n_time, deriv, halfwidths, centres, layouts, weights, corrections * additive, column
    )


def whole_record(n_time: int) -> WindowPlan:
    """The plan in which only the window over the whole record counts."""
    plan = plan_windows(Grid([n_time // 2], [n_time // 4]), n_time, 1, whole=True)
    return replace(plan, corrections=np.array([np.inf, 0]))


def plan_segments(
    halfwidths: Positions, centres: Positions, n_time: int, ratio: int, exact: int = 0
) -> Positions:
    """Cut the grid into rectangles whose samples lie near one origin.

    Near means within `ratio` times the rectangle's smallest half-width, or within `exact`.
    A row of the result is: origin, first sample and stop, first half-width and stop, first
    centre and stop.
    """
    segments = []
    row = 0
    while row < len(halfwidths):
        reach = max(ratio * halfwidths[row], min(exact, 20 * halfwidths[row]))
        if 2 * reach >= n_time:
            stop_row, width = len(halfwidths), n_time
        else:
            stop_row = max(row + 1, int(np.searchsorted(halfwidths, 0.4 * reach, "right")))
            width = 2 * (reach - halfwidths[stop_row - 1])
        widest = halfwidths[stop_row - 1]
        column = 0
        while column < len(centres):
            stop_column = int(np.searchsorted(centres, centres[column] + width, "right"))
            start = max(centres[column] - widest, 0)
            stop = min(centres[stop_column - 1] + widest, n_time)
            segments.append(((start + stop) // 2, start, stop, row, stop_row, column, stop_column))
            column = stop_column
        row = stop_row
    return np.array(segments, np.intp)


def _with_slots(
    segments: Positions, halfwidths: Positions, centres: Positions, n_time: int, first: int
) -> Layout:
    """Number the times at which a segment's windows start or stop; see `running_moments`.

    A window starts `first` samples after its centre less its half-width. The segments gain a
    column that says where their slots begin.
    """
    slots = []
    for origin, start, stop, row, stop_row, column, stop_column in segments:
        h, c = halfwidths[row:stop_row, None], centres[column:stop_column]
        needed = np.zeros(stop + 1 - start, bool)
        for edges in (
            np.maximum(c - h + first, 0),
            np.minimum(c + h, n_time),
            [origin, start, stop],
        ):
            needed[np.subtract(edges, start)] = True
        outward = ~needed & (np.arange(start, stop + 1) > origin)
        slots.append(np.cumsum(needed) - 1 + outward)
    offsets = np.cumsum([0, *map(len, slots[:-1])])
    return np.column_stack([segments, offsets]).astype(np.intp), np.concatenate(slots).astype(
        np.intc
    )
