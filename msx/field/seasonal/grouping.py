"""Move steps to their slots on a regular axis, averaging those that share one."""

from __future__ import annotations

import math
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


#: The share `FULL` of a group's steps are all of them. It has many divisors and fits a byte.
FULL = 240
#: A group's value, with the share of its steps that have values.
COUNTED = np.dtype([("value", np.float64), ("seen", np.uint8)])


@dataclass(frozen=True)
class Grouping:
    """Reduces an array with time first to one row a group, which is NaN if it has no values."""

    #: A column for each group with the steps in it, padded with -1.
    table: np.ndarray
    #: How many steps each group has when none is missing.
    expected: np.ndarray
    #: "mean", "max", "min", or "sum", which is scaled up for the steps that are missing.
    how: str = "mean"

    @classmethod
    def plan(
        cls, group: np.ndarray, source: np.ndarray, groups: int, how: str = "mean"
    ) -> Grouping:
        """From the group of each slot and the step of the input that fills it (or -1)."""
        filled = source >= 0
        table = rows_by_group(group[filled], source[filled], groups)
        return cls(table, np.bincount(group, minlength=groups), how)

    def __call__(self, data: Array, counted: bool = False) -> Array:
        """The groups' values. If `counted`, groups of several steps come as `COUNTED`."""
        used = self.table[self.table >= 0]
        first, stop = (int(used.min()), int(used.max()) + 1) if used.size else (0, 1)
        data, table = data[first:stop], np.maximum(self.table - first, -1)
        single = self.expected.max() == 1
        if single and np.array_equal(table, np.arange(stop - first)[None]):
            return data
        dtype = COUNTED if counted and not single else np.dtype(np.float64)
        if single and data.dtype.kind == "f":  # steps that are only moved keep their precision
            dtype = np.promote_types(data.dtype, np.float32)
        if not isinstance(data, da.Array):
            return _reduce(self.how, table, self.expected, dtype, data)

        rows, groups = _cuts(table, data.chunks[0])
        runs = data.rechunk({0: tuple(np.diff(rows).tolist())}, method="tasks")
        name = f"group_steps-{tokenize(runs, table, self.expected, self.how, dtype)}"
        graph: dict[Any, Any] = {}
        for i, (a, b) in enumerate(pairwise(groups)):
            reduce = partial(_reduce, self.how, table[:, a:b] - rows[i], self.expected[a:b], dtype)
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


def _reduce(
    how: str, table: np.ndarray, expected: np.ndarray, dtype: np.dtype, block: np.ndarray
) -> np.ndarray:
    values = block.reshape(len(block), math.prod(block.shape[1:]))
    result, whole = np.empty((table.shape[1], values.shape[1]), dtype), expected[:, None]
    for cells in batches(values.shape[1], table.size):
        members = take_rows(values[:, cells], table)
        found = (np.fmax if how == "max" else np.fmin).reduce(members)
        present = ~np.isnan(members)
        count = present.sum(axis=0)
        if how == "mean":  # measured from one of them, equal values average to exactly that value
            found += ratio(pairwise_sum(np.where(present, members - found, 0.0)), count)
        elif how == "sum":
            total = pairwise_sum(np.where(present, members, 0.0))
            found = np.where(count > 0, total * (whole / np.maximum(count, 1)), np.nan)
        if dtype == COUNTED:
            result["value"][:, cells] = found
            result["seen"][:, cells] = np.maximum(FULL * count // np.maximum(whole, 1), count > 0)
        else:
            result[:, cells] = found
    return result.reshape(len(result), *block.shape[1:])
