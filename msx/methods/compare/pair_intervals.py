"""The minimal intervals in which two series, or two clusters, differ."""

from typing import Any

import numpy as np

from msx.methods.common.cells import BATCH_ELEMENTS, Arrays, Doubles, in_batches
from msx.methods.compare.differences import Differences
from msx.methods.compare.pair_test import Comparison
from msx.methods.windows.intervals import INCREASE, minimal_ends

NAMES = ("interval_start", "interval_end", "interval_direction")


def n_slots(test: Comparison) -> int:
    """The most minimal intervals there can be, as windows with one centre hold each other."""
    return len(test.grid.centres)


def slot_bytes(test: Comparison) -> int:
    """The size of one pair's intervals; 0 unless they are asked for."""
    return 20 * n_slots(test) * bool(test.options.intervals)


def no_intervals(test: Comparison, *shape: int) -> Arrays:
    """The `NAMES` with every slot empty."""
    dtypes = zip(NAMES, ("f8", "f8", "f4"), strict=True)
    return {name: np.full((*shape, n_slots(test)), np.nan, dtype) for name, dtype in dtypes}


def minimal(test: Comparison, z: Doubles, critical: Doubles) -> Arrays:
    """From (pair, half-width, centre) evidence to (pair, slot) intervals, in order of time."""
    windows = test.windows
    score = np.abs(z) - windows.corrections[:, None]
    rejects = score > critical[:, None, None]
    ends = minimal_ends(windows, rejects.view(np.int8), INCREASE)
    centres, halfwidths = windows.centres, windows.halfwidths[:, None]
    start = np.maximum(centres - halfwidths, 0)
    end = np.minimum(centres + halfwidths, test.n_time - 1)
    pair, row, column = np.nonzero(rejects & (ends[:, start] == end))
    # Cutting to the record can give two windows one interval; the stronger stands for both.
    order = np.argsort(-score[pair, row, column], kind="stable")
    _, chosen = np.unique((pair * test.n_time + start[row, column])[order], return_index=True)
    pair, row, column = (each[order[chosen]] for each in (pair, row, column))
    slot = np.arange(len(pair)) - np.searchsorted(pair, pair)
    found = no_intervals(test, len(z))
    entries = (start[row, column], end[row, column], np.sign(z[pair, row, column]))
    for name, values in zip(NAMES, entries, strict=True):
        found[name][pair, slot] = values
    return found


def of_pairs(pairs: Differences, lrv: Doubles, critical: Doubles) -> Arrays:
    """The `minimal` intervals of each pair."""

    def run(part: slice) -> Arrays:
        return minimal(pairs.test, pairs.take(part).z(lrv[part]), critical[part])

    return in_batches(run, len(lrv), pairs.test.windows.work_per_cell)


def strongest(pairs: Differences, lrv: Doubles) -> Doubles:
    """(half-width, centre): each window's largest evidence among the pairs, with its sign."""
    high, low = np.zeros((2, *pairs.test.grid.shape))
    size = max(1, BATCH_ELEMENTS // pairs.test.windows.work_per_cell)
    for start in range(0, len(lrv), size):
        part = slice(start, start + size)
        z = pairs.take(part).z(lrv[part])
        high, low = np.fmax(high, np.fmax.reduce(z)), np.fmin(low, np.fmin.reduce(z))
    return np.where(high >= -low, high, low)


def enter(matrices: Arrays, found: Arrays, sets: Any, first: Any, second: Any) -> None:
    """Put pairs' intervals into (set, one, other, slot) arrays, seen from both sides."""
    for name, sign in zip(NAMES, (1, 1, -1), strict=True):
        matrices[name][sets, first, second] = found[name]
        matrices[name][sets, second, first] = sign * found[name]
