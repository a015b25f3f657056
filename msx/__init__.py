"""Multiscale trend tests for gridded climate data.

Importing msx gives every xarray Dataset and DataArray the accessor ``.mstrend``. The functions
here do the same on NumPy arrays.
"""

from importlib import import_module
from types import ModuleType

from msx import _dispatch  # noqa: F401  (first, as it says so if the kernels are not compiled)
from msx._version import __version__
from msx.accessor import TrendAccessor
from msx.field.fdr import fdr
from msx.field.interval_table import interval_table
from msx.field.io.opening import open_dataset
from msx.methods.band.band import trend_band
from msx.methods.band.shape_test import shape_test
from msx.methods.breaks import break_test
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.compare.clustering import cluster_trends
from msx.methods.compare.comparison import compare_trends
from msx.methods.lrv import long_run_variance
from msx.methods.multiscale.trend_intervals import trend_intervals
from msx.methods.multiscale.trend_maps import trend_test
from msx.methods.multiscale.trend_periods import trend_periods
from msx.methods.multiscale.trend_windows import trend_windows
from msx.methods.slope import trend_slope
from msx.methods.spectral.spectral_test import spectral_test
from msx.methods.windows.grid import Grid

__all__ = [
    "Grid",
    "Result",
    "Status",
    "TrendAccessor",
    "__version__",
    "break_test",
    "cluster_trends",
    "compare_trends",
    "fdr",
    "interval_table",
    "long_run_variance",
    "open_dataset",
    "shape_test",
    "spectral_test",
    "trend_band",
    "trend_intervals",
    "trend_periods",
    "trend_slope",
    "trend_test",
    "trend_windows",
]


def __getattr__(name: str) -> ModuleType:
    if name == "plot":  # on first use, as it needs matplotlib
        return import_module("msx.plot")
    raise AttributeError(f"module 'msx' has no attribute {name!r}")
