"""Apply a function with many results to each chunk, with a graph that stays quick to optimise.

`dask.array.apply_gufunc` does the same, but the time that dask then takes grows with the square of
the number of results, of which a table with 200 stations has 4,000.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer


class _Picks(MaterializedLayer):
    """The tasks that take one result from each chunk's tuple."""

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> tuple[Any, Mapping[Any, Any]]:
        return super().cull({key for key in self if key in keys}, all_hlg_keys)


def over_chunks(
    function: Callable[..., tuple[np.ndarray, ...]],
    n_core: Sequence[int],
    results: Sequence[tuple[tuple[int, ...], np.dtype]],
    *arrays: Any,
) -> tuple[da.Array, ...]:
    """The function's results, each with the arrays' other axes and then a shape of its own.

    The last `n_core` axes of each array are passed whole, and the others are broadcast. `results`
    has the own shape and the type of each result.
    """
    n_outer = max(each.ndim - n for each, n in zip(arrays, n_core, strict=True))
    outer, arguments = tuple(map(str, range(n_outer))), list[Any]()
    for number, (each, n) in enumerate(zip(arrays, n_core, strict=True)):
        own = tuple(f"{number}.{axis}" for axis in range(n))
        arguments += da.asarray(each), outer[n_outer - (each.ndim - n) :] + own
    joint = da.blockwise(
        function, outer, *arguments, concatenate=True, meta=np.empty((0,) * n_outer, object)
    )
    found = []
    for number, (shape, dtype) in enumerate(results):
        name, first = f"result_{number}-{joint.name}", (0,) * len(shape)
        picks = {
            (name, *at, *first): (getitem, (joint.name, *at), number)
            for at in np.ndindex(joint.numblocks)
        }
        graph = HighLevelGraph.from_collections(name, _Picks(picks), dependencies=[joint])
        chunks = joint.chunks + tuple((size,) for size in shape)
        found.append(da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype)))
    return tuple(found)
