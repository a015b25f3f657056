"""Sort irregular dates, such as satellite passes or samples, into parts of the year."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from msx.field.time.faults import check_one_frequency
from msx.field.time.lattice_fit import Irregular, Moments, find_strays, fit_dates
from msx.field.time.lattices import MonthLattice, YearLattice
from msx.field.time.stamps import Stamps
from msx.field.time.steps import Steps
from msx.methods.common.status import MIN_SAMPLES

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
        slots, lattice = fit_dates(moments)
    except Irregular as fault:
        strays = find_strays(days.size, lambda kept: fit_dates(moments[kept]))
        # A stray among monthly means, or a step that stands twice, is no sample.
        return not (0 < len(strays) <= 2 and (fault.step > 27 or fault.repeated))
    return lattice.step < 1 / 13 and slots.size < _LEAST_FILLED * slots[-1]


def binned_steps(dim: Hashable, stamps: Stamps, days: np.ndarray) -> Steps | None:
    """The samples at `days` in months, or in the nearest parts that they fill; None if too few."""
    assert stamps.format is not None
    calendar, descending = stamps.format.calendar, bool(days[0] > days[-1])
    every = np.arange(days.size)[:: -1 if descending else 1]
    days = days[every]
    months = calendar.split(days)[0]
    years = months[-1] // 12 - months[0] // 12 + 1
    lattices: list[MonthLattice | YearLattice] = [
        *(MonthLattice(calendar, int(months[0] // n * n), n) for n in (1, 2, 3)),
        *(YearLattice(calendar, int(months[0] // 12 * n), n) for n in (24, 36, 73)),
    ]
    for lattice in lattices:
        edges = lattice.starts(np.arange(round(years / lattice.step) + 1))
        place = np.searchsorted(edges, days, side="right") - 1
        slots, first, bins = np.unique(place - place[0], return_index=True, return_inverse=True)
        enough = slots.size >= max(MIN_SAMPLES, _LEAST_FILLED * (slots[-1] + 1))
        if lattice is lattices[0]:
            check_one_frequency(stamps, slots, every[first], least=11)
            a_year = np.bincount(np.unique(months) // 12 - months[0] // 12)
            enough |= years >= MIN_SAMPLES and bool(np.median(a_year) >= _LEAST_MONTHS)
        if enough:
            lattice = replace(lattice, first=lattice.first + int(place[0]))  # 0 for months
            return Steps(dim, slots, lattice.step, descending, stamps, lattice, bins)
    return None
