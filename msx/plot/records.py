"""The series behind a result, on the time axis on which they were tested."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from msx.field.cf import time_units
from msx.field.field import Field
from msx.field.seasonal.record_options import RecordOptions
from msx.field.time.stamps import Labelled
from msx.field.time.steps import find_steps
from msx.field.time.time_axis import TimeAxis
from msx.plot import style
from msx.plot.results import choose, described


@dataclass(frozen=True, eq=False)
class Record:
    """A variable on its `TimeAxis`, with NaN in the gaps."""

    data: xr.DataArray
    axis: TimeAxis


def record_of(data: Labelled, variable: str | None, dim: Hashable | None, seasonal: Any) -> Record:
    """One variable of `data` after the seasonal treatment; lazy if `data` is."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise TypeError(f"data must be a DataArray or Dataset, not a {type(data).__name__}")
    field = Field.of(data, dim, RecordOptions(seasonal=seasonal))
    records = {"" if name is None else str(name): each for name, each in field.records.items()}
    return Record(records[choose(list(records), variable)], field.axis)


def label_time(ax: Axes, record: Record) -> None:
    """Label an x axis that is in the record's own labels: decimal years, if it is dated."""
    axis = record.axis
    if not axis.dated:
        units = {"units": time_units(axis) or ""}
        ax.set_xlabel(described(xr.DataArray(name=axis.dim, attrs=units)), **style.PLAIN)
        return
    first, last = axis.labels[[0, -1]]
    lattice = find_steps(record.data, axis.dim).lattice if last - first < 4 else None
    if lattice is None:
        style.year_ticks(ax.xaxis, first, last)
        return
    days = lattice.starts(np.arange(axis.size))
    months = lattice.calendar.split(days)[0]
    places = 1 + np.flatnonzero(np.diff(months))
    if monthly := places.size > 2:
        places = places[style.round_months(months[places])]
    else:
        places = np.arange(0, axis.size, -(-axis.size // 4))
    dates = [lattice.calendar.text(day) for day in days[places]]
    if monthly and all(date.endswith("-01") for date in dates):
        dates = [date.removesuffix("-01") for date in dates]
    ax.set_xticks(axis.labels[places], dates)
