"""Keep the NetCDF library's chunk caches from adding up over many files.

The library keeps up to 64 MB of each variable of each open file, and xarray keeps 128 files
open. Data that is read once gains nothing from that.
"""

from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from msx.field.chunks import internals

_FEW_FILES = 2


@dataclass(eq=False)
class Uncached:
    """A NetCDF variable as xarray hands it to dask, which empties its cache after each read."""

    source: Any

    def __getitem__(self, key: Any) -> np.ndarray:
        values = np.asarray(self.source[key])
        with internals.optional("empty the caches of files"):
            _empty(_backend(self.source))
        return values


class Direct(Uncached):
    """One that has no cache, so that a part of an uncompressed chunk is read without the rest."""

    def __getitem__(self, key: Any) -> np.ndarray:
        with internals.optional("read past the caches of files"):
            backend = _backend(self.source)
            with backend.datastore.lock:
                variable = backend.get_array(needs_lock=False)
                if variable.get_var_chunk_cache()[0]:  # as when the file has been opened again
                    variable.set_var_chunk_cache(0)
        return np.asarray(self.source[key])


def read_uncached(variable: xr.Variable) -> np.ndarray:
    """The values of a variable that is not chunked, leaving nothing in its file's cache."""
    values = variable.values
    with internals.optional("empty the caches of files"):
        if (backend := _backend(variable._data)) is not None:
            _empty(backend)
    return values


def _empty(backend: Any) -> None:
    with backend.datastore.lock:
        variable = backend.get_array(needs_lock=False)
        if isinstance(variable.chunking(), list):
            variable.set_var_chunk_cache()  # setting it anew, unchanged, empties it


def _backend(source: Any) -> Any:
    """The NetCDF variable beneath xarray's lazy wrappers, or None."""
    while source is not None and not isinstance(source, internals.NetCDF4ArrayWrapper):
        source = getattr(source, "array", None)
    return source


def without_file_caches(array: da.Array) -> da.Array:
    """The same array, leaving nothing in the cache of any NetCDF file that it reads."""
    return _wrapped(array, Uncached, _FEW_FILES + 1)


def read_directly(array: da.Array) -> da.Array | None:
    """The same array, read as by `Direct`; None unless it comes from the NetCDF library."""
    wrapped = array
    with internals.optional("read past the caches of files"):
        wrapped = _wrapped(array, Direct, 1)
    return None if wrapped is array else wrapped


def _wrapped(array: da.Array, kind: type[Uncached], fewest_files: int) -> da.Array:
    replaced: dict[str, Any] = {
        name: {name: kind(source)}
        for name, source in internals.file_variables(array).items()
        if _backend(source) is not None
    }
    if len(replaced) < fewest_files:
        return array
    graph = HighLevelGraph({**array.dask.layers, **replaced}, array.dask.dependencies)
    return da.Array(graph, array.name, array.chunks, meta=array)
