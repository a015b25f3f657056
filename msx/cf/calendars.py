"""The CF calendars for whole arrays at once, and the dates that xarray holds and writes.

A moment is a float count of days from the start of year 0; a month is numbered
``12 * year + month - 1``. Years are astronomical, so year 0 precedes year 1 in every calendar.
"""

from __future__ import annotations

import datetime
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

_NAMES = {
    "standard": ("standard", "gregorian", "mixed"),
    "proleptic_gregorian": ("proleptic_gregorian", "proleptic", "iso8601", "tai", "utc"),
    "julian": ("julian",),
    "noleap": ("noleap", "no_leap", "365", "365_day", "365_days", "365day", "365days"),
    "all_leap": ("all_leap", "allleap", "366", "366_day", "366_days", "366day", "366days"),
    "360_day": ("360_day", "360", "360_days", "360day", "360days", "360d"),
}
REFORM_MONTH = 12 * 1582 + 9  # in the standard calendar, 15 October 1582 follows the 4th
#: Months after which every calendar repeats itself, on either side of the reform.
_CYCLE = 12 * 400


class NoDate(ValueError):
    """A count of time that no calendar can hold."""

    def __init__(self, years: float) -> None:
        self.fault = f"a time stamp lies {years:.3g} years from year 0, too far to be a date"
        super().__init__(f"{self.fault}; mend the `units` attribute")


@dataclass(frozen=True)
class Calendar:
    """One calendar, under its CF name."""

    name: str

    @classmethod
    def named(cls, text: object) -> Calendar:
        """The calendar that a `calendar` attribute means, however it is spelt."""
        spelling = str(text).strip().lower().replace("-", "_").replace(" ", "_")
        for name, spellings in _NAMES.items():
            if spelling in spellings:
                return cls(name)
        raise ValueError(
            f"unknown calendar {text!r}; set the time coordinate's `calendar` attribute to one "
            f"of {', '.join(_NAMES)}"
        )

    @property
    def year_length(self) -> float:
        """Days in the average year."""
        return int(np.ptp(_month_starts(self.name)[1])) / (_CYCLE // 12)

    def month_start(self, month: ArrayLike) -> np.ndarray:
        """The day on which each numbered month begins."""
        number, starts = np.asarray(month, dtype=np.int64), _month_starts(self.name)
        side = (number > REFORM_MONTH).astype(np.intp)
        cycles, within = np.divmod(number - REFORM_MONTH - side, _CYCLE)
        return starts[side, within] + (cycles + 1 - side) * (starts[:, -1] - starts[:, 0])[side]

    def join(self, month: ArrayLike, offset: ArrayLike) -> np.ndarray:
        """The moment `offset` days after the 1st of `month`, as the date is written."""
        written = np.asarray(offset, dtype=np.float64)
        return self.month_start(month) + written - self._skipped(month, written >= 14)

    def split(self, days: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `join`."""
        moment, starts = np.asarray(days, dtype=np.float64), _month_starts(self.name)
        side = (moment >= starts[1, 0]).astype(np.intp)
        first, length = starts[side, 0], (starts[:, -1] - starts[:, 0])[side]
        cycles, rest = np.divmod(whole_part(moment, self.year_length) - first, length)
        within = np.searchsorted(starts.ravel(), first + rest, side="right") - 1
        month = REFORM_MONTH + (cycles - 1) * _CYCLE + within
        offset = moment - self.month_start(month)
        return month, offset + self._skipped(month, offset >= 4)

    def to_months(self, days: ArrayLike) -> np.ndarray:
        """Month numbers with the elapsed share of the month as their fraction."""
        month, offset = self.split(days)
        return month + offset / self._last_day(month)

    def from_months(self, months: ArrayLike) -> np.ndarray:
        """The inverse of `to_months`."""
        month = whole_part(months, 12)
        return self.join(month, (np.asarray(months) - month) * self._last_day(month))

    def to_years(self, days: ArrayLike) -> np.ndarray:
        """Convert days to decimal years."""
        year = self.split(days)[0] // 12
        start = self.month_start(12 * year)
        return year + (np.asarray(days) - start) / (self.month_start(12 * year + 12) - start)

    def from_years(self, years: ArrayLike) -> np.ndarray:
        """The inverse of `to_years`."""
        year = whole_part(years, 1)
        start = self.month_start(12 * year)
        return start + (np.asarray(years) - year) * (self.month_start(12 * year + 12) - start)

    def text(self, day: float) -> str:
        """One moment as an ISO date, with the time of day unless that is midnight."""
        whole, second = divmod(round(float(day) * 86400), 86400)
        month, offset = self.split(whole)
        date = f"{int(month) // 12:04d}-{int(month) % 12 + 1:02d}-{int(offset) + 1:02d}"
        clock = f" {second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}"
        return date + (clock if second else "")

    def _skipped(self, month: ArrayLike, late: np.ndarray) -> np.ndarray:
        return 10 * ((np.asarray(month) == REFORM_MONTH) & late & (self.name == "standard"))

    def _last_day(self, month: np.ndarray) -> np.ndarray:
        length = self.month_start(month + 1) - self.month_start(month)
        return length + self._skipped(month, np.array(True))


STANDARD = Calendar("standard")
GREGORIAN = Calendar("proleptic_gregorian")
NOLEAP = Calendar("noleap")
DAYS_360 = Calendar("360_day")


@cache
def _month_starts(name: str) -> np.ndarray:
    """The cycle up to the reform and the one after it, each with both of its ends.

    Asking cftime for each moment would be slow, and its count of days overflows at 6 million years.
    """

    def day(year: int, month: int = 1) -> int:
        return int(cftime.datetime(year, month, 1, calendar=name).toordinal())

    first, skipped = divmod(REFORM_MONTH - _CYCLE, 12)
    years = range(first, first + 2 * _CYCLE // 12 + 2)
    starts = np.array([day(year) for year in years])
    # Years of one length have their months alike.
    _, samples, kinds = np.unique(np.diff(starts), return_index=True, return_inverse=True)
    months = np.array([[day(years[i], k + 1) - starts[i] for k in range(12)] for i in samples])
    days = (starts[:-1, None] + months[kinds]).ravel()[skipped:][: 2 * _CYCLE + 2]
    origin = GREGORIAN.name if name in ("standard", "julian") else name
    return np.reshape(days, (2, -1)) - cftime.datetime(0, 1, 1, calendar=origin).toordinal()


def whole_part(counts: ArrayLike, per_year: float) -> np.ndarray:
    """Round counts of time down to int64, unless that or cftime's 32-bit year cannot hold them."""
    if not (farthest := np.abs(counts).max(initial=0)) < min(2.0**31 * per_year, 2.0**63):
        raise NoDate(farthest / per_year)
    return np.floor(counts).astype(np.int64)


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


def plain_values(variable: xr.Variable) -> np.ndarray:
    """The values as numbers, timedelta64, datetime64 or cftime, where they can be made so."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(variable.to_index()).tz_localize(None).to_numpy()
    values = np.asarray(variable.values)
    if values.dtype.kind not in "OUST" or values.size == 0:
        return values
    first = values.flat[0]
    if isinstance(first, cftime.datetime):
        return values
    if isinstance(first, pd.Period):
        values = np.array([period.start_time for period in values.flat]).reshape(values.shape)
    elif isinstance(first, datetime.datetime):  # the local date says which period is meant
        values = np.array([date.replace(tzinfo=None) for date in values.flat]).reshape(values.shape)
    elif isinstance(first, str | bytes):
        values = np.char.replace(np.array(values.tolist()).astype(str), "_", "T")
    for dtype in (np.float64, "datetime64[us]"):
        try:
            return values.astype(dtype)
        except (TypeError, ValueError):
            continue
    return values
