"""The regular divisions of a calendar on which dated steps can lie.

Each frequency numbers its slots by integers, from 0 at the first step of a record.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msx.cf.calendars import DAYS_360, Calendar


class Places(NamedTuple):
    """Where slots fall in the year."""

    year: np.ndarray
    #: Slots with the same phase share a climatological value. Phases rise through the year.
    phase: np.ndarray
    #: A few phases together; annual means are built from the means of parts.
    part: np.ndarray
    #: How far a slot lies from the centre of its phase, in phases, if steps drift through the year.
    drift: np.ndarray | None = None


@dataclass(frozen=True)
class MonthFrequency:
    """Steps of whole months: monthly, seasonal, yearly or decadal data."""

    calendar: Calendar
    first: int
    #: The months in each step, from the first on. They repeat, and most data has only one length.
    lengths: tuple[int, ...]

    @property
    def step(self) -> float:
        return sum(self.lengths) / len(self.lengths) / 12

    @property
    def name(self) -> str:
        months, *others = self.lengths
        usual = {1: "monthly", 12: "yearly", 120: "decadal"}
        other = f"{months}-monthly" if months < 12 else f"{months // 12}-yearly"
        return "seasonal" if others else usual.get(months, other)

    def first_months(self, slots: np.ndarray) -> np.ndarray:
        """The number of the month with which each slot begins."""
        turns, place = np.divmod(slots, len(self.lengths))
        return self.first + turns * sum(self.lengths) + np.cumsum([0, *self.lengths])[place]

    def middle_months(self, slots: np.ndarray) -> np.ndarray:
        """The number of the month in which each slot has its middle."""
        return (self.first_months(slots) + self.first_months(slots + 1)) // 2

    def starts(self, slots: np.ndarray) -> np.ndarray:
        return self.calendar.month_start(self.first_months(slots)).astype(np.float64)

    def labels(self, slots: np.ndarray) -> np.ndarray:
        year, month = np.divmod(self.first_months(slots), 12)
        return year + month / 12

    def places(self, slots: np.ndarray) -> Places:
        year, month = np.divmod(self.middle_months(slots), 12)
        phase = np.searchsorted(np.unique(self.middle_months(np.arange(12)) % 12), month)
        return Places(year, phase, phase)


@dataclass(frozen=True)
class AnchoredFrequency:
    """A fixed number of steps that start afresh each year: pentads, dekads, 8-day composites."""

    calendar: Calendar
    first: int
    per_year: int

    @property
    def step(self) -> float:
        return 1 / self.per_year

    @property
    def name(self) -> str:
        usual = {73: "pentad", 72: "pentad", 52: "weekly", 46: "8-day", 36: "10-day"}
        usual |= {24: "half-monthly", 23: "16-day"}
        return usual.get(self.per_year, f"{self.per_year}-a-year")

    def starts(self, slots: np.ndarray) -> np.ndarray:
        year, phase = np.divmod(self.first + slots, self.per_year)
        if self.per_year in (24, 36, 72):
            month, within = np.divmod(phase, self.per_year // 12)
            return self.calendar.join(12 * year + month, within * 360 / self.per_year)
        if self.per_year in (23, 46, 52, 73) and self.calendar != DAYS_360:
            return self.calendar.join(12 * year, phase * round(365 / self.per_year))
        return self.calendar.from_years(self.labels(slots))

    def labels(self, slots: np.ndarray) -> np.ndarray:
        year, phase = np.divmod(self.first + slots, self.per_year)
        return year + phase / self.per_year

    def places(self, slots: np.ndarray) -> Places:
        year, phase = np.divmod(self.first + slots, self.per_year)
        return Places(year, phase, phase)


@dataclass(frozen=True)
class FixedFrequency:
    """Steps of a fixed length: hourly, daily or weekly data."""

    calendar: Calendar
    first: float
    days: float

    @property
    def step(self) -> float:
        return self.days / self.calendar.year_length

    @property
    def name(self) -> str:
        for days, name in ((1, "daily"), (7, "weekly"), (1 / 24, "hourly")):
            if self.days == days:
                return name
        for per_day, unit in ((1, "day"), (24, "hourly"), (1440, "minute")):
            if self.days * per_day > 0.999:
                return f"{self.days * per_day:.4g}-{unit}"
        return f"{self.days * 86400:.4g}-second"

    def starts(self, slots: np.ndarray) -> np.ndarray:
        return self.first + self.days * slots

    def labels(self, slots: np.ndarray) -> np.ndarray:
        return self.calendar.to_years(self.starts(slots))

    def places(self, slots: np.ndarray) -> Places:
        middle = self.starts(slots) + self.days / 2
        per_day = round(1 / self.days)
        if abs(per_day * self.days - 1) > 1e-9:
            year, share = np.divmod(self.calendar.to_years(middle), 1)
            phases = min(int(1 / self.step), 52)
            phase, within = np.divmod(share * phases, 1)
            return Places(year.astype(int), phase.astype(int), phase.astype(int), within - 0.5)
        number, offset = self.calendar.split(middle)
        year, month = np.divmod(number, 12)
        day, clock = np.divmod((offset * per_day).astype(int), per_day)
        if self.calendar != DAYS_360:
            day = np.where(month == 1, np.minimum(day, 27), day)  # 29 February goes with the 28th
        # Half months; or times of day in a month, so that missing nights do not warm it.
        part = 2 * month + (day >= 15) if per_day == 1 else 4 * month + 4 * clock // per_day
        return Places(year, (31 * month + day) * per_day + clock, part)


@dataclass(frozen=True)
class WeekdayFrequency:
    """Days from Monday to Friday. `first` counts such days from a Monday."""

    calendar: Calendar
    first: int
    name = "weekday"
    step = 7 / 5 / 365.2425
    #: Day 2 of the proleptic Gregorian calendar is a Monday.
    MONDAY = 2

    def starts(self, slots: np.ndarray) -> np.ndarray:
        week, day = np.divmod(self.first + slots, 5)
        return (self.MONDAY + 7 * week + day).astype(np.float64)

    def labels(self, slots: np.ndarray) -> np.ndarray:
        return self.calendar.to_years(self.starts(slots))

    def places(self, slots: np.ndarray) -> Places:
        year, _, part, _ = FixedFrequency(self.calendar, 0.0, 1.0).places(self.starts(slots))
        return Places(year, part, part)  # no date is a weekday every year


Frequency = MonthFrequency | AnchoredFrequency | FixedFrequency | WeekdayFrequency
