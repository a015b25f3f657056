"""Place the stamps of a time coordinate on a regular ascending axis."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msx.field.time.lattice_fit import Irregular, Moments, fit_dates, fit_numbers
from msx.field.time.lattices import Lattice
from msx.field.time.stamp_format import StampFormat
from msx.field.time.stamps import Labelled, Stamps, bounds_name, find_stamps, plain_values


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

    @property
    def size(self) -> int:
        """The number of slots, gaps included."""
        return int(self.slots[-1]) + 1

    @property
    def order(self) -> slice:
        """What puts the input in ascending order."""
        return slice(None, None, -1 if self.descending else None)


def _find_moments(obj: Labelled, stamps: Stamps, form: StampFormat) -> Moments:
    """The moment of each step, in the order of the input."""
    days = form.to_days(stamps.values)
    bounds = _read_bounds(obj, stamps)
    if bounds is not None:
        edges = np.sort(form.to_days(bounds), axis=1)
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
            return Moments(form.calendar, middle, form.to_months(bounds).mean(axis=1), width)
    return Moments(form.calendar, days, form.to_months(stamps.values))


def _read_bounds(obj: Labelled, stamps: Stamps) -> np.ndarray | None:
    name = bounds_name(obj, stamps.name)
    if name is None:
        return None
    variable = obj[name].variable.transpose(stamps.variable.dims[0], ...)
    bounds = plain_values(variable.compute()).reshape(-1, 2)
    are_numbers = [values.dtype.kind in "iuf" for values in (bounds, stamps.values)]
    if pd.isna(bounds).any() or are_numbers[0] != are_numbers[1]:
        return None
    return None if are_numbers[0] and np.abs(bounds).max() > 1e30 else bounds


def find_steps(obj: Labelled, dim: Hashable) -> Steps:
    """Analyse the axis `dim`, or refuse it with the first offender and the remedy."""
    stamps = find_stamps(obj, dim)
    if stamps is None:
        return Steps(dim, np.arange(obj.sizes[dim]))
    numbers = stamps.numbers
    if numbers.size == 1:
        raise ValueError(f"{dim!r} has a single step, {stamps.text(0)}; use a longer record")
    descending = bool(np.median(np.diff(numbers)) < 0)
    _check_order(stamps, -numbers if descending else numbers)
    order = slice(None, None, -1 if descending else None)
    try:
        if stamps.format is None:
            slots, step = fit_numbers(numbers[order])
            return Steps(dim, slots, step, descending, stamps)
        found = _find_moments(obj, stamps, stamps.format)
        _check_order(stamps, -found.days if descending else found.days)
        found = Moments(found.calendar, found.days[order], found.months[order], found.width)
        slots, lattice = fit_dates(found)
        if lattice.step <= 0.5:
            _check_one_frequency(stamps, slots, order)
        return Steps(dim, slots, lattice.step, descending, stamps, lattice)
    except Irregular as fault:
        before, at = np.arange(numbers.size)[order][fault.position - 1 : fault.position + 1]
        raise ValueError(_irregular_message(stamps, before, at, fault)) from None


def _check_order(stamps: Stamps, numbers: np.ndarray) -> None:
    name = stamps.name
    repeated = pd.Index(numbers).duplicated()
    if repeated.any():
        at = int(repeated.argmax())
        raise ValueError(
            f"{name!r} has duplicate stamps, first {stamps.text(at)} at position {at}; keep one "
            f"of each with .drop_duplicates({name!r}), or choose files or a time range "
            "without the overlap"
        )
    if (backwards := np.diff(numbers) < 0).any():
        at = int(backwards.argmax()) + 1
        raise ValueError(
            f"{name!r} is out of order: {stamps.text(at)} at position {at} follows "
            f"{stamps.text(at - 1)}; sort it with .sortby({name!r})"
        )


def _check_one_frequency(stamps: Stamps, slots: np.ndarray, order: slice) -> None:
    """Refuse yearly means followed by monthly ones, say: as gaps, they would be Januaries."""
    spaces = np.diff(slots)
    coarse = (spaces[1:] >= 3) & (np.abs(np.diff(spaces)) < 0.12 * spaces[1:])
    runs = np.flatnonzero(np.diff(coarse, prepend=False, append=False)).reshape(-1, 2)
    for first, last in runs[runs[:, 1] - runs[:, 0] >= 8][:1]:
        ends = np.arange(slots.size)[order][[first, last + 1]]
        raise ValueError(
            f"{stamps.name!r} is irregular: it changes its step, which is {spaces[first]} times "
            f"as long from {stamps.text(ends[0])} to {stamps.text(ends[1])}; keep one part with "
            ".sel or a time range, or average all to the longer step with .resample"
        )


def _irregular_message(stamps: Stamps, before: int, at: int, fault: Irregular) -> str:
    name, dim = stamps.name, stamps.variable.dims[0]
    stray = before if fault.position == 1 and not fault.repeated else at
    drop = f".drop_isel({dim}={stray})" if str(dim).isidentifier() else ".drop_isel"
    if fault.repeated:
        return (
            f"{name!r} has duplicate stamps for one step, first {stamps.text(before)} and "
            f"{stamps.text(at)}; keep one of each, as with {drop}"
        )
    usual = f"{fault.step:.4g}" + (" days" if stamps.format else "")
    if stamps.values.dtype.kind in "MO":
        period = "YS" if fault.step > 32 else "MS" if fault.step > 1.1 else "D"
        even = f"average to even steps with .resample({name}={period!r}).mean()"
    else:
        even = "give the data even steps"
    return (
        f"{name!r} is irregular: {stamps.text(at)} at position {at} follows "
        f"{stamps.text(before)}, off the usual step of {usual}; drop stray steps with {drop} or "
        f"a time range, or {even}"
    )
