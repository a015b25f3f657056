"""The mean, total or extreme of groups of steps, and of years, on arrays with time first."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from msx import _core
from msx._dispatch import core
from msx._threads import in_order, is_sharing
from msx.methods.common.cells import BATCH_ELEMENTS, MOST_BATCHES, Cells

#: The kernels' codes for what is taken of a group.
_HOW = {"mean": _core.AVERAGE, "sum": _core.TOTAL, "max": _core.HIGHEST, "min": _core.LOWEST}

#: A group's value, with the share of the kernels' FULL that has values. The kernels read both
#: where they lie.
COUNTED = np.dtype([("value", np.float64), ("seen", np.float32)], align=True)


def reduce_groups(
    how: str, table: np.ndarray, expected: np.ndarray, dtype: np.dtype, blocks: list[np.ndarray]
) -> np.ndarray:
    """A row for each column of `table`, which lists rows of the blocks, taken end to end."""
    shape = (table.shape[1], math.prod(blocks[0].shape[1:]))
    values, seen = np.empty(shape), np.empty(shape, np.uint8)
    steps = [Cells.of(block, 0).values for block in blocks]
    members, expected = (np.ascontiguousarray(each, np.intp) for each in (table.T, expected))
    core.reduce_groups(steps, members, expected, _HOW[how], values, seen)
    if dtype == COUNTED:
        result = np.empty(shape, dtype)
        result["value"], result["seen"] = values, seen
    else:
        result = values.astype(dtype, copy=False)
    return result.reshape(len(result), *blocks[0].shape[1:])


class Years(NamedTuple):
    """A run of years before correction, as the kernels have them: over (year, cell)."""

    values: np.ndarray
    kinds: np.ndarray
    notes: np.ndarray

    @classmethod
    def empty(cls, years_and_parts: tuple[int, ...], n_cells: int) -> "Years":
        """The notes take memory only where they are written."""
        n_years, n_parts = years_and_parts
        shape, note = (n_years, n_cells), f"V{8 * math.ceil(n_parts / _core.PARTS_PER_WORD)}"
        return cls(np.empty(shape), np.empty(shape, np.uint8), np.empty(shape, note))

    @property
    def for_kernels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The three arrays, with the notes viewed as 64-bit words."""
        return self.values, self.kinds, self.notes[..., None].view(np.longlong)

    @property
    def noted(self) -> np.ndarray:
        """Which years have a note."""
        return self.kinds >= _core.NOTED


@dataclass(frozen=True, eq=False)
class YearRule:
    """What is taken of a year, and the share of it that must be present; None for the usual."""

    how: str
    coverage: float | None
    #: What each (year, part) counts for: its length in days for a mean, and 1 for an amount.
    weights: np.ndarray

    def __call__(self, table: np.ndarray, blocks: list[np.ndarray]) -> np.ndarray:
        """The whole record at once. `table` has the row of the blocks for each (year, part)."""
        shape = blocks[0].shape[1:]
        steps = [block.reshape(len(block), math.prod(shape)) for block in blocks]
        years = np.empty((len(table), math.prod(shape)))

        def fill(cells: slice) -> None:
            found = self.summarise(0, table, [each[:, cells] for each in steps], None)
            years[:, cells] = self.completed(*found, years[:, cells].shape[1:])

        size = max(BATCH_ELEMENTS // 2 // max(len(table), 1), 1)
        jobs = [partial(fill, slice(at, at + size)) for at in range(0, years.shape[1], size)]
        list(in_order(jobs, 1 if is_sharing() else min(len(jobs), MOST_BATCHES)))
        return years.reshape(len(table), *shape)

    def summarise(
        self, first: int, table: np.ndarray, blocks: list[np.ndarray], before: np.ndarray | None
    ) -> tuple[np.ndarray, Years]:
        """The sums for the climatology, added to those `before`, and the years from `first` on."""
        seen = None
        if blocks[0].dtype == COUNTED:
            seen = [Cells.of(block["seen"], 0).values for block in blocks]
            blocks = [block["value"] for block in blocks]
        parts = [Cells.of(block, 0).values for block in blocks]
        years = Years.empty(table.shape, parts[0].shape[1])
        sums = np.empty((table.shape[1] + 1, parts[0].shape[1]))
        weights, how = self.weights[first : first + len(table)], _HOW[self.how]
        table = np.ascontiguousarray(table, np.intp)
        core.summarise_years(
            parts, seen, table, weights, first, how, before, sums, *years.for_kernels
        )
        return sums, years

    def completed(self, sums: np.ndarray, years: Years, shape: tuple[int, ...]) -> np.ndarray:
        """The values of all the years, with the partial ones corrected and cells in this shape."""
        core.complete_years(
            self.weights, _HOW[self.how], self.coverage or 0, sums, *years.for_kernels
        )
        return years.values.reshape(len(years.values), *shape)
