"""The CF calendars of cftime, for whole arrays at once.

A moment is a float count of days from the start of year 0; a month is numbered
``12 * year + month - 1``. Years are astronomical, so year 0 precedes year 1 in every calendar.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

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
        """Decimal years."""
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
