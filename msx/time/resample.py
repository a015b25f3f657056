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

from msx.field.chunks.covering import covering
from msx.methods.years import COUNTED, reduce_groups

Array = np.ndarray | da.Array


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

    @property
    def only_moves(self) -> bool:
        """Whether no group has several steps."""
        return bool(self.expected.max() == 1)

    def __call__(self, data: Array, counted: bool = False) -> Array:
        """The groups' values. If `counted`, groups of several steps come as `COUNTED`."""
        first = int(self.table[0, 0])
        if self.only_moves and first >= 0 and (np.diff(self.table[0]) == 1).all():
            return data[first : first + self.table.shape[1]]
        dtype = COUNTED if counted and not self.only_moves else np.dtype(np.float64)
        if self.only_moves and data.dtype.kind == "f":  # such steps keep their precision
            dtype = np.promote_types(data.dtype, np.float32)
        if not isinstance(data, da.Array):
            return reduce_groups(self.how, self.table, self.expected, dtype, [data])

        edges, groups = np.cumsum([0, *data.chunks[0]]), _cuts(self.table, data.chunks[0])
        name = f"group_steps-{tokenize(data, self.table, self.expected, self.how, dtype)}"
        graph: dict[Any, Any] = {}
        for i, (a, b) in enumerate(pairwise(groups)):
            needed, table = covering(edges, self.table[:, a:b])
            reduce = partial(reduce_groups, self.how, table, self.expected[a:b], dtype)
            for cell in np.ndindex(data.numblocks[1:]):
                graph[name, i, *cell] = (reduce, [(data.name, j, *cell) for j in needed])
        return da.Array(
            HighLevelGraph.from_collections(name, graph, dependencies=[data]),  # type: ignore[list-item]
            name,
            (tuple(np.diff(groups).tolist()), *data.chunks[1:]),
            meta=np.empty((0,) * data.ndim, dtype),
        )


def rows_by_group(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    """A table with a column for each group that lists its `rows`, padded with -1."""
    order = np.argsort(group, kind="stable")
    group = group[order]
    rank = np.arange(group.size) - np.searchsorted(group, group)
    table = np.full((rank.max(initial=0) + 1, groups), -1)
    table[rank, group] = rows[order]
    return table


def _cuts(table: np.ndarray, chunks: tuple[int, ...]) -> np.ndarray:
    """The edges of runs of groups that end close to where the `chunks` do."""
    ends = np.maximum.accumulate(table.max(axis=0)) + 1
    last = np.searchsorted(ends, np.cumsum(chunks))
    return np.unique([0, *np.minimum(last + 1, len(ends)), len(ends)])
