"""Pictures of results. They need matplotlib, which the extra ``msx[plot]`` installs."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError("msx.plot needs matplotlib: pip install 'msx[plot]'")

from msx.plot.cell import series, sizer_map
from msx.plot.clusters import dendrogram, group_trends
from msx.plot.maps import direction_map, onset_map, significance_map
from msx.plot.overview import save_maps
from msx.plot.rates import period_maps, running_rates, triangle

__all__ = [
    "dendrogram",
    "direction_map",
    "group_trends",
    "onset_map",
    "period_maps",
    "running_rates",
    "save_maps",
    "series",
    "significance_map",
    "sizer_map",
    "triangle",
]
