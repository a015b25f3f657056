"""Read what the values of a time coordinate mean, in whichever way they are written."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from msx.field.time.calendar import DAYS_360, GREGORIAN, NOLEAP, STANDARD, Calendar, whole_part
from msx.field.time.date_objects import dates_like, from_dates
from msx.field.time.time_units import TimeUnits, counts_from_a_date, stated_calendar

Convert = Callable[[np.ndarray], np.ndarray]

_YEAR_NAME = re.compile(r"(.*_)?(year|yr)s?", re.IGNORECASE)
_YEAR_UNITS = re.compile(
    r"((decimal|calendar|fractional)[ _])?(years?|yrs?|a)([ _]?\(?(a\.?d\.?|c\.?e\.?)\)?)?"
)
_AGE_UNITS = re.compile(r"(cal\w* )?(k?)(years?|yrs?|a)[ _]?(b\.?p\.?|before (present|1950))")
_PLAUSIBLE_YEARS = (800, 3000)


@dataclass(frozen=True)
class StampFormat:
    """How the values of a dated coordinate map to moments of a calendar, and back."""

    calendar: Calendar
    to_days: Convert
    #: None where stamps are evenly spaced numbers, so that new ones are found by interpolation.
    from_days: Convert | None = None
    #: Given for decimal years, in which a month is a twelfth whatever its length.
    to_years: Convert | None = None

    def to_months(self, values: np.ndarray) -> np.ndarray:
        """Fractional month numbers."""
        if self.to_years is not None:
            return 12 * self.to_years(values)
        return self.calendar.to_months(self.to_days(values))


def find_format(
    name: Hashable, variable: xr.Variable, values: np.ndarray, is_time: bool
) -> StampFormat | None:
    """How to date `values`, if they are dates. `is_time`: the name or attributes say so."""
    if values.dtype.kind in "MO":
        return _read_dates(variable, values)
    if values.dtype.kind == "m":
        return None
    units = str(variable.attrs.get("units", "")).strip()
    if counts_from_a_date(units):
        since = TimeUnits.parse(units)
        calendar = since.calendar_of(values, stated_calendar(variable.attrs))
        back = None if since.counts_months else partial(since.from_days, calendar=calendar)
        return StampFormat(calendar, partial(since.to_days, calendar=calendar), back)

    units = units.lower()
    if age := _AGE_UNITS.fullmatch(units):
        return _read_years(values, None, 1950.0, -1000.0 if age[2] else -1.0)
    layout = re.sub(r"%y", "yyyy", units).replace("%m", "mm").replace("%d", "dd")
    says_nothing = units in ("", "1", "none", "unitless", "-")
    if not (says_nothing or "yyyy" in layout or _YEAR_UNITS.fullmatch(units)):
        return None
    stated = stated_calendar(variable.attrs)
    for pattern in ("yyyymmddhh", "yyyymmdd", "yyyymm"):
        low, high = (year * 10 ** (len(pattern) - 4) for year in _PLAUSIBLE_YEARS)
        if pattern in layout:
            if form := _read_digits(values, pattern, stated):
                return form
            raise ValueError(
                f"the units of {name!r} say {pattern.upper()}, but not all of its values are "
                "such dates; mend the values or the `units` attribute"
            )
        fits = low <= values.min() and values.max() < high
        # In a model's early years, the jump from December to January gives YYYYMM away.
        fits |= is_time and pattern == "yyyymm" and np.any(np.diff(np.sort(values)) == 89)
        if says_nothing and fits and (form := _read_digits(values, pattern, stated)):
            return form
    plausible = _PLAUSIBLE_YEARS[0] <= values.min() and values.max() <= _PLAUSIBLE_YEARS[1]
    plausible |= abs(12 * _middle_space(values) - 1) < 0.025
    if not says_nothing or _YEAR_NAME.fullmatch(str(name)) or (is_time and plausible):
        return _read_years(values, stated)
    return None


def _read_dates(variable: xr.Variable, values: np.ndarray) -> StampFormat:
    days, own = from_dates(values)
    calendar, shift = own, 0.0
    units = variable.encoding.get("units")
    if counts_from_a_date(units) and "calendar" not in variable.encoding:
        # xarray took a file without a calendar to be in the standard one. It may not be.
        since = TimeUnits.parse(str(units))
        likely = since.calendar_of(since.from_days(days, STANDARD), None)
        if own in (STANDARD, GREGORIAN) and likely in (NOLEAP, DAYS_360):
            origin = (since.month, since.offset)
            calendar, shift = likely, float(likely.join(*origin) - STANDARD.join(*origin))

    def from_days(moments: np.ndarray) -> np.ndarray:
        return dates_like(values, moments - shift, own)

    return StampFormat(calendar, lambda dates: from_dates(dates)[0] + shift, from_days)


def _read_years(
    values: np.ndarray, stated: Calendar | None, origin: float = 0.0, scale: float = 1.0
) -> StampFormat:
    def to_years(numbers: np.ndarray) -> np.ndarray:
        return origin + scale * numbers.astype(np.float64)

    def in_calendar(calendar: Calendar) -> StampFormat:
        return StampFormat(
            calendar, lambda numbers: calendar.from_years(to_years(numbers)), None, to_years
        )

    space = _middle_space(to_years(values))
    if stated is not None or not 0 < space < 0.005:
        return in_calendar(stated or GREGORIAN)

    # Days as fractions of a year: take the length of year that makes the steps even.
    first = np.floor(to_years(values).min())

    def in_quarter_days(numbers: np.ndarray) -> np.ndarray:
        return GREGORIAN.from_years(first) + 365.25 * (to_years(numbers) - first)

    def unevenness(form: StampFormat) -> float:
        ticks = form.to_days(values) * (1 if space > 0.0025 else 24)
        return round(float(np.std((ticks - ticks[0] + 0.5) % 1)), 2)

    forms = [in_calendar(calendar) for calendar in (GREGORIAN, NOLEAP, DAYS_360)]
    return min([*forms, StampFormat(GREGORIAN, in_quarter_days, None, to_years)], key=unevenness)


def _middle_space(values: np.ndarray) -> float:
    return float(np.median(np.diff(np.sort(values)))) if values.size > 1 else 0.0


def _read_digits(values: np.ndarray, pattern: str, stated: Calendar | None) -> StampFormat | None:
    """Read numbers such as 195101 or 19510131; None if any of them is no date."""
    scale = {"yyyymm": 1, "yyyymmdd": 100, "yyyymmddhh": 10_000}[pattern]

    def fields(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        head, rest = np.divmod(numbers.astype(np.float64), scale)
        year, month = np.divmod(whole_part(head, 100), 100)
        if pattern == "yyyymmddhh":
            rest = rest // 100 + rest % 100 / 24
        return year, month, np.zeros_like(rest) if pattern == "yyyymm" else rest - 1

    def to_days(numbers: np.ndarray) -> np.ndarray:
        year, month, offset = fields(numbers)
        return calendar.join(12 * year + month - 1, offset)

    def from_days(days: np.ndarray) -> np.ndarray:
        month, offset = calendar.split(days + 1e-7)
        rest = {1: 0, 100: offset + 1, 10_000: 100 * (offset // 1 + 1) + offset % 1 * 24}[scale]
        return np.round((100 * (month // 12) + month % 12 + 1) * scale + rest, 4)

    year, month, offset = fields(values)
    if np.any((month < 1) | (month > 12) | (offset < 0)):
        return None
    february = np.floor(offset[(month == 2) & (year % 4 == 0)])
    skips_leap_days = np.median(offset % 28) > 0 and {0, 27} <= set(february) and 28 not in february
    usual = (NOLEAP, GREGORIAN) if skips_leap_days else (GREGORIAN,)
    for calendar in (stated,) if stated else (*usual, STANDARD, DAYS_360):
        if np.array_equal(calendar.split(to_days(values))[0], 12 * year + month - 1):
            return StampFormat(calendar, to_days, from_days)
    return None
