"""The projection that suits a map, where cartopy is installed."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path

from msx.methods.common.status import Status
from msx.plot.layout import layout_of, position_of

_POLAR_FROM = 30
"""Data that goes round the Earth beyond this latitude gets a polar view."""


def extent_of(status: xr.DataArray) -> tuple[str, float]:
    """Whether a map is "global", "polar" or "regional", and the latitude of a polar one's edge."""
    if position_of(status) is None:
        return "regional", 0
    layout = layout_of(status)
    x, y = layout.x[layout.cell >= 0], layout.y[layout.cell >= 0]
    around = np.unique(x % 360)
    if np.diff(around, append=around[0] + 360).max() > 150:
        return "regional", 0
    has_data = (layout.take(status) != Status.NO_DATA)[layout.cell >= 0]
    for own in y[has_data], y:
        for side in 1, -1:
            if own.size and (side * own).min() >= _POLAR_FROM:
                return "polar", side * max(float((side * own).min()) - 2, 0)
    return "global" if np.ptp(y) > 90 else "regional", 0


def add_map_axes(figure: Figure, status: xr.DataArray, *place: int) -> Axes:
    """A subplot for this map: equal-area if it is global or polar, and otherwise plain."""
    kind, edge = extent_of(status)
    if kind == "regional" or find_spec("cartopy") is None:
        return figure.add_subplot(*place)
    from cartopy import crs

    ax: Any
    if kind == "global":
        ax = figure.add_subplot(*place, projection=crs.EqualEarth())
        ax.set_global()
    else:
        projection = crs.LambertAzimuthalEqualArea(central_latitude=np.copysign(90, edge))
        ax = figure.add_subplot(*place, projection=projection)
        radius = np.hypot(*projection.transform_point(0, edge, crs.PlateCarree()))
        ax.set(xlim=(-radius, radius), ylim=(-radius, radius))
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
        ax.set_boundary(Path(0.5 + np.column_stack([circle.real, circle.imag]) / 2), ax.transAxes)
    parallels = range(-80, 81, 10) if kind == "polar" else range(-60, 61, 30)
    ax.gridlines(xlocs=range(-180, 181, 60), ylocs=parallels, color="0.5", linewidth=0.3)
    return ax


def new_map_axes(status: xr.DataArray) -> Axes:
    """The axes of a new figure for this map."""
    from matplotlib import pyplot  # only here, as it picks a backend

    size = {"global": (9, 5.2), "polar": (7, 6)}.get(extent_of(status)[0], (7.5, 4.5))
    return add_map_axes(pyplot.figure(figsize=size, layout="constrained"), status, 1, 1, 1)


def new_map_panels(status: xr.DataArray, count: int) -> list[Axes]:
    """The axes of a new figure for so many maps of one grid."""
    from matplotlib import pyplot

    wide = extent_of(status)[0] == "global"
    columns = min(count, 2 if wide or count == 4 else 3)
    rows, width = -(-count // columns), 6.5 if wide else 4.6
    figure = pyplot.figure(figsize=(width * columns + 1.2, 4.2 * rows), layout="compressed")
    return [add_map_axes(figure, status, rows, columns, number + 1) for number in range(count)]
