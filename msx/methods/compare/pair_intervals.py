"""The minimal intervals in which two series, or two clusters, differ."""

from dataclasses import replace
from typing import Any

import numpy as np

from msx.methods.common.cells import BATCH_ELEMENTS, Arrays, Doubles, in_batches
from msx.methods.common.output import Coords, Output, Outputs, counters
from msx.methods.compare.differences import Differences
from msx.methods.compare.pair_test import PairTest
from msx.methods.windows.intervals import list_intervals

_WHERE = "a minimal interval in which the trends differ"
_OUTPUTS = {
    "interval_start": Output(f"start of {_WHERE}", unit="time"),
    "interval_end": Output(f"end of {_WHERE}", unit="time"),
    "interval_direction": Output(
        "sign of the difference there", "f4", flags={-1: "first is lower", 1: "first is higher"}
    ),
}

SLOT_BYTES = sum(np.dtype(each.dtype).itemsize for each in _OUTPUTS.values())


def outputs(test: PairTest[Any], *pair: str) -> Outputs:
    """The intervals of whatever the dimensions `pair` tell apart, if they are asked for."""
    wanted = _OUTPUTS if test.options.intervals else {}
    return {name: replace(each, dims=(*pair, "interval")) for name, each in wanted.items()}


def coords(test: PairTest[Any]) -> Coords:
    """The slots that the intervals fill from the first."""
    slots = range(n_slots(test))
    return counters(interval=(slots, "minimal interval, by time")) if slots else {}


def n_slots(test: PairTest[Any]) -> int:
    """The most minimal intervals there can be, as windows with one centre hold each other."""
    return test.options.grid_shape(test.n_time)[1] if test.options.intervals else 0


def no_intervals(test: PairTest[Any], *shape: int) -> Arrays:
    """The outputs with every slot empty."""
    return {k: np.full((*shape, n_slots(test)), np.nan, v.dtype) for k, v in _OUTPUTS.items()}


def minimal(test: PairTest[Any], z: Doubles, critical: Doubles) -> Arrays:
    """From (pair, half-width, centre) evidence to (pair, slot) intervals, in order of time."""
    score = np.abs(z) - test.windows.corrections[:, None]
    rejects = score > critical[:, None, None]  # as bytes, all of one direction
    at, start, end = list_intervals(test.windows, rejects.view(np.int8), score, minimal=True)
    slot = np.arange(len(start)) - np.searchsorted(at[0], at[0])
    found = no_intervals(test, len(z))
    for name, values in zip(_OUTPUTS, (start, end, np.sign(z[at])), strict=True):
        found[name][at[0], slot] = values
    return found


def of_pairs(pairs: Differences, lrv: Doubles, critical: Doubles) -> Arrays:
    """The `minimal` intervals of each pair."""

    def run(part: slice) -> Arrays:
        return minimal(pairs.test, pairs.take(part).z(lrv[part]), critical[part])

    return in_batches(run, len(lrv), pairs.test.windows.work_per_cell)


def strongest(pairs: Differences, lrv: Doubles) -> Doubles:
    """(half-width, centre): each window's largest evidence among the pairs, with its sign."""
    high, low = np.zeros((2, *pairs.test.windows.shape))
    size = max(1, BATCH_ELEMENTS // pairs.test.windows.work_per_cell)
    for start in range(0, len(lrv), size):
        part = slice(start, start + size)
        z = pairs.take(part).z(lrv[part])
        high, low = np.fmax(high, np.fmax.reduce(z)), np.fmin(low, np.fmin.reduce(z))
    return np.where(high >= -low, high, low)


def enter(matrices: Arrays, found: Arrays, sets: Any, first: Any, second: Any) -> None:
    """Put pairs' intervals into (set, one, other, slot) arrays, seen from both sides."""
    for name, sign in zip(_OUTPUTS, (1, 1, -1), strict=True):
        matrices[name][sets, first, second] = found[name]
        matrices[name][sets, second, first] = sign * found[name]
