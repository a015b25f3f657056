"""One picture file of whatever a subcommand writes."""

import os
from collections.abc import Hashable, Iterator
from itertools import islice
from math import prod
from textwrap import fill

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msx.cf.attributes import printable
from msx.cf.criteria import evidence
from msx.cf.roles import Labelled, Roles
from msx.field.by_season import SEASON, has_seasons
from msx.field.chunks.together import computed
from msx.methods.common.status import Status
from msx.plot import periods, style
from msx.plot.chart import draw_chart
from msx.plot.layout import map_dims, position_of
from msx.plot.maps import colour_limits, draw_map, shown, with_dots
from msx.plot.projections import add_map_axes, extent_of
from msx.plot.rates import draw_rates
from msx.plot.results import labels_along
from msx.plot.single import draw_series, draw_verdict
from msx.plot.views import METHODS, View, readings, views_of
from msx.summaries.maps import method_of
from msx.summaries.words import counted

_MOST_PANELS = 24
#: Up to this many maps each get a row with all of their views.
_MOST_ROWS = 4
_LONGEST_PLACE = 60  # letters; beyond them a title gives the labels without their dimensions


def save_maps(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    data: Labelled | None = None,
    intervals: pd.DataFrame | None = None,
) -> Figure:
    """Write an overview of a result to one picture file.

    Each variable, season, member and level gets a map of its main result, up to 24 in all. If there
    are at most four, they get the other maps of the method too. Series that make no map are drawn
    as a chart. No display is needed.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of ``test``, ``slope``, ``rates``, ``breaks``, ``band`` or ``detrend``.
    path : str or path-like
        The picture is written here. The ending sets its format, such as .png, .pdf or .svg.
    data : xarray.Dataset or xarray.DataArray, optional
        This is the input. If it is given, a single series is drawn with its trend.
    intervals : pandas.DataFrame, optional
        This is the result of :meth:`~msx.TrendAccessor.intervals`, to be drawn beneath such a
        series.

    Returns
    -------
    matplotlib.figure.Figure
        This is the figure that was written.

    See Also
    --------
    significance_map : Draw one map on axes of your own.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     figure = msx.plot.save_maps(tas.mstrend.test(), f"{folder}/maps.png")
    """
    method = method_of(result) if isinstance(result, xr.Dataset) else None
    method = method if method in METHODS else "test"
    each = sorted(readings(result, method), key=lambda found: _is_ancillary(found, data))
    share = max(1, _MOST_PANELS // len(each))
    rows_of = [[one] for found in each[:_MOST_PANELS] for one in islice(_slices(found), share)]
    note = ""
    if method == "rates":
        rows_of, note = _by_period([found for (found,) in rows_of])
    at_hand = iter(computed(found for row in rows_of for found in row))
    rows_of = [list(islice(at_hand, len(row))) for row in rows_of]
    total = sum(map(_count, each))
    if filled := [row for row in rows_of if (row[0].status != Status.NO_DATA).any()]:
        if n_empty := len(rows_of) - len(filled):
            note = (
                f"{note}. " * bool(note)
                + f"Left out for lack of data: {counted(n_empty, 'result')}"
            )
        rows_of, total = filled, total - n_empty
    slices = [found for row in rows_of for found in row]
    wide = any(extent_of(found.status)[0] == "global" for found in slices if map_dims(found.status))
    places, (rows, columns) = _arranged(slices, method, wide, [len(row) for row in rows_of])
    panels = list(places.values())
    width = (7.5 if wide else 5.4) * columns if columns > 1 else 9 if wide else 7.5
    of_maps = all(position_of(found.status) for found in slices)
    size = width, (4.7 if wide or not of_maps else 4.2) * rows + 0.3
    figure = Figure(figsize=size, layout="compressed" if of_maps else "constrained")
    charts: dict[str, Axes] = {}
    for number, (found, view) in places.items():
        place = rows, columns, number + 1
        is_map = map_dims(found.status)
        ax = add_map_axes(figure, found.status, *place) if is_map else figure.add_subplot(*place)
        if is_map:
            alike = [
                shown(other, own).to_numpy().ravel()
                for own, other in panels
                if (own.attrs["variable"], other.kind) == (found.attrs["variable"], view.kind)
            ]
            found, dots = with_dots(found, "auto" if "significant" in found else None)
            dots = periods.significance(found) if method == "rates" else dots
            draw_map(found, view, ax, dots, **colour_limits(view, np.concatenate(alike)))
        elif found.status.size == 1 and method == "rates":
            draw_rates(found, ax)
        elif found.status.size == 1 and data is not None:
            draw_series(found.squeeze(), method, result, data, intervals, ax)
        elif found.status.size == 1 and method == "test":
            draw_verdict(found.squeeze(), ax)
        else:
            draw_chart(found, view, ax)
            if method == "rates":  # so that the periods can be compared
                first = charts.setdefault(found.attrs["variable"], ax)
                ax.sharex(first)
                ax.sharey(first)
                ax.autoscale()
    title = printable(_title(result, len(rows_of), total, width))
    figure.suptitle(f"{title}\n{fill(note, int(9 * width))}".rstrip(), **style.PLAIN)
    figure.savefig(path, dpi=150 if rows < 4 else 100, bbox_inches="tight")
    return figure


def _arranged(
    slices: list[xr.Dataset], method: str, wide: bool, groups: list[int]
) -> tuple[dict[int, tuple[xr.Dataset, View]], tuple[int, int]]:
    """The panels by their place in the figure, and its numbers of rows and columns.

    A few maps get all of their views that show anything: in a row each or, if they are `wide`, in a
    column each. `groups` has the numbers of slices that belong together.
    """
    if len(slices) <= (2 if wide else _MOST_ROWS) and all(map_dims(x.status) for x in slices):
        views = [
            [v for v in views_of(found, method) if shown(v, found).notnull().any()]
            or views_of(found, method)[:1]
            for found in slices
        ]
        if (most := max(map(len, views))) > 1:
            places = {
                k * len(slices) + i if wide else i * most + k: (found, view)
                for i, (found, own) in enumerate(zip(slices, views, strict=True))
                for k, view in enumerate(own)
            }
            return places, (most, len(slices)) if wide else (len(slices), most)
    columns = min(len(slices), 2 if wide or len(slices) <= 4 else 3)
    if not wide and set(groups) in ({2}, {3}, {4}) and (len(groups) > 1 or groups == [3]):
        columns = groups[0]
    places = {k: (found, views_of(found, method)[0]) for k, found in enumerate(slices)}
    return places, (-(-len(slices) // columns), columns)


def _is_ancillary(found: xr.Dataset, data: Labelled | None) -> bool:
    """Whether this variable is a count or an uncertainty of another."""
    name, variable = (
        found.attrs["variable"],
        xr.Variable((), 0, {"long_name": found.attrs["label"]}),
    )
    if isinstance(data, xr.Dataset) and name in data:
        variable = data.variables[name]
        if name in Roles(data).linked("ancillary_variables"):
            return True
    return bool(evidence("ancillary", name, variable))


def _title(result: xr.Dataset, drawn: int, total: int, inches: float) -> str:
    what = "Detrended data" if "msx_trend" in result.attrs else result.attrs.get("title")
    record = None if has_seasons(result) else result.attrs.get("msx_record")
    title = ", ".join(map(str, filter(None, [what, record])))
    return fill(
        title + f" (showing {drawn} of {total:,} results)" * (total > drawn), int(9 * inches)
    )


def _by_period(slices: list[xr.Dataset]) -> tuple[list[list[xr.Dataset]], str]:
    """The panels of as many slices of ``rates`` as have room, and a note of periods left out."""
    rows, note = list[list[xr.Dataset]](), ""
    for found in slices:
        row = [found]
        if found.status.size > 1:
            found = periods.own_periods(found)
            places, which = periods.a_few(found)
            row = [periods.one_period(found, place) for place in places]
            note = f"Of the periods, this shows only {which}" if which else note
        if sum(map(len, rows)) + len(row) > _MOST_PANELS:
            break
        rows.append(row)
    return rows, note


def _further(found: xr.Dataset) -> dict[Hashable, int]:
    """The dimensions that one panel does not show."""
    seasons = {SEASON: found.sizes[SEASON]} if has_seasons(found) and SEASON in found.dims else {}
    status = found.status.isel(dict.fromkeys(seasons, 0), drop=True)
    spanned = map_dims(status)
    return seasons | {d: n for d, n in status.sizes.items() if spanned and d not in spanned}


def _count(found: xr.Dataset) -> int:
    return prod(_further(found).values())


def _slices(found: xr.Dataset) -> Iterator[xr.Dataset]:
    """The result for each panel."""
    further = _further(found)
    for index in np.ndindex(*further.values()):
        place = dict(zip(further, index, strict=True))
        named = {d: i for d, i in place.items() if d != SEASON or not has_seasons(found)}
        labels = {dim: labels_along(found, dim)[i] for dim, i in named.items()}
        words = ", ".join(f"{dim} = {label}" for dim, label in labels.items())
        words = words if len(words) <= _LONGEST_PLACE else ", ".join(labels.values())
        yield found.isel(place).assign_attrs(place=words)
