"""Maps of results."""

from collections.abc import Hashable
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
from msx.plot.canvas import Canvas, colour_bar
from msx.plot.layout import Doubles, map_dims
from msx.plot.results import described, heading, level, only_along, pick
from msx.plot.views import View, direction_view, rate_view, time_view
from msx.summaries.decades import rate_scale

Stipple = str | xr.Dataset | xr.DataArray | None


def significance_map(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    stipple: Stipple = "auto",
    ax: Axes | None = None,
    **colours: Any,
) -> Axes:
    """Map the slope in colour, with dots where the trend is significant.

    On a dated axis the slope is shown per decade. Where the cells are too small for a dot each,
    evenly spaced ones are sampled, and the legend says so.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.test`. Select any member, season or level
        first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    stipple : {'auto', 'raw', 'field'}, xarray.Dataset, xarray.DataArray or None, default='auto'
        "raw" dots the cells that are ``significant``, and "field" those that are
        ``field_significant``. "auto" takes the latter if the result has it. You may also pass the
        result of `msx.fdr` or a boolean map, or None for no dots.
    ax : matplotlib.axes.Axes, optional
        The map is drawn on these axes, which may have a cartopy projection. By default a new figure
        is made; where cartopy is installed, a global map then gets an equal-area projection and a
        polar map a polar one.
    **colours : dict
        These are `cmap`, `vmin`, `vmax` or `norm`, as in matplotlib. Limits are in the units of the
        result, and so per year. By default the scale is symmetric and covers 99% of the values.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    direction_map : Map the direction of the trend in every cell.
    onset_map : Map the time by which the trend had risen.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> maps = tas.mstrend.test().compute()
    >>> ax = msx.plot.significance_map(maps, stipple=msx.fdr(maps.p_value))
    """
    found = pick(
        result, variable, "test", ("slope", "significant", "status"), ["field_significant"]
    )
    found, meaning = with_dots(found, stipple)
    found = _one_map(found)
    view, colours = in_shown_units(found, rate_view(found), colours)
    return draw_map(found, view, ax, meaning, **colours)


def direction_map(
    result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None
) -> Axes:
    """Map the direction of the significant trend in each cell.

    A cell shows an increase, a decrease, both or nothing.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.test`. Select any member, season or level
        first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    ax : matplotlib.axes.Axes, optional
        The map is drawn on these axes, which may have a cartopy projection. By default a new figure
        is made; where cartopy is installed, a global map then gets an equal-area projection and a
        polar map a polar one.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    significance_map : Map the slope.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> ax = msx.plot.direction_map(tas.mstrend.test())
    """
    found = _one_map(pick(result, variable, "test", ("direction", "status")))
    return draw_map(found, direction_view(found), ax)


def onset_map(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    direction: str = "increase",
    ax: Axes | None = None,
    **colours: Any,
) -> Axes:
    """Map the time by which the trend of each cell had risen or fallen.

    That is the end of its earliest significant interval; the change may have begun long before.
    Cells
    that need the whole record to show the change have no such date, and get a colour of their own.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.test`. Select any member, season or level
        first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    direction : {'increase', 'decrease'}, default='increase'
        The change in this direction is dated.
    ax : matplotlib.axes.Axes, optional
        The map is drawn on these axes, which may have a cartopy projection. By default a new figure
        is made; where cartopy is installed, a global map then gets an equal-area projection and a
        polar map a polar one.
    **colours : dict
        These are `cmap`, `vmin`, `vmax` or `norm`, as in matplotlib.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    significance_map : Map the slope.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> ax = msx.plot.onset_map(tas.mstrend.test())
    """
    check_choice("direction", direction, SIDES)
    needed = (f"{direction}_end", "direction", "status")
    found = _one_map(pick(result, variable, "test", needed, [f"{direction}_by"]))
    return draw_map(found, time_view(found, direction), ax, **colours)


def draw_map(
    found: xr.Dataset, view: View, ax: Axes | None, dots: str = "", bar: bool = True, **colours: Any
) -> Axes:
    """Draw a view of a result that is one map. `dots` is the meaning of its mask of that name."""
    canvas = Canvas(ax, found.status)
    style.title(canvas.ax, view.title, heading(found), found.attrs.get("place", ""))
    status, values = canvas.layout.take(found.status), canvas.layout.take(shown(view, found))
    empty, untested = status == Status.NO_DATA, status > Status.NO_DATA
    blanks = {
        view.nothing: ((status == Status.TESTED) & np.isnan(values), style.NOTHING),
        view.untested: (untested & np.isnan(values), style.UNTESTED),
        "no data": (empty, style.NO_DATA),
    }
    if view.undated is not None:
        undated = canvas.layout.take(view.undated) == 1
        blanks = {"only with the whole record": (undated, style.WHOLE_RECORD), **blanks}
        blanks[view.nothing] = blanks[view.nothing][0] & ~undated, style.NOTHING
    entries: dict[str, Artist] = {
        label: style.swatch(colour)
        for label, (chosen, colour) in blanks.items()
        if label and canvas.fill(chosen, colour)
    }
    if view.kind == "directions":
        canvas.paint(values, **style.direction_colours())
        style.legend(canvas.ax, style.direction_entries(view.values.fillna(0)) | entries)
        return canvas.ax
    if (unjudged := untested & np.isfinite(values)).any():
        canvas.stipple(unjudged, "untested", c="0.45", marker="x", linewidths=0.5)
        cross = Line2D([], [], color="0.45", marker="x", markersize=5, linestyle="none")
        entries = {"slope only, not tested": cross, **entries}
    if np.isfinite(values).any():
        usual = {"cmap": style.SLOPES if view.kind == "signed" else "viridis"}
        limits = {} if "norm" in colours else colour_limits(view, values)
        painted = canvas.paint(values, **usual | limits | colours)
        scale = (
            colour_bar([canvas.ax], painted, view.label or described(view.values), values)
            if bar
            else None
        )
        if scale and view.kind == "times" and view.values.attrs.get("units") == "year" and limits:
            style.year_ticks(scale.ax.yaxis, *painted.get_clim())
            times = np.unique(values[np.isfinite(values)])
            if np.ptp(painted.get_clim()) < 4 and (times.size == 1 or not (times % 1).any()):
                scale.set_ticks(times.tolist(), labels=[f"{each:.6g}" for each in times])
    if dots and view.kind == "signed":
        sampled = canvas.stipple(canvas.layout.take(found.dots) == 1)
        dot = Line2D([], [], color="black", marker=".", markersize=4, linestyle="none")
        entries = {dots + " (sampled)" * sampled: dot, **entries}
    style.legend(canvas.ax, entries)
    return canvas.ax


def in_shown_units(
    found: xr.Dataset, view: View, colours: dict[str, Any]
) -> tuple[View, dict[str, Any]]:
    """A view of the slope, and a user's colours for it, which come in the result's own units."""
    if "norm" in colours:
        view = view._replace(values=found.slope)
    limits = {k: rate_scale(found) * v for k in ("vmin", "vmax") if (v := colours.get(k))}
    return view, colours | limits


def tested(view: View, found: xr.Dataset) -> xr.DataArray:
    """The values of a view, with NaN where the cell was not tested."""
    return view.values.where(found.status == Status.TESTED)


def shown(view: View, found: xr.Dataset) -> xr.DataArray:
    """The values that a map shows. Those of the slope need no test."""
    return view.values if view.stands_alone else tested(view, found)


def colour_limits(view: View, values: Doubles) -> dict[str, Any]:
    """For times their range. Otherwise from or about zero, so that no wild cell stretches them."""
    values = values[np.isfinite(values)]
    if not values.size or view.kind == "directions":
        return {}
    if view.kind == "times":
        room = 0.5 * (values.min() == values.max())
        return {"vmin": values.min() - room, "vmax": values.max() + room}
    limit = float(np.quantile(np.abs(values), 0.99, method="higher")) or 1.0
    return {"vmin": -limit * (view.kind == "signed"), "vmax": limit}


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


def dims_of_map(status: xr.DataArray, instead: str) -> tuple[Hashable, ...]:
    """The dimensions that a map spans. If there is none, the error names what to use `instead`."""
    dims = map_dims(status)
    if not dims:
        raise ValueError(
            "a map needs two dimensions, or longitude and latitude as coordinates (see "
            f".set_coords); for one series use {instead}"
        )
    return dims


def _one_map(found: xr.Dataset) -> xr.Dataset:
    dims = dims_of_map(found.status, "msx.plot.series")
    return only_along(found, dims, "one map").compute()
