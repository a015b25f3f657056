"""Place the stamps of a time coordinate on a regular ascending axis."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.cell_methods import over_time
from msx.cf.roles import Labelled, links
from msx.cf.time_units import MONTH_NAMES
from msx.time.errors import check_one_frequency, check_order, irregular
from msx.time.formats import StampFormat
from msx.time.frequencies import Frequency
from msx.time.infer_frequency import (
    Irregular,
    Moments,
    find_strays,
    fit_dates,
    fit_numbers,
    fit_seasons,
    seasons_around,
    seasons_between,
)
from msx.time.timestamps import Stamps, find_stamps, read_bounds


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
    frequency: Frequency | None = None
    #: If the stamps are irregular samples: for each, in ascending order, its index in `slots`.
    bins: np.ndarray | None = None
    #: If they are one irregular sample a year: the month, from 0, with which a year begins.
    opens: int | None = None
    #: What was taken for granted in placing the stamps.
    assumed: Assumptions = ()

    @property
    def assumptions(self) -> Assumptions:
        """What was assumed in reading the time stamps and in placing them on a regular axis."""
        if self.stamps is None:
            return (Assumption(f"the steps of {self.dim!r} are evenly spaced and in order"),)
        return (*self.stamps.assumptions, *self.assumed)

    def has_periods_of(self, other: "Steps") -> bool:
        """Whether both are dated, and each step stands for the same period in both."""
        return (
            self.frequency is not None
            and (self.frequency, self.descending) == (other.frequency, other.descending)
            and np.array_equal(self.slots, other.slots)
        )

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


def find_steps(
    obj: Labelled, dim: Hashable, stamps: Stamps | None = None, n_months: int = 0
) -> Steps:
    """Analyse the axis `dim`, or refuse it with the first offender and the remedy.

    If the call selects `n_months` of each year, it matters to which month each stamp belongs.
    """
    stamps = stamps or find_stamps(obj, dim)
    if stamps is None:
        return Steps(dim, np.arange(obj.sizes[dim]))
    numbers, form = stamps.numbers, stamps.format
    if numbers.size == 1:
        raise ValueError(f"{dim!r} has a single step, {stamps.text(0)}; use a longer record")
    descending = bool(np.sign(np.diff(numbers)).sum() < 0)
    check_order(stamps, -numbers if descending else numbers)
    every = np.arange(numbers.size)[:: -1 if descending else 1]

    def placed(slots: np.ndarray, frequency: Frequency, *assumed: Assumption) -> Steps:
        return Steps(dim, slots, frequency.step, descending, stamps, frequency, assumed=assumed)

    found, assumed = None, Assumptions()
    if form is not None:
        given = read_bounds(obj, stamps, form)
        bounds = given if given and _describe_their_stamps(given[0], numbers) else None
        months = form.to_months(stamps.values)
        edges = tuple(np.sort(bounds[1])[every].T) if bounds else None
        if not bounds and n_months != 1 and not _are_instants(obj, dim):
            edges = seasons_around(months[every]) or seasons_between(months[every])
        if edges is not None and (seasons := fit_seasons(form.calendar, *edges)):
            between = Assumption(
                f"the steps of {stamps.name!r} are seasons that fill the year, not single months"
            )
            return placed(*seasons, *[between] * (bounds is None))
        found = (
            _middles(stamps, form, *bounds) if bounds else Moments(form.calendar, numbers, months)
        )
        check_order(stamps, -found.days if descending else found.days)
        if given and not bounds:
            assumed = (Assumption(f"the bounds of {stamps.name!r} no longer describe it"),)
        if not bounds and not form.names_months:
            assumed += _stamped_late(stamps, months[every], n_months > 0)

    def fit(kept: np.ndarray) -> Steps:
        if found is None:
            return Steps(dim, *fit_numbers(numbers[kept]), descending, stamps)
        return placed(*fit_dates(found[kept]), *assumed)

    try:
        steps = fit(every)
    except Irregular as fault:
        strays = find_strays(every.size, lambda kept: fit(every[kept]))
        raise irregular(stamps, every, fault, strays) from None
    if steps.frequency and steps.step <= 0.5:
        check_one_frequency(stamps, steps.slots, every, least=3)
    return steps


def _are_instants(obj: Labelled, dim: Hashable) -> bool:
    variables = obj.data_vars.values() if isinstance(obj, xr.Dataset) else [obj]
    return any(over_time(each, dim).statistic == "point" for each in variables)


def _describe_their_stamps(bounds: np.ndarray, days: np.ndarray) -> bool:
    """Bounds that are empty, all alike or far from their stamps no longer do."""
    widths, middles = np.ptp(bounds, axis=1), bounds.mean(axis=1)
    near = np.abs(days - middles) <= 1.6 * np.maximum(widths, np.median(widths))
    return bool(np.median(widths) > 0 and near.all() and np.ptp(middles) > 0)


def _middles(stamps: Stamps, form: StampFormat, days: np.ndarray, months: np.ndarray) -> Moments:
    """The middle of each step, from its bounds in days and in months."""
    widths = np.ptp(days, axis=1)
    width = float(np.median(widths))
    if (long := widths > 1.6 * width).any():
        at = int(long.argmax())
        raise ValueError(
            f"{stamps.name!r} is irregular: its bounds give {stamps.text(at)} a period of "
            f"{widths[at]:.4g} days, where most have {width:.4g}; keep one kind of step "
            "with .sel, or drop the bounds with .drop_vars if they are wrong"
        )
    return Moments(form.calendar, days.mean(axis=1), months.mean(axis=1), width)


def _stamped_late(stamps: Stamps, months: np.ndarray, by_month: bool) -> Assumptions:
    """Models stamp January's mean on 1 February. Without bounds, only the ends betray that."""
    whole = np.round(months)
    length = np.median(np.diff(whole))
    on_the_first = np.all((months - whole > -0.002) & (months - whole < 0.034))
    lost, late = bool(links(stamps.variable, "bounds", "climatology")), whole[0] % 12 == length
    if not on_the_first or length not in (1, 2, 3, 4, 6) or not (late or (lost and by_month)):
        return ()
    period, both_ends = "month" if length == 1 else "season", late and whole[-1] % 12 == 0
    text = f"each value belongs to the {period} that its stamp opens"
    if late:
        text += f", though {stamps.name!r} starts on 1 {MONTH_NAMES[int(length)]}"
        text += " and ends on 1 January" * bool(both_ends)
    if lost:
        remedy = "it has lost its bounds, so call the method on the Dataset that has them"
    else:
        remedy = (
            f"if each belongs to the {period} before, move the stamps back by half a {period}; in "
            "either case, time bounds (the attribute `bounds`) settle it"
        ) * bool(both_ends)
    return (Assumption(text, remedy),)
