"""Read what the values of a time coordinate mean, in whichever way they are written."""

import re
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf.ages import names_a_present, read_ages
from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.calendars import (
    DAYS_360,
    GREGORIAN,
    NOLEAP,
    STANDARD,
    Calendar,
    dates_like,
    from_dates,
    whole_part,
)
from msx.cf.criteria import has_name
from msx.cf.time_units import TimeUnits, counts_from_a_date, is_unit_of_time, stated_calendar

Convert = Callable[[np.ndarray], np.ndarray]

_YEAR_UNITS = re.compile(
    r"((decimal|calendar|fractional)[ _])?(years?|yrs?|a)([ _]?\(?(a\.?d\.?|c\.?e\.?)\)?)?"
)
PLAUSIBLE_YEARS = (800, 3000)


@dataclass(frozen=True)
class StampFormat:
    """How the values of a dated coordinate map to moments of a calendar, and back."""

    calendar: Calendar
    to_days: Convert
    #: None where stamps are evenly spaced numbers, so that new ones are found by interpolation.
    from_days: Convert | None = None
    #: Given for decimal years, in which a month is a twelfth whatever its length.
    to_years: Convert | None = None
    #: False where only the length of the year is known, and not where it begins.
    knows_months: bool = True
    #: True where a stamp names a whole month, as 195102 does, and not a moment.
    names_months: bool = False
    assumptions: Assumptions = ()

    def assuming(self, text: str) -> "StampFormat":
        """The same format, with one more assumption."""
        return replace(self, assumptions=(*self.assumptions, Assumption(text)))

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
        return _read_dates(name, variable, values)
    if values.dtype.kind == "m":
        return None
    units = str(variable.attrs.get("units", "")).strip()
    if counts_from_a_date(units):
        return read_counts(name, values, TimeUnits.parse(units), stated_calendar(variable.attrs))
    if ages := read_ages(name, variable.attrs, values):
        of_ages, (origin, scale) = _read_years(values, None, *ages), ages
        way = "backwards" if scale < 0 else "forwards"
        declared = scale < 0 and names_a_present(units)
        return of_ages if declared else of_ages.assuming(f"{name!r} counts {way} from {origin:g}")
    units, stated = units.lower(), stated_calendar(variable.attrs)
    layout = _layout(units)
    says_nothing = units in ("", "1", "none", "unitless", "-", "date")
    if "yyyyddd" in layout:
        return _read_days_of_years(stated)
    for pattern in ("yyyymmddhh", "yyyymmdd", "yyyymm"):
        low, high = (year * 10 ** (len(pattern) - 4) for year in PLAUSIBLE_YEARS)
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
        # A "month" or "day" that jumps at New Year is no count.
        mislabelled = is_time or is_unit_of_time(units)
        mislabelled = mislabelled and np.ptp(values) > 10 ** (len(pattern) - 4)
        mislabelled = mislabelled and np.ptp(values) > 3 * values.size * _middle_space(values)
        if (
            (says_nothing or mislabelled)
            and fits
            and (form := _read_digits(values, pattern, stated))
        ):
            return form.assuming(f"{name!r} holds dates as {pattern.upper()}")
    if "yyyy" in layout or _YEAR_UNITS.fullmatch(units):
        return _read_years(values, stated)
    plausible = PLAUSIBLE_YEARS[0] <= values.min() and values.max() <= PLAUSIBLE_YEARS[1]
    plausible |= abs(12 * _middle_space(values) - 1) < 0.025
    if says_nothing and (has_name("year", name) or (is_time and plausible)):
        return _read_years(values, stated).assuming(f"{name!r} holds calendar years")
    return None


def _layout(units: str) -> str:
    """Units such as "%Y%m%d", "YYYYMO" or "yyyy-mm-dy" in the letters of "yyyymmddhh"."""
    fields = {
        "yyyy": r"%y|y{4}|ccyy|(?:year|yr)(?=[-_/]?m[mo])",
        "mm": r"%m|(?<=yyyy)[-_/]?m(?:onth|on|[mon])",
        "ddd": r"%j|(?<=yyyy)[-_/]?(?:ddd|doy|jjj)",
        "dd": r"%d|(?<=yyyymm)[-_/]?d(?:ay|[day])",
        "hh": r"%h|(?<=yyyymmdd)h[hr]",
    }
    for letters, spellings in fields.items():
        units = re.sub(spellings, letters, units)
    return units


def _read_days_of_years(stated: Calendar | None) -> StampFormat:
    """Read numbers such as 1951032."""
    calendar = stated or GREGORIAN

    def to_days(numbers: np.ndarray) -> np.ndarray:
        year, day = np.divmod(numbers.astype(np.float64), 1000)
        return calendar.from_years(year) + day - 1

    def from_days(days: np.ndarray) -> np.ndarray:
        year = np.floor(calendar.to_years(days))
        return 1000 * year + days - calendar.from_years(year) + 1

    return StampFormat(calendar, to_days, from_days)


def read_counts(
    name: Hashable, values: np.ndarray, since: TimeUnits, stated: Calendar | None
) -> StampFormat:
    """The format of numbers that count from a date."""
    calendar = since.calendar_of(values, stated)
    back = None if since.counts_months else partial(since.from_days, calendar=calendar)
    to_days = partial(since.to_days, calendar=calendar)
    return StampFormat(
        calendar, to_days, back, assumptions=since.assumptions(name, calendar, stated)
    )


def _read_dates(name: Hashable, variable: xr.Variable, values: np.ndarray) -> StampFormat:
    days, own = from_dates(values)
    calendar, shift, assumptions = own, 0.0, Assumptions()
    if counts_from_a_date(units := variable.encoding.get("units")):
        since = TimeUnits.parse(str(units))
        shift = _shift_of_origin(str(units), since, own) if since.unusual else 0.0
        if "calendar" not in variable.encoding and own in (STANDARD, GREGORIAN):
            # xarray took a file without a calendar to be in the standard one. It may not be.
            likely = since.calendar_of(since.from_days(days + shift, STANDARD), None)
            if likely in (NOLEAP, DAYS_360):
                calendar = likely
                shift += float(since.origin(likely) - since.origin(STANDARD))
        stated = own if "calendar" in variable.encoding else None
        assumptions = since.assumptions(name, calendar, stated)

    def to_days(dates: np.ndarray) -> np.ndarray:
        moments = from_dates(dates)[0] + shift
        return np.round(moments * 86400) / 86400 if shift % 1 else moments  # midnight stays so

    def from_days(moments: np.ndarray) -> np.ndarray:
        return dates_like(values, moments - shift, own)

    are_periods = variable.dtype.kind == "O" and isinstance(variable.values.flat[0], pd.Period)
    return StampFormat(
        calendar, to_days, from_days, names_months=are_periods, assumptions=assumptions
    )


def _shift_of_origin(units: str, since: TimeUnits, calendar: Calendar) -> float:
    """The days by which xarray, in decoding to UTC or misreading the origin, moved the dates."""
    zero = xr.Dataset({"zero": ("step", [0], {"units": units, "calendar": calendar.name})})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        decoded = from_dates(xr.decode_cf(zero)["zero"].to_numpy())[0]
    return round(float(since.origin(calendar) - decoded[0]) * 1440) / 1440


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
            return StampFormat(calendar, to_days, from_days, names_months=pattern == "yyyymm")
    return None
