"""One value a year, from runs of years that are reduced in turn as they are read.

A year that lacks some parts is corrected from its cell's climatology, which only the last run
completes. Until then, each year waits as its value and, if it is unusual, a short note.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from msx import _core
from msx._dispatch import core
from msx.field.chunks.disk_staging import Parked, Scratch
from msx.field.seasonal.grouping import COUNTED, HOW
from msx.methods.common.cells import Cells


class Years(NamedTuple):
    """A run of years before correction, as the kernels have them: over (year, cell)."""

    values: np.ndarray
    kinds: np.ndarray
    notes: np.ndarray

    @classmethod
    def empty(cls, years_and_parts: tuple[int, ...], n_cells: int) -> "Years":
        """The notes take memory only where they are written."""
        n_years, n_parts = years_and_parts
        shape, note = (n_years, n_cells), f"V{n_parts + -(-n_parts // 8)}"
        return cls(np.empty(shape), np.empty(shape, np.uint8), np.empty(shape, note))

    @property
    def for_kernels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With the notes as bytes."""
        return self.values, self.kinds, self.notes[..., None].view(np.uint8)

    @property
    def noted(self) -> np.ndarray:
        """Which years have a note."""
        return self.kinds >= _core.NOTED


class Tally(NamedTuple):
    """What the runs so far have left of a block of cells."""

    sums: np.ndarray
    #: The values, kinds and written notes of each run, in memory or `Parked`.
    runs: tuple[tuple[Any, ...], ...]


@dataclass(frozen=True, eq=False)
class YearRule:
    """What is taken of a year, and the share of it that must be present; None for the usual."""

    how: str
    coverage: float | None
    #: What each (year, part) counts for: its length in days for a mean, and 1 for an amount.
    weights: np.ndarray

    def __call__(self, table: np.ndarray, blocks: list[np.ndarray]) -> np.ndarray:
        """The whole record at once. `table` has the row of the blocks for each (year, part)."""
        return self._completed(*self._summarise(0, table, blocks, None), blocks[0].shape[1:])

    def add(
        self,
        first: int,
        table: np.ndarray,
        cells: tuple[slice, ...],
        blocks: list[np.ndarray],
        before: Tally | None,
        scratch: Scratch | None,
    ) -> Tally:
        """Take in the years from `first` on, for some of the blocks' cells."""
        own = [block[:, *cells] for block in blocks]
        sums, years = self._summarise(first, table, own, before.sums if before else None)
        run: tuple[Any, ...] = years.values, years.kinds, years.notes[years.noted]
        run = tuple(Parked(each, scratch) for each in run) if scratch else run
        return Tally(sums, (*(before.runs if before else ()), run))

    def finish(self, shape: tuple[int, ...], tally: Tally) -> np.ndarray:
        """The whole record, once all runs are in, with its cells in this shape."""
        years, start = Years.empty(self.weights.shape, math.prod(shape)), 0
        for values, kinds, notes in tally.runs:
            own = Years(*(each[start : start + values.shape[0]] for each in years))
            own.values[...], own.kinds[...] = np.asarray(values), np.asarray(kinds)
            own.notes[own.noted] = np.asarray(notes)
            start += values.shape[0]
        return self._completed(tally.sums, years, shape)

    def _summarise(
        self, first: int, table: np.ndarray, blocks: list[np.ndarray], before: np.ndarray | None
    ) -> tuple[np.ndarray, Years]:
        seen = None
        if blocks[0].dtype == COUNTED:
            seen = [Cells.of(block["seen"], 0).values for block in blocks]
            blocks = [block["value"] for block in blocks]
        parts = [Cells.of(block, 0).values for block in blocks]
        years = Years.empty(table.shape, parts[0].shape[1])
        sums = np.empty((table.shape[1] + 1, parts[0].shape[1]))
        weights, how = self.weights[first : first + len(table)], HOW[self.how]
        table = np.ascontiguousarray(table, np.intp)
        core.summarise_years(
            parts, seen, table, weights, first, how, before, sums, *years.for_kernels
        )
        return sums, years

    def _completed(self, sums: np.ndarray, years: Years, shape: tuple[int, ...]) -> np.ndarray:
        core.complete_years(
            self.weights, HOW[self.how], self.coverage or 0, sums, *years.for_kernels
        )
        return years.values.reshape(len(years.values), *shape)
