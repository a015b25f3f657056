"""One series in depth: its trend, band and intervals, and its SiZer map."""

from collections.abc import Hashable, Mapping

import dask
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from mpl_toolkits.axes_grid1 import make_axes_locatable

from msx.cf.roles import Labelled
from msx.field.by_season import SEASON
from msx.methods.common.direction import Direction
from msx.methods.common.status import Status
from msx.plot import style
from msx.plot.layout import edges
from msx.plot.records import Record, label_time, record_of, season_of, timing_of
from msx.plot.results import described, heading, only_along, pick
from msx.time.options import RecordOptions

_COLUMNS = ["start", "end", "direction", "statistic"]


def series(
    data: Labelled,
    *,
    band: xr.Dataset | None = None,
    intervals: pd.DataFrame | None = None,
    variable: str | None = None,
    dim: Hashable | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one series with its trend and band, and its minimal intervals beneath.

    The series is drawn as it was tested, such as in annual means. On a dated axis, x is in decimal
    years.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        This is the series.
    band : xarray.Dataset, optional
        This is the result of :meth:`~msx.TrendAccessor.band` for the series.
    intervals : pandas.DataFrame, optional
        This is the result of :meth:`~msx.TrendAccessor.intervals`. Each interval is a line at the
        height of its statistic, in a panel that takes the lower part of the axes.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    dim : hashable, optional
        This is the time dimension. By default it is that of the band, or the one that looks like
        time.
    ax : matplotlib.axes.Axes, optional
        The picture is drawn on these axes. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    sizer_map : Draw every window of the series.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> cell = tas.sel(latitude=40, longitude=255)
    >>> ax = msx.plot.series(cell, band=cell.mstrend.band(), intervals=cell.mstrend.intervals())
    """
    if intervals is not None and not set(_COLUMNS) <= set(getattr(intervals, "columns", ())):
        raise TypeError("intervals must be the table that .mstrend.intervals() returns")
    if variable is None and isinstance(data, xr.DataArray) and data.name is not None:
        variable = str(data.name)
    if band is not None:
        band = pick(band, variable, "band", ("trend", "lower", "upper", "status"))
        dim, variable = dim or band.attrs.get("msx_dim"), band.attrs["variable"] or variable
    return draw_record(
        record_of(data, variable, dim, _timing(band, intervals)), band, intervals, ax
    )


def draw_record(
    record: Record,
    band: xr.Dataset | None,
    intervals: pd.DataFrame | None,
    ax: Axes | None,
    curves: Mapping[str, np.ndarray] | None = None,
) -> Axes:
    """`series` of a record, with any further `curves` along it."""
    values = only_along(record.data, [record.axis.dim], "one series")
    if band is not None:
        band = _band_of(band, values, record.axis.dim)
    if intervals is not None:
        intervals = _rows_of(intervals, values, record)
    values, band = dask.compute(values, band)

    ax = lowest = style.axes(ax, (7.5, 5))
    x, entries = record.axis.labels, dict[str, Artist]()
    look = {"color": "0.45", "linewidth": 0.6, "marker": ".", "markersize": 2}
    (entries[record.axis.description],) = ax.plot(x, values, **look)  # type: ignore[arg-type]
    ax.set_ylabel(described(values), **style.PLAIN)
    ax.set_xlim(x[0], x[-1])
    for name, curve in (curves or {}).items():
        (entries[name],) = ax.plot(x, curve, color=style.PALETTE[2], linewidth=2)
    if band is not None:
        entries |= _draw_band(ax, x, band)
    if intervals is not None:
        lowest = _split(ax)
        ax.tick_params(labelbottom=False)
        entries |= _draw_intervals(lowest, intervals)
    label_time(lowest, record)
    style.legend(lowest, entries)
    return ax


def sizer_map(result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the outcome in every window of one series.

    The centre of the window is on x, and its half-width on y.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.windows`. Select any member, season or level
        first.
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
    series : Draw the series and its minimal intervals.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> cell = tas.sel(latitude=40, longitude=255)
    >>> ax = msx.plot.sizer_map(cell.mstrend.windows())
    """
    dims = ("halfwidth", "centre")
    found = pick(result, variable, "windows", ("z", "direction"))
    direction = only_along(found.direction, dims, "one series").transpose(*dims).compute()
    time, width = direction.centre_time, direction.halfwidth
    x, y = edges(time.to_numpy()), edges(width.to_numpy().astype(float))
    ax, colours = style.axes(ax), style.direction_colours()
    colours["cmap"] = colours["cmap"].with_extremes(bad=style.UNTESTED)
    verdicts = direction.to_numpy().copy()
    if np.count_nonzero(~np.isnan(verdicts[-1])) == 1 < np.count_nonzero(~np.isnan(verdicts[:-1])):
        verdicts[-1] = np.nanmax(verdicts[-1])  # the one window over the whole record
    ax.pcolormesh(x, np.maximum(y, 0), verdicts, rasterized=True, **colours)
    style.title(ax, "The verdict on each window", heading(found))
    ax.set_ylabel(described(width), **style.PLAIN)
    ax.set_xlabel(described(time), **style.PLAIN)
    if time.attrs.get("units") == "year":
        style.year_ticks(ax.xaxis, x[0], x[-1])
    style.legend(ax, style.direction_entries(direction))
    return ax


def _timing(band: xr.Dataset | None, intervals: pd.DataFrame | None) -> RecordOptions:
    found = [] if band is None else [timing_of(band.attrs, season_of(band))]
    if intervals is not None and "seasonal" in intervals.attrs:
        seasons = list(intervals[SEASON].unique()) if SEASON in intervals else []
        of_band = found[0].season if found and len(seasons) == 0 and SEASON in intervals else None
        found.append(timing_of(intervals.attrs, seasons[0] if len(seasons) == 1 else of_band))
    found = [each for each in found if each != RecordOptions()]
    for name in RecordOptions.declared if len(found) == 2 else ():
        if len({getattr(each, name) for each in found}) > 1:
            one, other = (str(getattr(each, name)) for each in found)
            raise ValueError(
                f"the band has {name}={one!r} and the intervals {other!r}; "
                "compute both with the same"
            )
    return found[0] if found else RecordOptions()


def _band_of(band: xr.Dataset, values: xr.DataArray, dim: Hashable) -> xr.Dataset:
    band = only_along(band, [dim], "one series")
    if season_of(band) is not None:  # it has the years of the other seasons too
        band = band.isel({dim: band[dim].isin(values[dim]).to_numpy()})
    if band.sizes.get(dim) != values.size or not band[dim].variable.equals(values[dim].variable):
        raise ValueError("the band is not on the data's time axis; compute it from the same data")
    for name in set(band.coords) & set(values.coords) - {dim}:
        if not band[name].variable.equals(values[name].variable):
            raise ValueError(f"the band and the data differ in {name!r}; select the same series")
    return band


def _rows_of(table: pd.DataFrame, values: xr.DataArray, record: Record) -> pd.DataFrame:
    """This series' rows, from a table that may list several."""
    if "variable" in table and values.name is not None:
        table = table[table["variable"] == str(values.name)]
    # Beside other variables, this one has empty columns for the dimensions that it lacks.
    for column in table.dropna(axis=1, how="all").columns.difference([*_COLUMNS, "slope", SEASON]):
        if column in values.coords and values[column].ndim == 0:
            table = table[table[column].isin([values[column].to_numpy()[()]])]
        elif column not in ("variable", *record.data.dims) or table[column].nunique() > 1:
            raise ValueError(
                f"the intervals are of several series; compute them for this {column!r}"
            )
    first, last = record.axis.labels[[0, -1]] + record.axis.step * np.array([-0.5, 0.5])
    if ((table["start"] < first) | (table["end"] > last)).any():
        raise ValueError("the intervals reach beyond the data; compute them from the same data")
    return table


def _split(ax: Axes) -> Axes:
    """New axes in the lower part of the room that `ax` has."""
    room = ax.get_subplotspec()
    if room is None:
        return make_axes_locatable(ax).append_axes("bottom", "40%", pad=0.1, sharex=ax)
    parts = room.subgridspec(2, 1, height_ratios=(5, 2), hspace=0.05)
    ax.set_subplotspec(parts[0])
    return ax.figure.add_subplot(parts[1], sharex=ax)


def _draw_band(ax: Axes, x: np.ndarray, band: xr.Dataset) -> dict[str, Artist]:
    status, colour = Status(int(band.status)), style.PALETTE[2]
    if status != Status.TESTED:
        return {f"no band: {status.words}": style.swatch("none")}
    alpha = band.attrs.get("msx_alpha")
    name = "simultaneous band" if alpha is None else f"{100 * (1 - alpha):g}% simultaneous band"
    area = ax.fill_between(x, band.lower, band.upper, color=colour, alpha=0.25, linewidth=0)
    return {"trend": ax.plot(x, band.trend, color=colour, linewidth=2)[0], name: area}


def _draw_intervals(ax: Axes, table: pd.DataFrame) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for code in sorted(map(int, table["direction"].unique())):
        rows = table[table["direction"] == code]
        name = Direction(code).label(table.attrs.get("deriv", 1))
        colour = style.DIRECTIONS[code]
        entries[name] = ax.hlines(rows["statistic"], rows["start"], rows["end"], colour)
    ax.set_ylabel("evidence\n(statistic)")
    ax.margins(y=0.15)
    if table.empty:
        ax.set_yticks([])
        note = "not tested" if table.attrs.get("n_untested") else "no intervals"
        ax.text(0.5, 0.5, note, ha="center", va="center", transform=ax.transAxes)
    return entries
