"""Move steps to their slots on a regular axis, averaging those that share one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from msx.field.seasonal.arithmetic import batches, pairwise_sum, ratio

Array = np.ndarray | da.Array


@dataclass(frozen=True)
class Grouping:
    """Reduces an array with time first to one row a group.

    A group is NaN unless two thirds of the steps that belong in it have values.
    """

    #: A column for each group with the steps in it, padded with -1.
    table: np.ndarray
    #: How many steps each group has when none is missing.
    expected: np.ndarray

    @classmethod
    def plan(cls, group: np.ndarray, source: np.ndarray, groups: int) -> Grouping:
        """From the group of each slot and the step of the input that fills it (or -1)."""
        filled = source >= 0
        table = rows_by_group(group[filled], source[filled], groups)
        return cls(table, np.bincount(group, minlength=groups))

    def __call__(self, data: Array) -> Array:
        used = self.table[self.table >= 0]
        first, stop = (int(used.min()), int(used.max()) + 1) if used.size else (0, 1)
        data, table = data[first:stop], np.maximum(self.table - first, -1)
        if np.array_equal(table, np.arange(stop - first)[None]) and self.expected.max() == 1:
            return data
        # Steps that are only moved keep their precision.
        moved = self.expected.max() == 1 and data.dtype.kind == "f"
        dtype = np.promote_types(data.dtype, np.float32) if moved else np.dtype(np.float64)
        if not isinstance(data, da.Array):
            return _group_means(table, self.expected, dtype, data)

        rows, groups = _cuts(table, data.chunks[0])
        runs = data.rechunk({0: tuple(np.diff(rows).tolist())}, method="tasks")
        name = f"group_steps-{tokenize(runs, table, self.expected)}"
        graph: dict[Any, Any] = {}
        for i, (a, b) in enumerate(pairwise(groups)):
            reduce = partial(_group_means, table[:, a:b] - rows[i], self.expected[a:b], dtype)
            for cell in np.ndindex(data.numblocks[1:]):
                graph[name, i, *cell] = (reduce, (runs.name, i, *cell))
        return da.Array(
            HighLevelGraph.from_collections(name, graph, dependencies=[runs]),
            name,
            (tuple(np.diff(groups).tolist()), *data.chunks[1:]),
            meta=np.empty((0,) * data.ndim, dtype),
        )


def take_rows(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """`values[table]` in float64, with NaN for infinities and where `table` is negative."""
    if not len(values):
        return np.full(table.shape + values.shape[1:], np.nan)
    taken = values[np.maximum(table, 0)].astype(np.float64, copy=False)
    taken[table < 0] = np.nan
    taken[np.isinf(taken)] = np.nan
    return taken


def rows_by_group(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    """A table with a column for each group that lists its `rows`, padded with -1."""
    order = np.argsort(group, kind="stable")
    group = group[order]
    rank = np.arange(group.size) - np.searchsorted(group, group)
    table = np.full((rank.max(initial=0) + 1, groups), -1)
    table[rank, group] = rows[order]
    return table


def _cuts(table: np.ndarray, chunks: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Edges close to those of `chunks` that divide no group: as steps, and as groups."""
    n_rows, n_groups = sum(chunks), table.shape[1]
    before = np.maximum.accumulate(table.max(axis=0))[:-1] + 1
    after = np.minimum.accumulate(np.where(table < 0, n_rows, table).min(axis=0)[::-1])[::-1][1:]
    clean = np.flatnonzero((before <= after) & (before > 0))
    rows, first = np.unique(np.append(before[clean], n_rows), return_index=True)
    groups = np.append(clean + 1, n_groups)[first]
    groups[-1] = n_groups
    picked = np.unique(np.searchsorted(rows, np.cumsum(chunks)))
    return np.append(0, rows[picked]), np.append(0, groups[picked])


def _group_means(
    table: np.ndarray, expected: np.ndarray, dtype: np.dtype, block: np.ndarray
) -> np.ndarray:
    values = block.reshape(len(block), -1)
    result = np.empty((table.shape[1], values.shape[1]), dtype)
    for cells in batches(values.shape[1], table.size):
        members = take_rows(values[:, cells], table)
        # Measured from one of them, equal values average to exactly that value.
        low = np.fmin.reduce(members)
        present = ~np.isnan(members)
        count = present.sum(axis=0)
        mean = low + ratio(pairwise_sum(np.where(present, members - low, 0.0)), count)
        result[:, cells] = np.where(3 * count >= 2 * expected[:, None], mean, np.nan)
    return result.reshape(len(result), *block.shape[1:])
