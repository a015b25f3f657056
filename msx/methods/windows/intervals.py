"""From the windows that reject to minimal intervals (Khismatullina and Vogt 2020, remark 3.3)."""

import numpy as np
from numpy.typing import NDArray

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Positions
from msx.methods.common.direction import SIDES, Direction
from msx.methods.windows.window_plan import WindowPlan

Directions = NDArray[np.int8]


def window_directions(windows: WindowPlan, z: Doubles, rejects: NDArray[np.bool_]) -> Directions:
    """The (cell, half-width, centre) verdicts."""
    halfwidths, centres = windows.halfwidths[:, None], windows.centres
    inside = (centres >= halfwidths - 1) & (centres + halfwidths < windows.n_time)
    inside[-1] |= windows.whole_column is not None
    sign = np.where(z > 0, np.int8(Direction.INCREASE), np.int8(Direction.DECREASE))
    return np.where(inside | windows.signed_ends, sign, np.int8(Direction.UNPROVEN_SIGN)) * rejects


def minimal_ends(windows: WindowPlan, directions: Directions, side: int) -> Positions:
    """(cell, time): the end of the minimal interval of this direction that starts there, or -1."""
    ends = np.empty((len(directions), windows.n_time), np.intp)
    core.minimal_windows(
        np.ascontiguousarray(directions), side, windows.halfwidths, windows.centres, ends
    )
    return ends


def union(ends: Positions) -> NDArray[np.bool_]:
    """(cell, time): whether a minimal interval covers the step."""
    return np.maximum.accumulate(ends, axis=1) >= np.arange(ends.shape[1])


def summarise_intervals(windows: WindowPlan, directions: Directions) -> Arrays:
    """Each cell's overall direction, and the spans of its minimal intervals."""
    summary, found = {}, []
    for name, side in SIDES.items():
        ends = minimal_ends(windows, directions, side)
        found.append(ends.max(axis=1) >= 0)
        summary[f"{name}_start"] = np.where(found[-1], np.argmax(ends >= 0, axis=1), np.nan)
        summary[f"{name}_end"] = np.where(found[-1], ends.max(axis=1), np.nan)
        earliest = np.where(ends >= 0, ends, windows.n_time).min(axis=1)
        summary[f"{name}_by"] = np.where(found[-1], earliest, np.nan)
    cases = [found[0] & found[1], found[0], found[1], directions.any(axis=(1, 2))]
    codes = [Direction.BOTH, *SIDES.values(), Direction.UNPROVEN_SIGN]
    summary["direction"] = np.select(cases, codes, Direction.NONE)
    return summary


def list_intervals(
    windows: WindowPlan, directions: Directions, score: Doubles, minimal: bool
) -> tuple[tuple[Positions, ...], Positions, Positions]:
    """The windows that reject, by cell and time: their index in `directions`, starts and ends.

    Of minimal intervals without a sign, only those of a cell that has no other are listed.
    """
    starts, ends = windows.edges
    listed = np.zeros(directions.shape, bool) if minimal else directions != 0
    for side in (*SIDES.values(), Direction.UNPROVEN_SIGN):
        if minimal and (own := directions == side).any():
            own &= minimal_ends(windows, directions, side)[:, starts] == ends
            if side == Direction.UNPROVEN_SIGN:
                own &= ~listed.any(axis=(1, 2), keepdims=True)
            listed |= own
    index = np.nonzero(listed)
    keys = np.array([directions[index], ends[index[1:]], starts[index[1:]], index[0]])
    order = np.lexsort((-score[index], *keys))
    if minimal:  # cutting to the record can give two windows one interval; the stronger stays
        order = order[np.diff(keys[:, order], prepend=-1).any(axis=0)]
    return tuple(each[order] for each in index), keys[2, order], keys[1, order]
