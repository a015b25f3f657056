"""The CF calendars as arithmetic on arrays.

A moment is a float count of days from the start of year 0; a month is numbered
``12 * year + month - 1``. Years are astronomical, so year 0 precedes year 1 in every calendar.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
from numpy.typing import ArrayLike

_NAMES = {
    "standard": ("standard", "gregorian", "mixed"),
    "proleptic_gregorian": ("proleptic_gregorian", "proleptic", "iso8601", "tai", "utc"),
    "julian": ("julian",),
    "noleap": ("noleap", "no_leap", "365", "365_day", "365_days", "365day", "365days"),
    "all_leap": ("all_leap", "allleap", "366", "366_day", "366_days", "366day", "366days"),
    "360_day": ("360_day", "360", "360_days", "360day", "360days", "360d"),
}
_YEAR_LENGTH = {"julian": 365.25, "noleap": 365.0, "all_leap": 366.0, "360_day": 360.0}
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
REFORM_MONTH = 12 * 1582 + 9  # in the standard calendar, 15 October 1582 follows the 4th
_UNIX_EPOCH = 719528
_MS_PER_DAY = 86_400_000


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
        return _YEAR_LENGTH.get(self.name, 365.2425)

    def month_start(self, month: ArrayLike) -> np.ndarray:
        """The day on which each numbered month begins."""
        number = np.asarray(month, dtype=np.int64)
        if self.name == "360_day":
            return 30 * number
        year, within = np.divmod(number, 12)
        common = 365 * year + _DAYS_BEFORE[within]
        februaries = year + (within >= 2)
        if self.name == "noleap":
            return common
        if self.name == "all_leap":
            return common + februaries
        fourth = common + (februaries + 3) // 4
        julian = fourth - 2
        gregorian = fourth - (februaries + 99) // 100 + (februaries + 399) // 400
        if self.name == "standard":
            return np.where(number <= REFORM_MONTH, julian, gregorian)
        return julian if self.name == "julian" else gregorian

    def join(self, month: ArrayLike, offset: ArrayLike) -> np.ndarray:
        """The moment `offset` days after the 1st of `month`, as the date is written."""
        written = np.asarray(offset, dtype=np.float64)
        return self.month_start(month) + written - self._skipped(month, written >= 14)

    def split(self, days: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `join`."""
        moment = np.asarray(days, dtype=np.float64)
        month = np.floor(moment * (12 / self.year_length)).astype(np.int64)
        while np.any(
            move := (moment >= self.month_start(month + 1)).astype(np.int64)
            - (moment < self.month_start(month))
        ):
            month = month + move
        offset = moment - self.month_start(month)
        return month, offset + self._skipped(month, offset >= 4)

    def to_months(self, days: ArrayLike) -> np.ndarray:
        """Month numbers with the elapsed share of the month as their fraction."""
        month, offset = self.split(days)
        return month + offset / self._last_day(month)

    def from_months(self, months: ArrayLike) -> np.ndarray:
        """The inverse of `to_months`."""
        month = np.floor(months).astype(np.int64)
        return self.join(month, (np.asarray(months) - month) * self._last_day(month))

    def to_years(self, days: ArrayLike) -> np.ndarray:
        """Decimal years."""
        year = self.split(days)[0] // 12
        start = self.month_start(12 * year)
        return year + (np.asarray(days) - start) / (self.month_start(12 * year + 12) - start)

    def from_years(self, years: ArrayLike) -> np.ndarray:
        """The inverse of `to_years`."""
        year = np.floor(years).astype(np.int64)
        start = self.month_start(12 * year)
        return start + (np.asarray(years) - year) * (self.month_start(12 * year + 12) - start)

    def text(self, day: float) -> str:
        """One moment as an ISO date, with the time of day unless that is midnight."""
        whole, second = divmod(round(float(day) * 86400), 86400)
        month, offset = self.split(whole)
        date = f"{int(month) // 12:04d}-{int(month) % 12 + 1:02d}-{int(offset) + 1:02d}"
        clock = f" {second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}"
        return date + (clock if second else "")

    def to_cftime(self, days: np.ndarray, year_zero: bool | None = None) -> np.ndarray:
        """cftime objects, to the millisecond. `year_zero` is their `has_year_zero`."""
        whole, ms = np.divmod(np.round(days.ravel() * _MS_PER_DAY).astype(np.int64), _MS_PER_DAY)
        month, offset = self.split(whole)
        year = month // 12
        if year_zero is None:
            year_zero = self.name not in ("standard", "julian") or bool((year < 1).any())
        if not year_zero:
            year = year - (year < 1)
        fields = [year, month % 12 + 1, offset.astype(np.int64) + 1]
        fields += [ms // 3_600_000, ms // 60_000 % 60, ms // 1000 % 60, ms % 1000 * 1000]
        kind: Any = type(cftime.num2date(0, "days since 2000-01-01", self.name))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)
            dates = [kind(*row, has_year_zero=year_zero) for row in np.transpose(fields).tolist()]
        return np.array(dates, dtype=object).reshape(days.shape)

    def to_dates(self, days: np.ndarray) -> np.ndarray:
        """Dates of the type xarray would choose: datetime64 where it fits, else cftime."""
        first, last = GREGORIAN.month_start([12 * 1678, 12 * 2262])
        if self in (STANDARD, GREGORIAN) and np.all((days >= first) & (days < last)):
            return to_datetime64(days).astype("datetime64[ns]")
        return self.to_cftime(days)

    def _skipped(self, month: ArrayLike, late: np.ndarray) -> np.ndarray:
        return 10 * ((np.asarray(month) == REFORM_MONTH) & late & (self.name == "standard"))

    def _last_day(self, month: np.ndarray) -> np.ndarray:
        length = self.month_start(month + 1) - self.month_start(month)
        return length + self._skipped(month, np.array(True))


STANDARD = Calendar("standard")
GREGORIAN = Calendar("proleptic_gregorian")
NOLEAP = Calendar("noleap")
DAYS_360 = Calendar("360_day")


def to_datetime64(days: np.ndarray) -> np.ndarray:
    """Moments of the proleptic Gregorian calendar as datetime64[ms]."""
    return np.round((days - _UNIX_EPOCH) * _MS_PER_DAY).astype(np.int64).astype("datetime64[ms]")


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
