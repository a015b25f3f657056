"""Maps of the results of ``test``."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from msx.methods.common.checks import check_choice
from msx.methods.common.direction import SIDES
from msx.methods.common.status import Status
from msx.plot import style
from msx.plot.canvas import Canvas
from msx.plot.layout import Doubles, map_dims
from msx.plot.results import described, heading, level, only_along, pick

Stipple = str | xr.Dataset | xr.DataArray | None


def significance_map(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    stipple: Stipple = "auto",
    ax: Axes | None = None,
    **colours: Any,
) -> Axes:
    """Map the slope in colour, with dots where the trend is significant and grey where untested.

    Parameters
    ----------
    result : Dataset
        From ``.mstrend.test()``.
    variable : str, optional
        The input variable to draw, if there were several.
    stipple : {"auto", "raw", "field"}, Dataset, DataArray or None
        "raw" dots the cells that are ``significant``, and "field" those that are
        ``field_significant``, as ``msx test --fdr`` writes it. "auto" takes the latter if the
        result has it. Or pass what `msx.fdr` returns, a boolean map, or None for no dots.
    ax : matplotlib.axes.Axes, optional
        Plain, or with a cartopy projection. By default those of a new figure.
    **colours
        `cmap`, `vmin`, `vmax` or `norm`. By default the scale is symmetric about zero and
        covers 99% of the cells.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    Where cells are too small for a dot each, evenly spaced ones are sampled and the legend says
    so. `direction_map` shows every cell.
    """
    found = pick(
        result, variable, "test", ("slope", "significant", "status"), ["field_significant"]
    )
    found, meaning = with_dots(found, stipple)
    found, canvas, entries = _start(found, ax)
    slope = canvas.layout.take(tested_slope(found))
    if "norm" not in colours:
        colours = slope_limits(slope) | colours
    painted = canvas.paint(slope, **({"cmap": style.SLOPES} | colours))
    canvas.colour_bar(painted, described(found.slope), slope)
    if "dots" in found:
        sampled = canvas.stipple(canvas.layout.take(found.dots) == 1)
        dot = Line2D([], [], color="black", marker=".", markersize=4, linestyle="none")
        entries = {meaning + " (sampled)" * sampled: dot, **entries}
    style.legend(canvas.ax, entries)
    return canvas.ax


def direction_map(
    result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None
) -> Axes:
    """Map what is significant in each cell: an increase, a decrease, both or nothing.

    Parameters
    ----------
    result, variable, ax
        As in `significance_map`.
    """
    found, canvas, _ = _start(pick(result, variable, "test", ("direction", "status")), ax)
    canvas.paint(canvas.layout.take(found.direction), **style.direction_colours())
    style.legend(canvas.ax, style.direction_entries(found.direction))
    return canvas.ax


def onset_map(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    direction: str = "increase",
    ax: Axes | None = None,
    **colours: Any,
) -> Axes:
    """Map when the increase began: the start of each cell's first minimal interval.

    The trend rises somewhere within that interval, and may have risen undetected before it.

    Parameters
    ----------
    result, variable, ax
        As in `significance_map`.
    direction : {"increase", "decrease"}
    **colours
        `cmap`, `vmin`, `vmax` or `norm`.
    """
    check_choice("direction", direction, SIDES)
    name = f"{direction}_start"
    found, canvas, entries = _start(
        pick(result, variable, "test", (name, "direction", "status")), ax
    )
    start, what = canvas.layout.take(found[name]), style.direction_names(found.direction)
    word = what[SIDES[direction]]
    tested = canvas.layout.take(found.status) == Status.TESTED
    if canvas.fill(tested & np.isnan(start), style.NOTHING):
        entries = {f"{word} not {level(found)}": style.swatch(style.NOTHING), **entries}
    if np.isfinite(start).any():
        painted = canvas.paint(start, **({"cmap": "viridis"} | colours))
        label = described(found[name].assign_attrs(long_name=f"start of first {word}"))
        bar = canvas.colour_bar(painted, label, start)
        if found[name].attrs.get("units") == "year" and "norm" not in colours:
            style.year_ticks(bar.ax.yaxis, *painted.get_clim())
    style.legend(canvas.ax, entries)
    return canvas.ax


def tested_slope(found: xr.Dataset) -> xr.DataArray:
    """The slope, with NaN where the cell was not tested."""
    return found.slope.where(found.status == Status.TESTED)


def slope_limits(slope: Doubles) -> dict[str, Any]:
    """Colour limits about zero that a few wild cells cannot stretch."""
    sizes = np.abs(slope[np.isfinite(slope)])
    limit = float(np.quantile(sizes, 0.99, method="higher")) if sizes.size else 0.0
    return {"vmin": -(limit or 1.0), "vmax": limit or 1.0}


def with_dots(found: xr.Dataset, stipple: Stipple) -> tuple[xr.Dataset, str]:
    """The results with the mask ``dots``, and what it means."""
    if stipple is None:
        return found, ""
    if isinstance(stipple, xr.Dataset) and "p_adjusted" in stipple and "significant" in stipple:
        mask, meaning = stipple.significant, _field_level(stipple)
    elif isinstance(stipple, xr.DataArray) and stipple.dtype == bool:
        mask, meaning = stipple, str(stipple.name or "marked")
    elif not isinstance(stipple, str):
        raise TypeError("stipple must be a word, a boolean DataArray, or what msx.fdr returns")
    else:
        check_choice("stipple", stipple, ("auto", "raw", "field"))
        if stipple != "raw" and "field_significant" in found:
            return found.assign(dots=found.field_significant.variable), _field_level(found)
        if stipple == "field":
            raise ValueError(
                "the result has no field_significant; pass stipple=msx.fdr(p_value) instead"
            )
        return found.assign(dots=found.significant.variable), level(found)
    try:
        xr.align(found, mask, join="exact", copy=False)
        dots = mask.variable.transpose(*found.status.dims)
    except ValueError:
        raise ValueError("stipple is not on the result's grid; select the same cells") from None
    return found.assign(dots=dots), meaning


def _field_level(found: xr.Dataset) -> str:
    rate = found.attrs.get("msx_fdr_alpha")
    return "field significant" + ("" if rate is None else f", FDR {rate:g}")


def _start(found: xr.Dataset, ax: Axes | None) -> tuple[xr.Dataset, Canvas, dict[str, Artist]]:
    """Compute one map, and draw its frame and its untested cells, which get a legend entry."""
    dims = map_dims(found.status)
    if not dims:
        raise ValueError(
            "a map needs two dimensions, or longitude and latitude as coordinates (see "
            ".set_coords); for one series use msx.plot.series"
        )
    found = only_along(found, dims, "one map").compute()
    canvas = Canvas(ax, found.status)
    canvas.ax.set_title(heading(found), **style.PLAIN)
    untested = canvas.fill(canvas.layout.take(found.status) > Status.TESTED, style.UNTESTED)
    return found, canvas, {"not tested": style.swatch(style.UNTESTED)} if untested else {}
