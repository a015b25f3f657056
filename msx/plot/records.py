"""The series behind a result, on the time axis on which they were tested."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from msx.cf.description import describe
from msx.cf.roles import Labelled
from msx.field.by_season import SEASON
from msx.field.field import Field
from msx.plot import style
from msx.plot.results import choose, described
from msx.time.axis import TimeAxis
from msx.time.options import RecordOptions
from msx.time.regularize import find_steps


@dataclass(frozen=True, eq=False)
class Record:
    """A variable on its `TimeAxis`, with NaN in the gaps."""

    data: xr.DataArray
    axis: TimeAxis


def timing_of(attrs: Mapping[Any, Any], season: object = None) -> RecordOptions:
    """The options behind a result or table with these attributes; of one `season`, if given."""
    told = {name: attrs.get(f"msx_{name}", attrs.get(name)) for name in RecordOptions.declared}
    told["season"] = told["season"] if season is None else str(season)
    if "," in str(told["season"]):
        raise ValueError(f"this picture shows one season; select one of {told['season']} first")
    return RecordOptions(**{name: value for name, value in told.items() if value is not None})


def record_of(
    data: Labelled, variable: str | None, dim: Hashable | None, timing: RecordOptions
) -> Record:
    """One variable of `data` after the seasonal treatment; lazy if `data` is."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise TypeError(f"data must be a DataArray or Dataset, not a {type(data).__name__}")
    field = Field.of(describe(data, dim), timing)
    records = {"" if name is None else str(name): each for name, each in field.records.items()}
    return Record(records[choose(list(records), variable)], field.axis)


def season_of(result: xr.Dataset) -> object:
    """The one season that was selected from a result that had several; else None."""
    chosen = f"{SEASON}_record" in result.coords and result[SEASON].size == 1
    return result[SEASON].item() if chosen else None


def label_time(ax: Axes, record: Record) -> None:
    """Label an x axis that is in the record's own labels: decimal years, if it is dated."""
    axis = record.axis
    if not axis.dated:
        units = {"units": axis.label_units or ""}
        ax.set_xlabel(described(xr.DataArray(name=axis.dim, attrs=units)), **style.PLAIN)
        return
    first, last = axis.labels[[0, -1]]
    frequency = find_steps(record.data, axis.dim).frequency if last - first < 4 else None
    if frequency is None:
        style.year_ticks(ax.xaxis, first, last)
        return
    days = frequency.starts(np.arange(axis.size))
    months = frequency.calendar.split(days)[0]
    places = 1 + np.flatnonzero(np.diff(months))
    if monthly := places.size > 2:
        places = places[style.round_months(months[places])]
    else:
        places = np.arange(0, axis.size, -(-axis.size // 4))
    dates = [frequency.calendar.text(day) for day in days[places]]
    if monthly and all(date.endswith("-01") for date in dates):
        dates = [date.removesuffix("-01") for date in dates]
    ax.set_xticks(axis.labels[places], dates)
