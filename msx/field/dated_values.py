"""Data whose values are dates, such as the onset of a season."""

from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from msx.field.time.calendar import GREGORIAN
from msx.field.time.time_axis import TimeAxis
from msx.field.time.time_units import TimeUnits, counts_from_a_date, stated_calendar

_EPOCH = "1970-01-01"


def calendar_of_dates(variable: xr.DataArray) -> str | None:
    """The calendar, if the values are date objects. A lazy variable is not read."""
    if variable.dtype.kind != "O":
        return "proleptic_gregorian" if variable.dtype.kind == "M" else None
    if counts_from_a_date(variable.encoding.get("units")):
        return str(variable.encoding.get("calendar", "standard"))
    values = () if variable.chunks else variable.to_numpy().flat
    first = next((each for each in values if pd.isna(each) is not True), None)
    return first.calendar if isinstance(first, cftime.datetime) else None


def as_days(variable: xr.DataArray, calendar: str) -> xr.DataArray:
    """Date objects as days since a New Year: that of their file's units, if it is known."""
    origin, stored = _EPOCH, variable.encoding.get("units")
    if counts_from_a_date(stored):
        origin = f"{max(TimeUnits.parse(str(stored)).month // 12, 1):04d}-01-01"
    units = f"days since {origin}"
    if variable.dtype.kind == "M":
        since_epoch = (variable.variable - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")
        days = since_epoch - np.datetime64(origin).astype(int)
    else:
        # xarray has no missing date in these calendars, and decodes a gap as the units' origin.
        filled = stored and {"_FillValue", "missing_value"} & variable.encoding.keys()
        gap = cftime.num2date(0, str(stored), calendar) if filled else None
        count = partial(_count, units=units, calendar=calendar, gap=gap)
        days = xr.apply_ufunc(count, variable.variable, dask="parallelized", output_dtypes=[float])
    return variable.copy(deep=False, data=days.data).assign_attrs(units=units, calendar=calendar)


def _count(dates: NDArray[Any], units: str, calendar: str, gap: object) -> NDArray[np.float64]:
    known = np.array([isinstance(d, cftime.datetime) and d != gap for d in dates.flat], bool)
    days = np.full(dates.size, np.nan)
    if known.any():
        days[known] = cftime.date2num(dates.ravel()[known], units, calendar)
    return days.reshape(dates.shape)


def in_one_year(record: xr.DataArray, axis: TimeAxis) -> xr.DataArray:
    """Move dates that advance with the axis into the year from which their units count.

    Otherwise an onset on the same day of every year would rise by 365 days a year.
    """
    units = record.attrs.get("units")
    if not (axis.dated and counts_from_a_date(units)):
        return record
    try:
        since = TimeUnits.parse(str(units))
    except ValueError:  # such as "days since sowing", which is no date
        return record
    of_axis = {} if axis.coord is None else axis.coord.attrs | axis.coord.encoding
    calendar = stated_calendar(record.attrs) or stated_calendar(of_axis) or GREGORIAN
    starts = since.from_days(
        calendar.from_years(np.append(axis.labels, since.month // 12)), calendar
    )
    moved = xr.apply_ufunc(
        partial(_less_where_steadier, advance=starts[:-1] - starts[-1]),
        record.variable,
        input_core_dims=[[axis.dim]],
        output_core_dims=[[axis.dim]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return record.copy(deep=False, data=moved.transpose(*record.dims).data)


def _less_where_steadier(dates: NDArray[Any], advance: NDArray[Any]) -> NDArray[np.float64]:
    def spread(values: NDArray[Any]) -> NDArray[Any]:
        return np.fmax.reduce(values, -1, keepdims=True) - np.fmin.reduce(values, -1, keepdims=True)

    dates = np.where(np.isfinite(dates), dates, np.nan).astype(float)
    return np.where(spread(dates - advance) < spread(dates), dates - advance, dates)
