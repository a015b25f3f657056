"""One picture file of whatever a subcommand writes."""

import os
from collections.abc import Hashable
from itertools import islice
from math import prod
from textwrap import fill

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msx.cf.attributes import printable
from msx.cf.roles import Labelled
from msx.field.by_season import SEASON, has_seasons
from msx.field.chunks.together import computed
from msx.plot import periods, style
from msx.plot.chart import draw_chart
from msx.plot.layout import map_dims, position_of
from msx.plot.maps import colour_limits, draw_map, tested, with_dots
from msx.plot.rates import draw_rates
from msx.plot.results import labels_along
from msx.plot.single import draw_series, draw_verdict
from msx.plot.views import METHODS, readings, views_of
from msx.summaries.maps import method_of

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
    each = readings(result, method)
    share = max(1, _MOST_PANELS // len(each))
    rows_of, note = [[p] for found in each[:_MOST_PANELS] for p in _slices(found, share)], ""
    if method == "rates":
        rows_of, note = _by_period([found for (found,) in rows_of])
    slices = computed(found for row in rows_of for found in row)
    in_rows = len(slices) <= _MOST_ROWS and all(map_dims(found.status) for found in slices)
    panels = [
        (found, view)
        for found in slices
        for view in views_of(found, method)[: None if in_rows else 1]
    ]
    columns = len(panels) // len(slices) if in_rows else 1
    if len(rows_of) > 1 and {len(row) for row in rows_of} in ({2}, {3}, {4}):
        columns = len(rows_of[0])
    elif len(rows_of) == 1 and len(slices) == 3:
        columns = 3
    columns = columns if columns > 1 else min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = -(-len(panels) // columns)
    width = 5.4 * columns if columns > 1 else 7.5
    of_maps = all(position_of(found.status) for found in slices)
    size = width, (3.9 if of_maps else 4.8) * rows + 0.3
    figure = Figure(figsize=size, layout="compressed" if of_maps else "constrained")
    charts: dict[str, Axes] = {}
    for number, (found, view) in enumerate(panels):
        ax = figure.add_subplot(rows, columns, number + 1)
        if map_dims(found.status):
            alike = [
                tested(other, own).to_numpy().ravel()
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
                ax.sharey(charts.setdefault(found.attrs["variable"], ax))
                ax.autoscale(axis="y")
    title = printable(_title(result, len(rows_of), sum(map(_count, each)), width))
    figure.suptitle(f"{title}\n{fill(note, int(9 * width))}".rstrip(), **style.PLAIN)
    figure.savefig(path, dpi=150 if rows < 4 else 100, bbox_inches="tight")
    return figure


def _title(result: xr.Dataset, shown: int, total: int, inches: float) -> str:
    what = "Detrended data" if "msx_trend" in result.attrs else result.attrs.get("title")
    record = None if has_seasons(result) else result.attrs.get("msx_record")
    title = ", ".join(map(str, filter(None, [what, record])))
    return fill(
        title + f" (showing {shown} of {total:,} results)" * (total > shown), int(9 * inches)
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


def _slices(found: xr.Dataset, most: int) -> list[xr.Dataset]:
    further, slices = _further(found), []
    for index in islice(np.ndindex(*further.values()), most):
        place = dict(zip(further, index, strict=True))
        named = {d: i for d, i in place.items() if d != SEASON or not has_seasons(found)}
        labels = {dim: labels_along(found, dim)[i] for dim, i in named.items()}
        words = ", ".join(f"{dim} = {label}" for dim, label in labels.items())
        words = words if len(words) <= _LONGEST_PLACE else ", ".join(labels.values())
        slices.append(found.isel(place).assign_attrs(place=words))
    return slices
