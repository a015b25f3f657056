"""The panel for results that lie along one dimension and make no map."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from msx.plot import periods, style
from msx.plot.canvas import label_axis
from msx.plot.layout import Doubles, numbers_along
from msx.plot.maps import shown, tested, with_dots
from msx.plot.results import described, heading
from msx.plot.vertical import is_vertical
from msx.plot.views import View


def draw_chart(found: xr.Dataset, view: View, ax: Axes) -> None:
    """The values along one dimension, coloured by what is significant."""
    line = found.squeeze() if found.status.size > 1 else found.squeeze().expand_dims("series")
    if view.bounds and found.status.ndim == 1:  # a lone period keeps its name
        line = found
    (dim,) = line.status.dims
    x, y = numbers_along(line.status, dim), tested(view, found).to_numpy().ravel()
    area, untested = float(np.clip(3000 / x.size, 10, 80)), np.isnan(y)
    upright = is_vertical(line.status, dim)  # a profile has its levels on the y axis

    def scatter(along: Doubles, values: Doubles, *more: Any, **look: Any) -> Artist:
        return ax.scatter(*((values, along) if upright else (along, values)), *more, **look)

    (ax.axvline if upright else ax.axhline)(0, color="0.3", linewidth=0.6, zorder=0)
    entries, colours = dict[str, Artist](), dict[str, Any](c=style.PALETTE[2])
    if "significant" in line:
        signs = line.status.copy(data=np.sign(y) * line.significant.to_numpy()).drop_attrs()
        direction = line.get("direction", signs)
        colours = {"c": direction, **style.direction_colours()}
        entries = style.direction_entries(direction)
    if view.bounds:
        lower, upper = (each.to_numpy().ravel() for each in view.bounds)
        bars = (ax.hlines if upright else ax.vlines)(
            x, lower, upper, "0.3", linewidth=area / 60, zorder=0.5, gid="intervals"
        )
        entries[periods.confidence(found)] = bars
    scatter(x, y, area, edgecolors="0.3", linewidths=0.5, **colours)
    slopes = np.nan_to_num(shown(view, found).to_numpy().ravel())
    crosses = scatter(x[untested], slopes[untested], area, style.UNTESTED, marker="x")
    entries.pop("not tested", None)
    entries |= {view.untested: crosses} if untested.any() else {}
    if "field_significant" in line:
        line, meaning = with_dots(line, "field")
        dots = line.dots.to_numpy().astype(bool)
        entries[meaning] = scatter(x[dots], y[dots], area / 7, "black", linewidths=0)
    label_axis(ax, "y" if upright else "x", line.status, dim)
    (ax.set_xlabel if upright else ax.set_ylabel)(described(view.values), **style.PLAIN)
    style.title(ax, view.title, heading(found))
    style.legend(ax, entries)
