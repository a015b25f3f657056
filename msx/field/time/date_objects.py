"""Between moments and the datetime64 or cftime values that xarray holds and writes."""

import datetime
import warnings
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from msx.field.time.calendar import GREGORIAN, STANDARD, Calendar, whole_part

_UNIX_EPOCH = 719528
_MS_PER_DAY = 86_400_000


def holds_dates(variable: xr.Variable) -> bool:
    """Whether the values are date objects of any kind."""
    if variable.dtype.kind == "M":
        return True
    if variable.dtype.kind != "O" or variable.size == 0:
        return False
    return isinstance(variable.values.flat[0], cftime.datetime | datetime.date | pd.Period)


def from_dates(dates: np.ndarray) -> tuple[np.ndarray, Calendar]:
    """The moments of datetime64 or cftime values, and their calendar."""
    if dates.dtype.kind == "M":
        whole = dates.astype("datetime64[D]")
        part = (dates - whole) / np.timedelta64(1, "D")
        return whole.astype(np.int64) + _UNIX_EPOCH + part, GREGORIAN
    names = {getattr(date, "calendar", None) for date in dates.flat}
    if len(names) > 1:
        raise ValueError(
            "the time coordinate mixes calendars or kinds of date; bring the parts to one with "
            "`convert_calendar(..., use_cftime=True)` before joining them"
        )
    calendar = Calendar.named(names.pop())
    month = [12 * (d.year + (d.year < 0 and not d.has_year_zero)) + d.month - 1 for d in dates.flat]
    offset = [
        d.day - 1 + (3600 * d.hour + 60 * d.minute + d.second + d.microsecond / 1e6) / 86400
        for d in dates.flat
    ]
    return calendar.join(month, offset).reshape(dates.shape), calendar


def to_dates(days: np.ndarray, calendar: Calendar) -> np.ndarray:
    """Dates of the type xarray would choose: datetime64 where it fits, else cftime."""
    first, last = GREGORIAN.month_start([12 * 1678, 12 * 2262])
    if calendar in (STANDARD, GREGORIAN) and np.all((days >= first) & (days < last)):
        return _to_datetime64(days).astype("datetime64[ns]")
    return _to_cftime(days, calendar)


def dates_like(model: np.ndarray, days: np.ndarray, calendar: Calendar) -> np.ndarray:
    """Moments as dates of the same type as `model`."""
    if model.dtype.kind == "M":
        return _to_datetime64(days).astype(model.dtype)
    return _to_cftime(days, calendar, model.flat[0].has_year_zero)


def _to_datetime64(days: np.ndarray) -> np.ndarray:
    """Moments of the proleptic Gregorian calendar as datetime64[ms]."""
    return np.round((days - _UNIX_EPOCH) * _MS_PER_DAY).astype(np.int64).astype("datetime64[ms]")


def _to_cftime(days: np.ndarray, calendar: Calendar, year_zero: bool | None = None) -> np.ndarray:
    """cftime objects, to the millisecond. `year_zero` is their `has_year_zero`."""
    ticks = whole_part(np.round(days.ravel() * _MS_PER_DAY), calendar.year_length * _MS_PER_DAY)
    whole, ms = np.divmod(ticks, _MS_PER_DAY)
    month, offset = calendar.split(whole)
    year = month // 12
    if year_zero is None:
        year_zero = calendar.name not in ("standard", "julian") or bool((year < 1).any())
    if not year_zero:
        year = year - (year < 1)
    fields = [year, month % 12 + 1, offset.astype(np.int64) + 1]
    fields += [ms // 3_600_000, ms // 60_000 % 60, ms // 1000 % 60, ms % 1000 * 1000]
    kind: Any = type(cftime.num2date(0, "days since 2000-01-01", calendar.name))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        dates = [kind(*row, has_year_zero=year_zero) for row in np.transpose(fields).tolist()]
    return np.array(dates, dtype=object).reshape(days.shape)


def date_encoding(days: np.ndarray, calendar: Calendar) -> dict[str, Any]:
    """An encoding under which dates are written exactly, and as CF 1.8 allows."""
    year = max(int(calendar.split(days.min())[0]) // 12, 1)
    unit = "days" if np.all(days * 8 % 1 == 0) else "seconds"
    return {
        "units": f"{unit} since {min(year, 9999):04d}-01-01",
        "calendar": calendar.name,
        "dtype": np.dtype(np.float64),
        "_FillValue": None,
    }
