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


class Scratch:
    """A nameless temporary file, which goes with this object or with the process."""

    def __init__(self) -> None:
        self._folder = scratch_folder()
        self._file = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process gets a file of its own; what was stored travels with its `Parked`.
        return Scratch, ()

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


class Parked:
    """An array that lies in a scratch file."""

    def __init__(self, values: np.ndarray, scratch: Scratch) -> None:
        self.shape, self.dtype = values.shape, values.dtype
        self._scratch, self._offset = scratch, scratch.append(values)

    def read_into(self, out: np.ndarray) -> None:
        """Fill a contiguous array of the same shape and type."""
        self._scratch.read_into(out, self._offset)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        values = np.empty(self.shape, self.dtype)
        self.read_into(values)
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        # The other process may be on another machine, so the values themselves are sent.
        return Parked, (np.asarray(self), self._scratch)


def _store(
    dtype: np.dtype, blocks: list[Block], values: np.ndarray, scratch: Scratch
) -> list[Parked]:
    """One chunk of time steps, time first, block by block."""
    values = np.asarray(values, dtype)
    return [Parked(values[:, *block], scratch) for block in blocks]


def _collect(column: tuple[list[Parked], ...], number: int) -> np.ndarray:
    """The whole series of one block."""
    pieces, start = [chunk[number] for chunk in column], 0
    out = np.empty((sum(each.shape[0] for each in pieces), *pieces[0].shape[1:]), pieces[0].dtype)
    for piece in pieces:
        piece.read_into(out[start : start + piece.shape[0]])
        start += piece.shape[0]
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
    layer: dict[Any, Any] = {scratch: (Scratch,)}
    for column, places, blocks in columns(array.chunks[1:], chunks[1:]):
        store, staged = partial(_store, array.dtype, blocks), (f"staged-{token}", *column)
        stored = [(f"stage-{token}", step, *column) for step in range(array.numblocks[0])]
        layer |= {key: (store, (array.name, *key[1:]), scratch) for key in stored}
        layer[staged] = (tuple, stored)
        for number, place in enumerate(places):
            layer[name, 0, *place] = (_collect, staged, number)
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[array])  # type: ignore[list-item]
    return da.moveaxis(da.Array(graph, name, chunks, meta=array), 0, axis)


def columns(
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
