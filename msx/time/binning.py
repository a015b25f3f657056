"""Sort irregular dates, such as satellite passes or surveys, into months or years."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from msx.cf.assumptions import Assumption
from msx.cf.calendars import Calendar
from msx.cf.time_units import MONTH_NAMES
from msx.methods.constants import MIN_SAMPLES
from msx.time.errors import check_one_frequency
from msx.time.frequencies import AnchoredFrequency, MonthFrequency
from msx.time.infer_frequency import Irregular, Moments, find_strays, fit_dates
from msx.time.regularize import Steps
from msx.time.timestamps import Stamps

#: The share of its bins that a record must fill, if it is too short for annual means.
_LEAST_FILLED = 0.75
#: The months that the middle one of the years must have, for annual means.
_LEAST_MONTHS = 3


def are_samples(stamps: Stamps) -> bool:
    """Whether these are irregular dates, and not an even record with a fault to be mended."""
    if stamps.format is None:
        return False
    days = np.unique(stamps.numbers)
    if days.size < MIN_SAMPLES:
        return False
    moments = Moments(stamps.format.calendar, days, stamps.format.calendar.to_months(days))
    try:
        slots, frequency = fit_dates(moments)
    except Irregular as fault:
        strays = find_strays(days.size, lambda kept: fit_dates(moments[kept]))
        # A stray among monthly means, or a step that stands twice, is no sample.
        return not (0 < len(strays) <= 2 and (fault.step > 27 or fault.repeated))
    return frequency.step < 1 / 13 and slots.size < _LEAST_FILLED * slots[-1]


def binned_steps(dim: Hashable, stamps: Stamps, days: np.ndarray) -> Steps | None:
    """The samples at `days` in months, or in the nearest parts that they fill; None if too few."""
    assert stamps.format is not None
    calendar, descending = stamps.format.calendar, bool(days[0] > days[-1])
    every = np.arange(days.size)[:: -1 if descending else 1]
    days = days[every]
    months = calendar.split(days)[0]
    years = months[-1] // 12 - months[0] // 12 + 1
    frequencies: list[MonthFrequency | AnchoredFrequency] = [
        *(MonthFrequency(calendar, int(months[0] // n * n), (n,)) for n in (1, 2, 3)),
        *(AnchoredFrequency(calendar, int(months[0] // 12 * n), n) for n in (24, 36, 73)),
    ]
    for frequency in frequencies:
        edges = frequency.starts(np.arange(round(years / frequency.step) + 1))
        place = np.searchsorted(edges, days, side="right") - 1
        slots, first, bins = np.unique(place - place[0], return_index=True, return_inverse=True)
        enough = slots.size >= max(MIN_SAMPLES, _LEAST_FILLED * (slots[-1] + 1))
        if frequency is frequencies[0]:
            check_one_frequency(stamps, slots, every[first], least=11)
            a_year = np.bincount(np.unique(months) // 12 - months[0] // 12)
            enough |= years >= MIN_SAMPLES and bool(np.median(a_year) >= _LEAST_MONTHS)
        if enough:
            frequency = replace(frequency, first=frequency.first + int(place[0]))  # 0 for months
            text = f"the dates of {stamps.name!r} are those of samples, to be averaged in bins"
            assumed = (Assumption(text),)
            return Steps(
                dim, slots, frequency.step, descending, stamps, frequency, bins, assumed=assumed
            )
    return None


def one_a_year(dim: Hashable, stamps: Stamps, opens: int | None) -> Steps | None:
    """Dates of which no year has two, such as those of annual surveys or floods; else None.

    Unless `opens` gives the month from 0 with which a year begins, it is one that leaves the fewest
    years empty: January, or else October as for water years, or else the farthest from the dates.
    """
    assert stamps.format is not None
    calendar, descending = stamps.format.calendar, bool(stamps.numbers[0] > stamps.numbers[-1])
    days = stamps.numbers[:: -1 if descending else 1]
    months = calendar.split(days)[0]
    years = {month: (months + -month % 12) // 12 for month in range(12)}
    fitting = [month for month, each in years.items() if (np.diff(each) > 0).all()]
    if not fitting or opens not in (None, *fitting) or _has_a_stray(calendar, days):
        return None

    def preference(month: int) -> tuple[int, bool, bool, float]:
        nearest = np.abs((months + 0.5 - month + 6) % 12 - 6).min()
        return int(np.ptp(years[month])), month != 0, month != 9, -nearest

    first = min(fitting, key=preference) if opens is None else opens
    slots = years[first] - years[first][0]
    if slots.size < (slots[-1] + 1) / 2:
        return None
    text = f"the irregular dates of {stamps.name!r} give one value for each "
    text += f"year from {MONTH_NAMES[first]}, named for its end" if first else "calendar year"
    frequency = MonthFrequency(calendar, 12 * int(years[first][0]), (12,))
    return Steps(dim, slots, 1.0, descending, stamps, frequency, None, first, (Assumption(text),))


def _has_a_stray(calendar: Calendar, days: np.ndarray) -> bool:
    """Whether these are even steps with one or two further stamps among them."""
    moments = Moments(calendar, days, calendar.to_months(days))
    strays = find_strays(days.size, lambda kept: fit_dates(moments[kept]))
    return 0 < len(strays) <= 2 and np.diff(days).min() < calendar.year_length / 2
