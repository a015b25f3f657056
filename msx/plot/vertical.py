"""The conventions for a vertical axis: the surface's side is down, and pressure is logarithmic."""

import re
from collections.abc import Hashable

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from msx.cf import units
from msx.cf.criteria import role_of

_AIR_PRESSURE = re.compile(r"[hk]?pa|(hecto)?pascals?|mb|mbars?|millibars?", re.IGNORECASE)


def is_pressure(coord: xr.DataArray) -> bool:
    """Whether these are levels of air pressure. The ocean's are in decibars, and are depths."""
    stated = units.stated(coord.attrs)
    named = not stated and str(coord.name).lower() in ("plev", "pressure", "pressure_level")
    numeric = coord.dtype.kind in "iuf" and bool((coord > 0).all())
    return numeric and (named or bool(_AIR_PRESSURE.fullmatch(stated)))


def is_vertical(array: xr.DataArray, dim: Hashable) -> bool:
    """Whether the dimension is one of heights, depths or pressures."""
    coord = array[dim]
    numeric = dim in array.coords and coord.dtype.kind in "iuf"
    return numeric and (is_pressure(coord) or role_of(dim, coord.variable)[0] == "vertical")


def orient(ax: Axes, coord: xr.DataArray) -> None:
    """Turn and scale the y axis, on which this coordinate lies."""
    words = f"{coord.name} {coord.attrs.get('standard_name', '')}".lower()
    downward = re.search("depth|pressure", words) and bool((coord >= 0).all())
    if is_pressure(coord):
        ax.set_yscale("log")
        decades = float(coord.max() / coord.min())
        steps = (1,) if decades > 1e4 else (1, 2, 5) if decades > 20 else (1, 2, 3, 5, 7)
        ax.yaxis.set_major_locator(LogLocator(subs=steps))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{at:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    stated = str(coord.attrs.get("positive", "down" if downward else "up")).lower()
    ax.yaxis.set_inverted(is_pressure(coord) or stated == "down")
