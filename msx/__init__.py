"""Multiscale trend tests for gridded climate data.

Importing msx gives every xarray Dataset, DataArray and DataTree the accessor ``.mstrend``. The
functions here do the same on NumPy arrays, and on pandas objects.
"""

from importlib import import_module
from types import ModuleType

from msx import _interrupts  # noqa: F401  (first, so that it covers the other imports)

# isort: split
from msx import _dispatch  # noqa: F401  (it says so if the kernels are not compiled)
from msx._version import __version__
from msx.accessor import TrendAccessor
from msx.arrays.functions import (
    break_test,
    cluster_trends,
    compare_trends,
    long_run_variance,
    shape_test,
    spectral_test,
    trend_band,
    trend_intervals,
    trend_periods,
    trend_rates,
    trend_slope,
    trend_test,
    trend_windows,
)
from msx.field.fdr import fdr
from msx.field.tables import interval_table
from msx.io.opening import open_dataset
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.windows.grid import Grid
from msx.summaries.methods_section import describe
from msx.summaries.text import summary
from msx.tree_accessor import TreeAccessor

__all__ = [
    "Grid",
    "Result",
    "Status",
    "TreeAccessor",
    "TrendAccessor",
    "__version__",
    "break_test",
    "cluster_trends",
    "compare_trends",
    "describe",
    "fdr",
    "interval_table",
    "long_run_variance",
    "open_dataset",
    "shape_test",
    "spectral_test",
    "summary",
    "trend_band",
    "trend_intervals",
    "trend_periods",
    "trend_rates",
    "trend_slope",
    "trend_test",
    "trend_windows",
]


def __getattr__(name: str) -> ModuleType:
    if name == "plot":  # on first use, as it needs matplotlib
        return import_module("msx.plot")
    raise AttributeError(f"module 'msx' has no attribute {name!r}")
