"""The steps of a record by year and by calendar month, or by season where those are its steps."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msx.time.frequencies import MonthFrequency
from msx.time.regularize import Steps
from msx.time.resample import Array, Grouping


@dataclass(frozen=True, eq=False)
class ByMonth:
    """Where each step of the input lies, in the order of the input."""

    #: The calendar years from the first to the last.
    years: np.ndarray
    #: For each step, its index in `years`, and that of its month among those that occur.
    year: np.ndarray
    month: np.ndarray

    @classmethod
    def of(cls, steps: Steps) -> "ByMonth | None":
        """None unless the steps are dated, and a year has several."""
        frequency = steps.frequency
        if frequency is None or steps.step > 0.5:
            return None
        middles = (frequency.starts(steps.slots) + frequency.starts(steps.slots + 1)) / 2
        months = frequency.calendar.split(middles)[0]
        if isinstance(frequency, MonthFrequency):
            months = frequency.middle_months(steps.slots)
        year, month = np.divmod(
            (months if steps.bins is None else months[steps.bins])[steps.order], 12
        )
        years = np.arange(year.min(), year.max() + 1)
        return cls(years, year - years[0], np.unique(month, return_inverse=True)[1])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of years and of months."""
        return self.years.size, int(self.month.max()) + 1

    @cached_property
    def _grouping(self) -> Grouping:
        group = np.ravel_multi_index((self.year, self.month), self.shape)
        return Grouping.plan(group, np.arange(group.size), math.prod(self.shape))

    def means(self, data: Array) -> Array:
        """Average (time, ...) values to (year, month, ...)."""
        return self._grouping(data).reshape(*self.shape, *data.shape[1:])
