"""Rates by period: a triangle of them, a running curve, and maps side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import NDArray

from msx.field.chunks.together import computed
from msx.methods.common.direction import SIDES
from msx.methods.common.status import Status
from msx.methods.rates.rates import END, PERIOD, START
from msx.plot import periods, style
from msx.plot.canvas import colour_bar
from msx.plot.chart import draw_chart
from msx.plot.layout import Doubles, edges
from msx.plot.maps import colour_limits, dims_of_map, draw_map, in_shown_units, tested
from msx.plot.projections import new_map_panels
from msx.plot.results import described, heading, only_along, pick
from msx.plot.views import View, period_view
from msx.summaries.decades import rate_scale


def triangle(
    result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None, **colours: Any
) -> Axes:
    """Draw the rates of one series by the start and end of the period.

    The significant periods are outlined. A period with too few values is grey, and one that is
    shorter than ``min_length`` is blank. On a dated axis the rates are shown per decade.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.rates`, without ``between`` or ``running``.
        Select any member, season or level first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    ax : matplotlib.axes.Axes, optional
        The picture is drawn on these axes. By default a new figure is made.
    **colours : dict
        These are `cmap`, `vmin`, `vmax` or `norm`, as in matplotlib. Limits are in the units of the
        result, and so per year. By default the scale is symmetric and covers 99% of the values.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    running_rates : Draw the rates of periods of one length.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> cell = tas.sel(latitude=40, longitude=255)
    >>> ax = msx.plot.triangle(cell.mstrend.rates())
    """
    found = _rates(result, variable)
    if not periods.is_triangle(found):
        raise ValueError(
            "a triangle needs several starts and ends; pass all that .mstrend.rates() returns "
            "without between= or running="
        )
    return _draw_triangle(_one_series(found), style.axes(ax, (7, 6.4)), **colours)


def running_rates(
    result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the running rates of one series as a curve, with its confidence band.

    The middle of each period is on x. Significant rates are marked in colour, and periods with too
    few values are shaded. On a dated axis the rates are shown per decade.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.rates` with ``running``. Select any member,
        season or level first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    ax : matplotlib.axes.Axes, optional
        The picture is drawn on these axes. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    triangle : Draw the rates of all periods.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> cell = tas.sel(latitude=40, longitude=255)
    >>> ax = msx.plot.running_rates(cell.mstrend.rates(running=30))
    """
    found = _rates(result, variable)
    if not periods.is_running(found):
        raise ValueError(
            "a curve needs several running periods; pass all that .mstrend.rates(running=...) "
            "returns, for a number of steps that is below the record's"
        )
    return _draw_running(_one_series(found), style.axes(ax))


def period_maps(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    axes: Sequence[Axes] | None = None,
    **colours: Any,
) -> list[Axes]:
    """Map the rates of up to 12 periods side by side, on one colour scale.

    A cell is dotted where its rate is significant. On a dated axis the rates are shown per decade.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.rates` with ``between``, or a selection of
        other periods. Select any member, season or level first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    axes : sequence of matplotlib.axes.Axes, optional
        There must be one for each period, and they may have a cartopy projection. By default a new
        figure is made.
    **colours : dict
        These are `cmap`, `vmin`, `vmax` or `norm`, as in matplotlib. Limits are in the units of the
        result, and so per year. By default the scale is symmetric and covers 99% of the values.

    Returns
    -------
    list of matplotlib.axes.Axes
        They are in the order of the periods.

    See Also
    --------
    significance_map : Map the slope over the whole record.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> axes = msx.plot.period_maps(tas.mstrend.rates(between=[(1961, 1990), (1991, 2020)]))
    """
    found = _rates(result, variable)
    own = periods.period_dims(found)
    cells = dims_of_map(found.status, "msx.plot.triangle, running_rates or save_maps")
    found = periods.own_periods(only_along(found, [*cells, *own], "one map for each period"))
    places = periods.places_of(found)
    if len(places) > periods.MOST_PERIODS:
        example = f"{PERIOD}=[0, -1]" if PERIOD in own else f"{START}=0, {END}=-1"
        raise ValueError(
            f"this picture shows up to {periods.MOST_PERIODS} periods, and the result has "
            f"{len(places):,}; name some with .mstrend.rates(between=...), "
            f"or select them, as in .isel({example})"
        )
    maps = computed(periods.one_period(found, place) for place in places)
    views = [in_shown_units(one, period_view(one), colours)[0] for one in maps]
    values = np.concatenate([np.ravel(tested(*each)) for each in zip(views, maps, strict=True)])
    scale = _scale(views[0], values, in_shown_units(found, views[0], colours)[1])
    panels = (
        new_map_panels(maps[0].status, len(maps)) if axes is None else style.panels(axes, len(maps))
    )
    for one, view, ax in zip(maps, views, panels, strict=True):
        one, view = one.assign(dots=one.significant), view._replace(title="")
        draw_map(
            one, view, ax, periods.significance(found), bar=False, cmap=scale.cmap, norm=scale.norm
        )
    colour_bar(panels, scale, described(views[0].values), values)
    return panels


def draw_rates(found: xr.Dataset, ax: Axes) -> None:
    """Whatever periods one series has."""
    found = _one_series(found)
    if periods.is_triangle(found):
        _draw_triangle(found, ax)
    elif periods.is_running(found):
        _draw_running(found, ax)
    elif _is_tested(found, ax):
        line = periods.side_by_side(found)
        draw_chart(line, period_view(line)._replace(untested=periods.TOO_FEW), ax)
        ax.set_xlim(-0.5, line.sizes[PERIOD] - 0.5)


def _rates(result: xr.Dataset, variable: str | None) -> xr.Dataset:
    found = pick(result, variable, "rates", periods.RESULTS)
    if START not in found.coords or END not in found.coords:
        raise ValueError(
            "this picture needs the start and end of each period; pass the Dataset that "
            ".mstrend.rates() returns"
        )
    return found


def _one_series(found: xr.Dataset) -> xr.Dataset:
    found = only_along(found, periods.period_dims(found), "one series")
    return periods.own_periods(found).compute()


def _is_tested(found: xr.Dataset, ax: Axes) -> bool:
    """If the series was not, the axes say why."""
    if found.status == Status.TESTED:
        return True
    why = "masked" if found.status.isnull() else Status(int(found.status)).words
    ax.set(xticks=[], yticks=[])
    ax.text(0.5, 0.5, f"Not tested: {why}", ha="center", va="center", transform=ax.transAxes)
    style.title(ax, heading(found), found.attrs.get("place", ""))
    return False


def _scale(view: View, values: Doubles, colours: dict[str, Any]) -> ScalarMappable:
    """The colours of these rates."""
    limits = {} if "norm" in colours else colour_limits(view, values)
    given = {name: value for name, value in colours.items() if value is not None}
    chosen: dict[str, Any] = {"cmap": style.SLOPES, **limits, **given}
    if unknown := chosen.keys() - {"cmap", "norm", "vmin", "vmax"}:
        raise TypeError(f"the colours are set by cmap, vmin, vmax or norm; got {min(unknown)}=")
    scale = ScalarMappable(chosen.get("norm"), chosen["cmap"])
    scale.set_clim(chosen.get("vmin"), chosen.get("vmax"))
    scale.norm.autoscale_None(values[np.isfinite(values)])
    return scale


def _label_time(ax: Axes, which: str, found: xr.Dataset, name: str, words: str) -> None:
    time, axis = found[name], getattr(ax, f"{which}axis")
    if rate_scale(found) == 1:
        words = described(time.assign_attrs(long_name=f"{words}, by {found.attrs['msx_dim']}"))
    else:
        style.year_ticks(axis, float(time.min()), float(time.max()))
    axis.set_label_text(words, **style.PLAIN)


def _draw_triangle(found: xr.Dataset, ax: Axes, **colours: Any) -> Axes:
    if not _is_tested(found, ax):
        return ax
    found = found.sortby([START, END]).transpose(END, START)
    view, colours = in_shown_units(found, period_view(found), colours)
    x, y = (edges(found[name].to_numpy().astype(float)) for name in (START, END))
    known, length = found.slope_lower.notnull().to_numpy(), (found[END] - found[START]).to_numpy()
    values = np.where(known, view.values, np.nan)
    scale = _scale(view, values, colours)
    colours = {"cmap": scale.cmap, "norm": scale.norm}
    painted = ax.pcolormesh(x, y, values, rasterized=True, gid="rates", **colours)
    colour_bar([ax], painted, described(view.values), values)

    look: dict[str, Any] = {"edgecolor": "black", "linewidth": 0.9}
    outline = _outline(x, y, (found.significant == 1).to_numpy())
    ax.add_collection(LineCollection(outline, gid="outline", capstyle="projecting", **look))
    meaning = "no period is " * (not outline) + periods.significance(found)
    entries: dict[str, Artist] = {meaning: Patch(facecolor="none", visible=bool(outline), **look)}
    shortest = length[known].min() if known.any() else np.diff(x).min()
    lacking = ~known & (length > shortest - np.diff(x).min() / 2)
    if lacking.any():
        grey = ListedColormap([style.UNTESTED])
        ax.pcolormesh(x, y, np.where(lacking, 0, np.nan), cmap=grey, rasterized=True, gid="lacking")
        entries[periods.TOO_FEW] = style.swatch(style.UNTESTED)
    # Some room keeps the outline apart from the frame.
    ax.use_sticky_edges = False
    ax.margins(0.015)
    _label_time(ax, "x", found, START, "start of the period")
    _label_time(ax, "y", found, END, "end of the period")
    style.title(ax, "Rate of change in each period", heading(found), found.attrs.get("place", ""))
    style.legend(ax, entries)
    return ax


def _outline(x: Doubles, y: Doubles, chosen: NDArray[np.bool_]) -> list[Doubles]:
    """The sides that part the chosen cells of a mesh from the others."""
    padded = np.pad(chosen, 1)
    upright = np.argwhere(np.diff(padded[1:-1], axis=1))
    level = np.argwhere(np.diff(padded[:, 1:-1], axis=0))
    return [
        *(np.array([(x[i], y[j]), (x[i], y[j + 1])]) for j, i in upright),
        *(np.array([(x[i], y[j]), (x[i + 1], y[j])]) for j, i in level),
    ]


def _draw_running(found: xr.Dataset, ax: Axes) -> Axes:
    if not _is_tested(found, ax):
        return ax
    view, x, colour = period_view(found), found[PERIOD].to_numpy(), "0.25"
    rate, (lower, upper) = view.values.to_numpy(), (each.to_numpy() for each in view.bounds)
    ax.axhline(0, color="0.3", linewidth=0.6, zorder=0)
    entries: dict[str, Artist] = {"rate": ax.plot(x, rate, color=colour, linewidth=1.2)[0]}
    entries[periods.confidence(found)] = ax.fill_between(
        x, lower, upper, color=style.PALETTE[2], alpha=0.25, linewidth=0, gid="band"
    )
    for (way, code), shown in zip(SIDES.items(), (lower > 0, upper < 0), strict=True):
        if shown.any():
            look: dict[str, Any] = {"c": style.DIRECTIONS[code], "linewidths": 0, "gid": way}
            entries[f"significant {way}"] = ax.scatter(x[shown], rate[shown], 16, zorder=3, **look)
    sides = edges(x)
    for first, stop in np.flatnonzero(np.diff(np.pad(np.isnan(lower), 1))).reshape(-1, 2):
        entries[periods.TOO_FEW] = ax.axvspan(
            sides[first], sides[stop], color=style.UNTESTED, linewidth=0, gid="lacking"
        )
    ax.set_xlim(sides[0], sides[-1])
    ax.set_ylabel(described(view.values), **style.PLAIN)
    _label_time(ax, "x", found, PERIOD, "middle of the period")
    steps = int(found.attrs["msx_running"])
    yearly = rate_scale(found) > 1 and np.allclose(found[END] - found[START], steps - 1)
    title = f"Rate of change over {steps} {'years' if yearly else 'steps'}"
    style.title(ax, title, heading(found), found.attrs.get("place", ""))
    style.legend(ax, entries)
    return ax
