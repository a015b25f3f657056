"""Place the stamps of a time coordinate on a regular ascending axis."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from msx.field.time.bounds import named_bounds, read_bounds
from msx.field.time.faults import check_one_frequency, check_order, irregular
from msx.field.time.lattice_fit import Irregular, Moments, find_strays, fit_dates, fit_numbers
from msx.field.time.lattices import Lattice
from msx.field.time.stamp_format import StampFormat
from msx.field.time.stamps import Labelled, Stamps, find_stamps
from msx.methods.common.checks import warn


@dataclass(frozen=True)
class Steps:
    """The steps of a record in ascending order, each in its slot of a regular axis."""

    dim: Hashable
    #: Rising from 0; a number left out is a gap.
    slots: np.ndarray
    step: float = 1.0
    descending: bool = False
    stamps: Stamps | None = None
    #: None on an undated axis.
    lattice: Lattice | None = None
    #: If the stamps are irregular samples: for each, in ascending order, its index in `slots`.
    bins: np.ndarray | None = None

    @property
    def n_input(self) -> int:
        """The length of the dimension."""
        return self.slots.size if self.bins is None else self.bins.size

    @property
    def size(self) -> int:
        """The number of slots, gaps included."""
        return int(self.slots[-1]) + 1

    @property
    def order(self) -> slice:
        """What puts the input in ascending order."""
        return slice(None, None, -1 if self.descending else None)


def find_moments(obj: Labelled, stamps: Stamps, form: StampFormat) -> Moments:
    """The moment of each step, in the order of the input."""
    days = form.to_days(stamps.values)
    bounds = read_bounds(obj, stamps, form)
    if bounds is not None:
        edges = np.sort(bounds[0], axis=1)
        widths = edges[:, 1] - edges[:, 0]
        middle, width = edges.mean(axis=1), float(np.median(widths))
        # Bounds that are empty, all alike or far from their stamps no longer describe them.
        near = np.abs(days - middle) <= 1.6 * np.maximum(widths, width)
        if width > 0 and near.all() and np.ptp(middle) > 0:
            if (long := widths > 1.6 * width).any():
                at = int(long.argmax())
                raise ValueError(
                    f"{stamps.name!r} is irregular: its bounds give {stamps.text(at)} a period of "
                    f"{widths[at]:.4g} days, where most have {width:.4g}; keep one kind of step "
                    "with .sel, or drop the bounds with .drop_vars if they are wrong"
                )
            return Moments(form.calendar, middle, bounds[1].mean(axis=1), width)
    months = form.to_months(stamps.values)
    if bounds is None and named_bounds(stamps.variable) and _runs_a_month_late(np.sort(months)):
        warn(
            f"{stamps.name!r} has lost its bounds and runs from 1 February to 1 January, so each "
            "value may belong to the month before; call the method on the Dataset that has them"
        )
    return Moments(form.calendar, days, months)


def _runs_a_month_late(months: np.ndarray) -> bool:
    """Whether these are whole years of months, if each is stamped at the start of the next."""
    return months[0] % 12 == 1 and months[-1] % 12 == 0 and np.all(np.diff(months) == 1).item()


def find_steps(obj: Labelled, dim: Hashable, stamps: Stamps | None = None) -> Steps:
    """Analyse the axis `dim`, or refuse it with the first offender and the remedy."""
    stamps = stamps or find_stamps(obj, dim)
    if stamps is None:
        return Steps(dim, np.arange(obj.sizes[dim]))
    numbers = stamps.numbers
    if numbers.size == 1:
        raise ValueError(f"{dim!r} has a single step, {stamps.text(0)}; use a longer record")
    descending = bool(np.sign(np.diff(numbers)).sum() < 0)
    check_order(stamps, -numbers if descending else numbers)
    every = np.arange(numbers.size)[:: -1 if descending else 1]
    found = find_moments(obj, stamps, stamps.format) if stamps.format else None
    if found:
        check_order(stamps, -found.days if descending else found.days)

    def fit(kept: np.ndarray) -> Steps:
        if found is None:
            return Steps(dim, *fit_numbers(numbers[kept]), descending, stamps)
        slots, lattice = fit_dates(found[kept])
        return Steps(dim, slots, lattice.step, descending, stamps, lattice)

    try:
        steps = fit(every)
    except Irregular as fault:
        strays = find_strays(every.size, lambda kept: fit(every[kept]))
        raise irregular(stamps, every, fault, strays) from None
    if steps.lattice and steps.step <= 0.5:
        check_one_frequency(stamps, steps.slots, every, least=3)
    return steps
