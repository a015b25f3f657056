"""Compute several Datasets in one pass."""

from collections.abc import Iterable

import dask
import xarray as xr


def computed(datasets: Iterable[xr.Dataset]) -> list[xr.Dataset]:
    """Copies in memory. Dask gets bare arrays, or it may fuse away one that another needs."""
    copies = [each.copy() for each in datasets]
    lazy = [v for each in copies for v in each.variables.values() if v.chunks is not None]
    for variable, values in zip(lazy, dask.compute(*(v.data for v in lazy)), strict=True):
        variable.data = values
    return copies
