"""The way in to the noise kernels, for what no public result shows on its own."""

from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import Engine
from msx.methods.noise.feature_search import FeatureSearch
from msx.methods.windows.grid import resolve_grid

__all__ = ["FeatureSearch", "candidates_for", "engine", "resolve_grid"]


def engine(n_time, **options):
    """The first, calibrated fit of `trend_test`, for any series with 20 values."""
    return Engine(TrendOptions(**options).noise_model(n_time), 20)
