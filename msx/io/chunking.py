"""The dask chunks in which a file is opened."""

import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from msx.cf.roles import Roles
from msx.field.chunks import rechunking
from msx.field.chunks.file_cache import read_directly
from msx.time.regularize import find_steps

_FILTERS = ("zlib", "szip", "zstd", "bzip2", "blosc", "shuffle", "fletcher32")


def chunked(dataset: xr.Dataset, token: str, chunks: Any, only_file: Path | None) -> xr.Dataset:
    """In the given `chunks`, or else in those that read best.

    Threads read in the order of the file. A cluster would then have to send every value from one
    worker to another, so its workers read whole series wherever the `only_file` allows that.
    """
    if chunks is not None:
        return dataset.chunk(chunks, token=token)
    time, subannual = _time_of_large_data(dataset)
    by_series = time is not None and _is_plain_and_for_a_cluster(dataset, only_file)
    result = dataset.copy()
    for name, variable in dataset.variables.items():
        if variable.ndim and name not in dataset.indexes:
            lazy = _in_series(variable, name, token, time) if by_series else None
            if lazy is None:  # steps that will be reduced to years stream best
                sizes = rechunking.default_chunks(variable, None if subannual else time)
                lazy = _lazy(variable, name, token, sizes)
            result.variables[name].data = lazy
    return result


def _lazy(variable: xr.Variable, name: Hashable, token: str, sizes: dict[Hashable, int]) -> Any:
    return variable.chunk(sizes, name=f"open_dataset-{name}-{tokenize(token, sizes)}").data


def _time_of_large_data(dataset: xr.Dataset) -> tuple[Hashable | None, bool]:
    """The time dimension of a large dataset, and whether a year has several steps."""
    if all(variable.nbytes <= rechunking.CHUNK_BYTES for variable in dataset.variables.values()):
        return None, False
    try:
        steps = find_steps(dataset, Roles(dataset).time_dim())
    except ValueError:
        return None, False
    return steps.dim, steps.frequency is not None and steps.step <= 0.5


def _is_plain_and_for_a_cluster(dataset: xr.Dataset, path: Path | None) -> bool:
    """Not every kind of compression shows in the encoding, but the file's size gives it away."""
    if path is None or "distributed" not in sys.modules or not path.is_file():
        return False
    stored = sum(
        each.size * np.dtype(each.encoding.get("dtype", each.dtype)).itemsize
        for each in dataset.variables.values()
        if each.dtype.kind in "iuf"
    )
    return path.stat().st_size >= stored and rechunking.scheduler_kind() == "cluster"


def _in_series(
    variable: xr.Variable, name: Hashable, token: str, time: Hashable
) -> da.Array | None:
    if time not in variable.dims or any(map(variable.encoding.get, _FILTERS)):
        return None
    as_contiguous = variable.copy(deep=False)
    as_contiguous.encoding = {}
    sizes = rechunking.default_chunks(as_contiguous, time)
    if sizes[time] < variable.sizes[time]:
        return None
    lazy = _lazy(variable, name, token, sizes)
    on_disk = variable.encoding.get("preferred_chunks")
    if not on_disk:
        return lazy
    # Each read visits every chunk on disk that it touches, so those must be no smaller than it.
    wide = all(on_disk[dim] >= size for dim, size in sizes.items() if dim != time)
    return read_directly(lazy) if wide and on_disk[time] < sizes[time] else None
