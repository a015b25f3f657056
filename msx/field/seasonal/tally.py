"""One value a year, from runs of years that are reduced in turn as they are read.

A year that lacks some parts is corrected from its cell's climatology, which only the last run
completes. Until then, each year waits as its value and, if it is unusual, a short note.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from msx.field.chunks.disk_staging import Parked, Scratch
from msx.methods.years import YearRule, Years


class Tally(NamedTuple):
    """What the runs so far have left of a block of cells."""

    sums: np.ndarray
    #: The values, kinds and written notes of each run, in memory or `Parked`.
    runs: tuple[tuple[Any, ...], ...]


def add_run(
    rule: YearRule,
    first: int,
    table: np.ndarray,
    cells: tuple[slice, ...],
    blocks: list[np.ndarray],
    before: Tally | None,
    scratch: Scratch | None,
) -> Tally:
    """Take in the years from `first` on, for some of the blocks' cells."""
    own = [block[:, *cells] for block in blocks]
    sums, years = rule.summarise(first, table, own, before.sums if before else None)
    run: tuple[Any, ...] = years.values, years.kinds, years.notes[years.noted]
    run = tuple(Parked(each, scratch) for each in run) if scratch else run
    return Tally(sums, (*(before.runs if before else ()), run))


def finish(rule: YearRule, shape: tuple[int, ...], tally: Tally) -> np.ndarray:
    """The whole record, once all runs are in, with its cells in this shape."""
    years, start = Years.empty(rule.weights.shape, math.prod(shape)), 0
    for values, kinds, notes in tally.runs:
        own = Years(*(each[start : start + values.shape[0]] for each in years))
        own.values[...], own.kinds[...] = np.asarray(values), np.asarray(kinds)
        own.notes[own.noted] = np.asarray(notes)
        start += values.shape[0]
    return rule.completed(tally.sums, years, shape)
