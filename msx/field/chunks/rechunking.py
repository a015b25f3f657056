"""Chunks that suit a test along time: bounded on the way in, whole series on the way out."""

import math
import sys
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Literal

import dask.array as da
import dask.multiprocessing
import xarray as xr

from msx.field.chunks import internals
from msx.field.chunks.disk_staging import stage
from msx.field.chunks.file_cache import without_file_caches
from msx.field.chunks.piecewise_reads import Chunks, read_in_pieces

CHUNK_BYTES = 32 * 2**20
"""The size aimed at. Chunks of up to twice this are left alone."""

IN_MEMORY_BYTES = 128 * 2**20
"""The most that is regrouped from time steps into series in memory."""

SHORTEST_READ_BYTES = 16 * 2**10
"""A file that is read in shorter runs is slower than one read in order and regrouped."""


def default_chunks(
    variable: xr.Variable, whole: Hashable | None, most: int | None = None
) -> dict[Hashable, int]:
    """Runs of whole disk chunks, of at most `most` or `CHUNK_BYTES`, unless one alone is larger.

    Contiguous data is cut into slabs with all of the dimension `whole`, if those read well.
    """
    on_disk = variable.encoding.get("preferred_chunks") or {}
    sizes = {dim: max(min(on_disk.get(dim, 1), n), 1) for dim, n in variable.sizes.items()}
    order = list(reversed(variable.dims))  # the dimension that varies fastest fills up first
    if (
        whole in sizes
        and not on_disk
        and SHORTEST_READ_BYTES * variable.sizes[whole] <= CHUNK_BYTES
    ):
        order.sort(key=lambda dim: dim != whole)
    for dim in order:
        room = (most or CHUNK_BYTES) // (
            math.prod(sizes.values()) * max(variable.dtype.itemsize, 1)
        )
        sizes[dim] = max(min(sizes[dim] * max(room, 1), variable.sizes[dim]), 1)
    return sizes


def bounded(variable: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Split oversized source chunks so that they are read in pieces.

    xarray opens a contiguous variable as one chunk per file, however large. The time dimension
    `dim` stays whole where the file can be read well that way. Input that is in memory, or whose
    graph `read_in_pieces` does not understand, keeps its chunks. The values stay as lazy as before.
    """
    array = variable.data if variable.chunks is not None else None
    if not isinstance(array, da.Array) or not array.size:
        return variable
    on_disk = variable.encoding.get("preferred_chunks") or {}
    units = {axis: on_disk.get(name, 1) for axis, name in enumerate(variable.dims)}
    # Chunks that cut through the file's own are served from the cache, so it stays for them.
    if all(array.chunksize[axis] >= min(n, array.shape[axis]) for axis, n in units.items()):
        with internals.optional("empty the caches of files"):
            array = without_file_caches(array)
    order = _cutting_order(variable, variable.dims.index(dim))
    with internals.optional("read large chunks in pieces"):
        # A small selection from a large chunk would otherwise read all of that chunk.
        largest = max(_largest(array.chunks, array.itemsize), _largest_read(variable.data))
        if largest > 2 * CHUNK_BYTES:
            array = read_in_pieces(array, _split(array.chunks, array.itemsize, order, units))
    return variable if array is variable.data else variable.copy(deep=False, data=array)


def whole_series(variable: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Give one chunk along `dim`, and chunks of moderate size along the other dimensions.

    A large array that comes in chunks of time steps is regrouped through a temporary file, or
    by the cluster if a ``distributed`` client is active. Either way it is computed once.
    A variable that is not backed by dask is returned as it is.
    """
    array = variable.data if variable.chunks is not None else None
    if not isinstance(array, da.Array):
        return variable
    array = whole_along(array, variable.dims.index(dim))
    return variable if array is variable.data else variable.copy(deep=False, data=array)


def whole_along(array: da.Array, axis: int, uncut: int | None = None) -> da.Array:
    """`whole_series` for a bare dask array. The chunks along the axis `uncut` stay as they are."""
    chunks = series_chunks(array.chunks, axis, array.itemsize, uncut)
    if chunks == array.chunks:
        return array
    if not _is_large(array, axis):
        return array.rechunk(chunks, method="tasks")
    match scheduler_kind():
        case "cluster":
            return joined_along(array, axis).rechunk(chunks, method="p2p")
        case "processes":  # all results pass through one process anyway
            return array.rechunk(chunks, method="tasks")
    return stage(joined_along(array, axis), axis, chunks)


def series_chunks(chunks: Chunks, axis: int, itemsize: int, uncut: int | None = None) -> Chunks:
    """One chunk along `axis`, and along the others these, or finer ones if they are then large."""
    whole = tuple(
        (sum(sizes),) if index == axis else tuple(filter(None, sizes)) or (0,)
        for index, sizes in enumerate(chunks)
    )
    if _largest(whole, itemsize) <= 2 * CHUNK_BYTES:
        return whole
    return _split(
        whole, itemsize, [other for other in range(len(chunks)) if other not in (axis, uncut)], {}
    )


def is_for_other_processes(array: da.Array, axis: int) -> bool:
    """Whether the array is too large to be regrouped in memory, and threads will not compute it."""
    return _is_large(array, axis) and scheduler_kind() != "threads"


def _is_large(array: da.Array, axis: int) -> bool:
    step_bytes = _largest(array.chunks, array.itemsize) // max(array.chunksize[axis], 1)
    return array.numblocks[axis] > 1 and step_bytes * array.shape[axis] > IN_MEMORY_BYTES


def scheduler_kind() -> Literal["threads", "processes", "cluster"]:
    """The kind of scheduler that would compute an array now."""
    scheduler = None
    with internals.optional("tell which scheduler is in use"):
        scheduler = internals.get_scheduler(cls=da.Array)
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(getattr(scheduler, "__self__", None), distributed.Client):
        return "cluster"
    return "processes" if scheduler is dask.multiprocessing.get else "threads"


def _largest(chunks: Iterable[tuple[int, ...]], itemsize: int) -> int:
    """The bytes in the largest chunk."""
    return math.prod(map(max, chunks)) * itemsize


def _largest_read(array: da.Array) -> float:
    """The mean bytes per chunk of the file variable that has the largest chunks."""
    layers = array.dask.layers
    sizes = (
        source.size * source.dtype.itemsize / len(layers[chunked])
        for name, source in internals.file_variables(array).items()
        for chunked in array.dask.dependents[name]
    )
    return max(sizes, default=0)


def _cutting_order(variable: xr.DataArray, axis: int) -> list[int]:
    """The axes in the order in which to cut them: as stored, but time last if that reads well."""
    in_order = list(range(variable.ndim))
    # Arithmetic drops the encoding, and with it what is known of the file's layout.
    contiguous = "source" in variable.encoding and not variable.encoding.get("preferred_chunks")
    run_bytes = CHUNK_BYTES / max(variable.data.chunks[axis])
    if contiguous and run_bytes >= SHORTEST_READ_BYTES:
        return [other for other in in_order if other != axis] + [axis]
    return in_order


def _split(chunks: Chunks, itemsize: int, order: list[int], units: Mapping[int, int]) -> Chunks:
    """Cut along one axis after another, in multiples of `units`, until the chunks are small."""
    result = list(chunks)
    for axis in order:
        size, longest, unit = _largest(result, itemsize), max(result[axis]), units.get(axis, 1)
        if size <= CHUNK_BYTES:
            break
        most = max(1, longest * CHUNK_BYTES // size // unit) * unit
        result[axis] = tuple(
            min(most, length - start) for length in result[axis] for start in range(0, length, most)
        )
    return tuple(result)


def joined_along(array: da.Array, axis: int) -> da.Array:
    """Join neighbouring chunks along `axis` to half the size aimed at; even ones stay even."""
    step_bytes = _largest(array.chunks, array.itemsize) // array.chunksize[axis]
    joined = [0]
    for size in array.chunks[axis]:
        most = joined[0] if len(joined) > 1 else CHUNK_BYTES // 2 // max(step_bytes, 1)
        if joined[-1] and joined[-1] + size > most:
            joined.append(0)
        joined[-1] += size
    return array.rechunk({axis: tuple(joined)}, method="tasks")


def with_few_cells(variable: xr.DataArray, whole: Collection[Hashable], size: int) -> xr.DataArray:
    """Split chunks, but along `whole`, so that they stay moderate if a cell takes `size` bytes."""
    cells = {dim: sizes for dim, sizes in variable.variable.chunksizes.items() if dim not in whole}
    if not cells or _largest(cells.values(), size) <= 2 * CHUNK_BYTES:
        return variable
    chunks = _split(tuple(cells.values()), size, list(range(len(cells))), {})
    return variable.chunk(dict(zip(cells, chunks, strict=True)))
