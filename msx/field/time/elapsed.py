"""Date an axis that counts plain days or months, so that its seasons can be dealt with."""

from dataclasses import replace

import numpy as np

from msx.field.time.calendar import DAYS_360, GREGORIAN, NOLEAP, Calendar
from msx.field.time.stamp_format import StampFormat, read_counts
from msx.field.time.stamps import Stamps
from msx.field.time.time_units import TimeUnits, is_unit_of_time, stated_calendar

_ORIGINS = ("time_origin", "origin", "reference_time", "reference_date", "base_date")


def dated_by_length(stamps: Stamps) -> Stamps:
    """Undated stamps that span years in sub-annual steps, dated; any others as they are.

    Without an origin among the attributes, the first step is taken to open a year.
    """
    attrs, values = stamps.variable.attrs, stamps.values
    unit = "days" if values.dtype.kind == "m" else str(attrs.get("units") or stamps.name).strip()
    if stamps.format is not None or not is_unit_of_time(unit) or values.size < 3:
        return stamps
    since, stated = TimeUnits.parse(f"{unit} since 0000-01-01"), stated_calendar(attrs)

    def numbers(given: np.ndarray) -> np.ndarray:
        return replace(stamps, values=given).numbers

    per_unit = 365 / 12 if since.counts_months else 1 / since.from_days(np.ones(()), NOLEAP)
    days = np.unique(stamps.numbers) * per_unit
    if np.ptp(days) < 700 or np.median(np.diff(days)) > 185:
        return stamps
    for key in _ORIGINS:
        if isinstance(attrs.get(key), str) and values.dtype.kind != "m":
            since = TimeUnits.parse(f"{unit} since {attrs[key]}")
            return replace(stamps, format=read_counts(values, since, stated))

    month = 365 / 12 if since.counts_months else _length_of_a_month(days)
    calendar = stated or (NOLEAP if month else _calendar_of(days))
    year = np.floor(days[0] / (12 * month if month else calendar.year_length) + 0.01)

    def to_years(given: np.ndarray) -> np.ndarray:
        return year + ((numbers(given) * per_unit - days[0]) / month + 0.4) / 12

    def to_days(given: np.ndarray) -> np.ndarray:
        if month:
            return calendar.from_years(to_years(given))
        return calendar.from_years(year) + numbers(given) * per_unit - days[0]

    form = StampFormat(calendar, to_days, None, to_years if month else None, knows_months=False)
    return replace(stamps, format=form)


def _length_of_a_month(days: np.ndarray) -> float:
    """The mean length of a month, if the steps are whole months; else 0."""
    months = np.diff(days) / 30.3
    if months.min() < 0.9 or np.abs(months / np.round(months) - 1).max() > 0.08:
        return 0.0
    length = float(np.ptp(days) / np.round(months).sum())
    return length if 29.9 < length < 30.6 else 0.0


def _calendar_of(days: np.ndarray) -> Calendar:
    """The calendar in which the record is a whole number of years."""
    step = float(np.median(np.diff(days)))
    for calendar in (GREGORIAN, NOLEAP, DAYS_360):
        years = (np.ptp(days) + step) / calendar.year_length
        if abs(years - round(years)) * calendar.year_length < 1:
            return calendar
    return GREGORIAN
