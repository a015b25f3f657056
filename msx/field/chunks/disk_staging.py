"""Turn chunks of time steps into chunks of whole series by way of a temporary file.

Every series needs a part of every time step, so in memory the whole array would have to be
held at once. Here each chunk is written out as soon as it is read, and each block of series is
collected from the file when its turn comes.
"""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from msx.field.chunks.piecewise_reads import Chunks, nest
from msx.field.chunks.scratch_folder import scratch_folder, unusable

Block = tuple[slice, ...]


class _Scratch:
    """A nameless temporary file, which goes with this object or with the process."""

    def __init__(self) -> None:
        self._folder = scratch_folder()
        self._file = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process gets a file of its own; what was stored travels with its `_Stored`.
        return _Scratch, ()

    def append(self, values: np.ndarray) -> int:
        """Store the values, and say where."""
        rest = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        with self._lock:
            offset = self._file.seek(0, 2)
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise unusable(self._folder, error) from error
        return offset

    def read_into(self, out: np.ndarray, offset: int) -> None:
        """Fill a contiguous array with what was stored at `offset`."""
        rest = out.reshape(-1).view(np.uint8).data
        with self._lock:
            self._file.seek(offset)
            while rest:
                count = self._file.readinto(rest)
                if not count:
                    raise OSError(f"the temporary copy of the data in {self._folder} is cut short")
                rest = rest[count:]


class _Stored:
    """One chunk of time steps, time first, lying in a scratch file block by block."""

    def __init__(self, values: np.ndarray, blocks: list[Block], scratch: _Scratch) -> None:
        self.shape, self.dtype, self.blocks = values.shape, values.dtype, blocks
        self._scratch = scratch
        self._offsets = np.array([scratch.append(values[:, *block]) for block in blocks])

    def read_into(self, out: np.ndarray, number: int) -> None:
        self._scratch.read_into(out, int(self._offsets[number]))

    def __reduce__(self) -> tuple[Any, ...]:
        # The other process may be on another machine, so the values themselves are sent.
        values = np.empty(self.shape, self.dtype)
        for number, block in enumerate(self.blocks):
            values[:, *block] = _collect((self,), number)
        return _Stored, (values, self.blocks, self._scratch)


def _store(dtype: np.dtype, blocks: list[Block], values: np.ndarray, scratch: _Scratch) -> _Stored:
    return _Stored(np.asarray(values, dtype), blocks, scratch)


def _collect(column: tuple[_Stored, ...], number: int) -> np.ndarray:
    """The whole series of one block."""
    cells = [part.stop - part.start for part in column[0].blocks[number]]
    out = np.empty((sum(stored.shape[0] for stored in column), *cells), column[0].dtype)
    start = 0
    for stored in column:
        stored.read_into(out[start : start + stored.shape[0]], number)
        start += stored.shape[0]
    return out


def stage(array: da.Array, axis: int, chunks: Chunks) -> da.Array:
    """Rechunk to `chunks`: one along `axis`, and the present ones or finer along the others.

    The tasks that write and those that read meet in one task per column of chunks, which
    keeps the graph linear.
    """
    array = da.moveaxis(array, axis, 0)
    chunks = (chunks[axis], *chunks[:axis], *chunks[axis + 1 :])
    token = tokenize(array, chunks)
    name, scratch = f"whole-series-{token}", f"scratch-{token}"
    layer: dict[Any, Any] = {scratch: (_Scratch,)}
    for column, places, blocks in _columns(array.chunks[1:], chunks[1:]):
        store, staged = partial(_store, array.dtype, blocks), (f"staged-{token}", *column)
        stored = [(f"stage-{token}", step, *column) for step in range(array.numblocks[0])]
        layer |= {key: (store, (array.name, *key[1:]), scratch) for key in stored}
        layer[staged] = (tuple, stored)
        for number, place in enumerate(places):
            layer[name, 0, *place] = (_collect, staged, number)
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[array])  # type: ignore[list-item]
    return da.moveaxis(da.Array(graph, name, chunks, meta=array), 0, axis)


def _columns(
    old: Chunks, new: Chunks
) -> Iterator[tuple[tuple[int, ...], list[tuple[int, ...]], list[Block]]]:
    """Each old chunk's index, with the indices of the new chunks in it and their slices."""
    axes = []
    for old_sizes, new_sizes in zip(old, new, strict=True):
        children: dict[int, dict[int, slice]] = {}
        for index, (parent, positions) in enumerate(nest(old_sizes, new_sizes)):
            children.setdefault(parent, {})[index] = slice(positions.start, positions.stop)
        axes.append(children)
    for column in product(*axes):
        inside = [children[parent] for children, parent in zip(axes, column, strict=True)]
        yield column, list(product(*inside)), list(product(*(x.values() for x in inside)))
