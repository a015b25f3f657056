"""The private names of dask and xarray that msx uses, and the guard around their use.

Each is looked up when it is needed, as in ``internals.Task``, and only under `optional`. They save
memory and never change a value, so a release that drops one costs memory alone.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import dask.array as da

HOMES = {
    **dict.fromkeys(("Alias", "DataNode", "GraphNode", "Task", "TaskRef"), "dask.task_spec"),
    "convert_legacy_graph": "dask._task_spec",
    "get_scheduler": "dask.base",
    "ImplicitToExplicitIndexingAdapter": "xarray.core.indexing",
    "OuterIndexer": "xarray.core.indexing",
    "NetCDF4ArrayWrapper": "xarray.backends.netCDF4_",
}
FILE_LAYER = "original-"


def __getattr__(name: str) -> Any:
    if name not in HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(HOMES[name]), name)


@contextmanager
def optional(saving: str) -> Iterator[None]:
    """Leave the block with a warning if a private name is gone or behaves otherwise."""
    try:
        yield
    except Exception as error:
        warnings.warn(
            f"msx cannot {saving} with these versions of dask and xarray ({error!r}); the results "
            "are the same, but large input may take more memory",
            stacklevel=3,
        )


def file_variables(array: da.Array) -> dict[str, Any]:
    """The variables in files that `array` reads, by their key in its graph."""
    layers, adapter = array.dask.layers, __getattr__("ImplicitToExplicitIndexingAdapter")
    found = {name: layers[name].get(name) for name in layers if name.startswith(FILE_LAYER)}
    return {name: source for name, source in found.items() if isinstance(source, adapter)}
