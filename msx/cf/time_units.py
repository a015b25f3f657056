"""CF time units ("days since 1850-01-01"), with the spellings that cftime and xarray refuse."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.calendars import DAYS_360, GREGORIAN, NOLEAP, STANDARD, Calendar

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_PER_DAY = {
    "week": 1 / 7,
    **dict.fromkeys(("day", "d"), 1.0),
    **dict.fromkeys(("hour", "hr", "h"), 24.0),
    **dict.fromkeys(("minute", "min"), 1440.0),
    **dict.fromkeys(("second", "sec", "s"), 86400.0),
    **dict.fromkeys(("millisecond", "msec", "ms"), 86400e3),
    **dict.fromkeys(("microsecond", "us"), 86400e6),
    **dict.fromkeys(("nanosecond", "ns"), 86400e9),
}
_MONTHS = {"month": 1, "mon": 1, "year": 12, "yr": 12, "common_year": 12, "calendar_year": 12}
_SINCE = re.compile(r"\s*(\w+)\s+(?:since|after|from)\s+(.*\S)\s*", re.IGNORECASE)
_MEAN_YEAR = 365.242198781
#: Further abbreviations in the units of rates, such as "mm/mo".
_ABBREVIATIONS = {"dy": "day", "wk": "week", "mo": "month", "mth": "month", "y": "year"}
_CLOCK = (
    r"(?:(?:[ t_:]+|(?<=\d{8}))(?P<hour>\d\d?)"
    r"(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc|gmt)?"
    r"(?:(?P<zone>(?(hour)[ +-]|(?:\+|(?<= )-))\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
#: The ways of writing an origin. The first that fits, and gives a month and a day, is taken.
_DATES = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",
    r"(?P<year>-?\d+)(?P<mark>[-/.]| (?=\d\d? ))(?P<month>\d\d?)(?:(?P=mark)(?P<day>\d\d?))?",
    r"(?P<year>\d{4}) (?P<month>\d\d?)(?![\d:])",
    r"(?P<year>-?\d{1,5})",
    r"(?P<day>\d\d?)[-/. ](?P<month>\d\d?)[-/. ](?P<year>\d{4})",
    r"(?P<month>\d\d?)[-/. ](?:(?P<day>\d\d?)[-/. ])?(?P<year>\d{4})",
    r"(?:(?P<day>\d\d?)(?:st|nd|rd|th)?[- ]*)?(?P<month>[a-z]{3,})[-., ]*"
    r"(?P<year>\d+)(?![\d,]| \d{4})",
    r"(?P<month>[a-z]{3,})\.? +(?P<day>\d\d?)(?:st|nd|rd|th)?,? +(?P<year>\d+)",
    r"(?P<year>\d{4})[- ](?P<month>[a-z]{3,})(?:[- ](?P<day>\d\d?))?",
)


def days_in(unit: str) -> float:
    """The days in a unit of time, with months and years of their mean length; 0 for other units."""
    word = _singular(unit.strip())
    word = _ABBREVIATIONS.get(word, word)
    if word in _PER_DAY:
        return 1 / _PER_DAY[word]
    thousands = {"kyr": 12e3, "myr": 12e6}
    return (_MONTHS | thousands).get(word, 0) * _MEAN_YEAR / 12


def counts_from_a_date(units: object) -> bool:
    """Whether `units` has the form "<unit of time> since <something>"."""
    match = _SINCE.fullmatch(str(units))
    return match is not None and is_unit_of_time(match[1])


def is_unit_of_time(word: object) -> bool:
    """Whether `word` is a bare unit such as "days"."""
    return _singular(str(word).strip()) in {*_PER_DAY, *_MONTHS}


def _singular(unit: str) -> str:
    unit = unit.lower()
    return unit if unit in _PER_DAY else unit.removesuffix("s")


def stated_calendar(attrs: Mapping[Any, Any]) -> Calendar | None:
    """The calendar that a variable's attributes name, if they name one."""
    for key in ("calendar", "calendar_type"):
        if str(attrs.get(key, "")).strip().lower() not in ("", "none"):
            return Calendar.named(attrs[key])
    return None


@dataclass(frozen=True)
class TimeUnits:
    """A unit of time, and the origin as written: a month number, and days into that month.

    A time zone is not applied, as the local date says which day, month or year is meant.
    """

    unit: str
    month: int
    offset: float
    #: The origin as it is written, if that is not as CF asks or has a time zone.
    unusual: str = ""
    #: Whether the origin's day and month could be the other way round.
    ambiguous: bool = False

    @classmethod
    def parse(cls, units: str) -> TimeUnits:
        """Read units for which `counts_from_a_date` holds."""
        unit, origin = _SINCE.findall(units)[0]
        months = {name[:3].lower(): number for number, name in enumerate(MONTH_NAMES, 1)}
        for pattern in _DATES:
            if not (match := re.fullmatch(pattern + _CLOCK, origin.lower())):
                continue
            word = match.groupdict().get("month") or "1"
            month = int(word) if word.isdigit() else months.get(word[:3], 13)
            day = int(match.groupdict().get("day") or 1)
            if month > 12 or day > 31 or int(match["hour"] or 0) > 24:
                continue
            if month == 0:  # "0000-00-00" is meant as the start of the year
                month, day = 1, max(day, 1)
            hour, minute, second, zone, zone_minute = (
                float(match[part] or 0)
                for part in ("hour", "minute", "second", "zone", "zone_minute")
            )
            offset = day - 1 + (hour + minute / 60 + second / 3600) / 24
            number = 12 * int(match["year"]) + month - 1
            iso = re.match(r"-?\d{1,5}-\d\d?-\d\d?(?!\d)", origin) and not (zone or zone_minute)
            ambiguous = pattern == _DATES[4] and month != day <= 12
            return cls(_singular(unit), number, offset, "" if iso else origin, ambiguous)
        raise ValueError(
            f"cannot read the date in the time units {units!r}; write the `units` attribute as "
            f"in '{unit} since 1950-01-01'"
        )

    def assumptions(
        self, name: Hashable, calendar: Calendar, stated: Calendar | None
    ) -> Assumptions:
        """What is open in dating the variable `name` by these units, in this calendar."""
        found, origin = [], self.origin(calendar)
        date = calendar.text(float(origin))
        settle = f"write its `units` attribute as in '{self.unit}s since YYYY-MM-DD'"
        if self.month >= 0 and calendar.split(origin)[0] != self.month:
            text = f"{name!r} counts from {date}, as the {calendar.name} calendar lacks its origin"
            found.append(Assumption(text, f"set its `calendar` attribute, or {settle}"))
        elif self.unusual:
            text = f"{name!r} counts from {date}, which it writes as {self.unusual!r}"
            found.append(Assumption(text, f"if not, {settle}" * self.ambiguous))
        if stated is None and calendar in (NOLEAP, DAYS_360):
            found.append(Assumption(f"{name!r} is in the {calendar.name} calendar"))
        return tuple(found)

    @property
    def counts_months(self) -> bool:
        """Whether the unit is the calendar month or year, and so of no fixed length."""
        return self.unit in _MONTHS

    def origin(self, calendar: Calendar) -> np.ndarray:
        """The moment of zero. As in cftime, 1 BC is written -1 in the calendars with no year 0."""
        skips_zero = self.month < 0 and calendar.name in ("standard", "julian")
        return calendar.join(self.month + 12 * skips_zero, self.offset)

    def to_days(self, values: np.ndarray, calendar: Calendar) -> np.ndarray:
        """The moments that `values` stand for."""
        numbers = np.asarray(values, dtype=np.float64)
        origin = self.origin(calendar)
        if not self.counts_months:
            return origin + numbers / _PER_DAY[self.unit]
        months = numbers * _MONTHS[self.unit]
        # A twelfth of a year in single precision falls just short of the month it means.
        whole = np.round(months)
        months = np.where(np.abs(months - whole) < 0.005, whole, months)
        return calendar.from_months(calendar.to_months(origin) + months)

    def from_days(self, days: np.ndarray, calendar: Calendar) -> np.ndarray:
        """The inverse of `to_days`."""
        origin = self.origin(calendar)
        if self.counts_months:
            return (calendar.to_months(days) - calendar.to_months(origin)) / _MONTHS[self.unit]
        return (days - origin) * _PER_DAY[self.unit]

    def calendar_of(self, values: np.ndarray, stated: Calendar | None) -> Calendar:
        """The stated calendar; else the one in which the stamps keep their place in the month."""
        # The standard calendar has no year 0, so whoever counts from it means the proleptic one.
        usual = GREGORIAN if 0 <= self.month < 12 else STANDARD
        if stated is not None:
            return usual if stated == STANDARD else stated
        if self.counts_months or np.size(values) < 12:
            return usual
        for calendar in (usual, NOLEAP, DAYS_360):
            try:
                months = calendar.to_months(self.to_days(values, calendar))
            except ValueError:  # a stamp that is no date is refused where it is used as one
                break
            for place in (0.0, 0.5):
                away = (months - place + 0.5) % 1 - 0.5
                if np.abs(away).max() < 0.07 and np.ptp(months) > 6:
                    return calendar
        return usual
