"""From the windows that reject to minimal intervals (Khismatullina and Vogt 2019, remark 3.3)."""

import numpy as np
from numpy.typing import NDArray

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Positions
from msx.methods.windows.window_plan import WindowPlan

Directions = NDArray[np.int8]

DECREASE, NONE, INCREASE, BOTH, UNSIGNED = -1, 0, 1, 2, 3


def window_directions(windows: WindowPlan, z: Doubles, rejects: NDArray[np.bool_]) -> Directions:
    """The (cell, half-width, centre) verdicts."""
    halfwidths, centres = windows.halfwidths[:, None], windows.centres
    inside = (centres >= halfwidths - 1) & (centres + halfwidths < windows.n_time)
    inside[-1] |= windows.whole_column is not None
    sign = np.where(z > 0, np.int8(INCREASE), np.int8(DECREASE))
    return np.where(inside | windows.signed_ends, sign, np.int8(UNSIGNED)) * rejects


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


def summarise(windows: WindowPlan, directions: Directions) -> Arrays:
    """Each cell's overall direction, and the spans of its minimal intervals."""
    summary, found = {}, []
    for name, side in (("increase", INCREASE), ("decrease", DECREASE)):
        ends = minimal_ends(windows, directions, side)
        found.append(ends.max(axis=1) >= 0)
        summary[f"{name}_start"] = np.where(found[-1], np.argmax(ends >= 0, axis=1), np.nan)
        summary[f"{name}_end"] = np.where(found[-1], ends.max(axis=1), np.nan)
        earliest = np.where(ends >= 0, ends, windows.n_time).min(axis=1)
        summary[f"{name}_by"] = np.where(found[-1], earliest, np.nan)
    cases = [found[0] & found[1], found[0], found[1], directions.any(axis=(1, 2))]
    summary["direction"] = np.select(cases, [BOTH, INCREASE, DECREASE, UNSIGNED], NONE)
    return summary


def tabulate(windows: WindowPlan, directions: Directions, score: Doubles, minimal: bool) -> Arrays:
    """One entry for each interval that rejects: its cell, start, end, direction and statistic.

    Of minimal intervals without a sign, only those of a cell that has no other are listed.
    """
    cell, row, column = np.nonzero(directions)
    centre, halfwidth = windows.centres[column], windows.halfwidths[row]
    table = {
        "cell": cell,
        "start": np.maximum(centre - halfwidth, 0),
        "end": np.minimum(centre + halfwidth, windows.n_time - 1),
        "direction": directions[cell, row, column],
        "statistic": score[cell, row, column],
    }
    keys = (-table["statistic"], table["direction"], table["end"], table["start"], cell)
    table = {name: values[np.lexsort(keys)] for name, values in table.items()}
    if not minimal:
        return table
    cell, start, end, direction = (table[name] for name in ("cell", "start", "end", "direction"))
    keep = np.zeros(len(cell), bool)
    for side in (INCREASE, DECREASE, UNSIGNED):
        chosen = (direction == side) & (minimal_ends(windows, directions, side)[cell, start] == end)
        keep |= chosen & ~np.isin(cell, cell[keep]) if side == UNSIGNED else chosen
    # Cutting to the record can give two windows one interval; the stronger stands for both.
    keep[1:] &= np.diff([cell, start, end, direction]).any(axis=0)
    return {name: values[keep] for name, values in table.items()}
