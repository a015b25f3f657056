"""Put the members of an ensemble on one time axis, which has the steps of them all."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from msx.cf.assumptions import Assumption, attached
from msx.cf.calendars import GREGORIAN, STANDARD, Calendar, date_encoding, holds_dates, to_dates
from msx.cf.roles import Roles
from msx.io.alignment import Part
from msx.io.joining import along_time, stamps_of
from msx.time.frequencies import Frequency, MonthFrequency
from msx.time.regularize import Steps, find_steps
from msx.time.timestamps import Stamps, read_bounds


class CommonTime(NamedTuple):
    """One axis for several records."""

    #: The stamps, their bounds and whatever else dates the steps.
    axis: xr.Dataset
    #: For each record, where its steps lie on the axis.
    positions: list[np.ndarray]
    assumptions: list[Assumption]


class _Record(NamedTuple):
    part: Part
    steps: Steps
    stamps: Stamps
    #: For each step as it comes, its slot on the first record's regular axis.
    slots: np.ndarray


def common_time(parts: list[Part], dim: Hashable, series: list[Hashable]) -> CommonTime:
    """The union of the time axes, stamped as the first is. The `series` are no part of it."""

    def dating(data: xr.Dataset) -> xr.Dataset:
        fixed = [name for name, variable in data.variables.items() if dim not in variable.dims]
        return data.drop_vars([*series, *fixed]).drop_attrs(deep=False)

    stamps = [stamps_of(part, dim) for part in parts]
    notes = [note for each in stamps if each for note in attached(each.variable)]
    if same := _same_axis(parts, stamps, dim):
        return CommonTime(dating(same.data), [np.arange(same.data.sizes[dim])] * len(parts), notes)
    records: list[_Record] = []
    for part in parts:
        records.append(_record(part, dim, records[0] if records else None))
    first = records[0]
    slots, origin = np.unique(np.concatenate([each.slots for each in records]), return_index=True)
    ends = np.cumsum([each.slots.size for each in records])
    adding, all_alike = [], True
    for record, end in zip(records, ends, strict=True):
        alike = _stamped_alike(first, record)
        if (new := np.isin(np.arange(end - record.slots.size, end), origin)).any():
            at = np.flatnonzero(new)[record.steps.order]
            adding.append(Part(record.part.name, dating(record.part.data).isel({dim: at})))
            all_alike &= alike
        notes += [note.of(record.part.name) for note in record.steps.assumed]
        if not alike:
            text = f"the steps of all members are the same periods as in {first.part.name}"
            notes.append(Assumption(f"{text}, though they are stamped differently"))
    axis = along_time(adding) if all_alike else _extended(first, slots, dim)
    return CommonTime(axis, [np.searchsorted(slots, each.slots) for each in records], notes)


def _same_axis(parts: list[Part], stamps: list[Stamps | None], dim: Hashable) -> Part | None:
    """If all have the same steps, be they regular or not: the first part that has bounds."""
    first = stamps[0]
    if first is None or not all(stamps):
        same = not any(stamps) and len({part.data.sizes[dim] for part in parts}) == 1
        return parts[0] if same else None
    bounds: list[tuple[Part, np.ndarray]] = []
    for part, own in zip(parts, filter(None, stamps), strict=True):
        if _notation(own) != _notation(first) or not np.array_equal(own.numbers, first.numbers):
            return None
        if own.format and (edges := read_bounds(part.data, own, own.format)):
            bounds.append((part, np.sort(edges[0])))
    if not all(np.array_equal(edges, bounds[0][1]) for _, edges in bounds):
        return None
    return bounds[0][0] if bounds else parts[0]


def _notation(stamps: Stamps) -> tuple[Hashable, ...]:
    """What two sets of stamps must share for their values to be comparable."""
    units = None if holds_dates(stamps.variable) else str(stamps.variable.attrs.get("units", ""))
    return stamps.name, _calendar(stamps), units


def _calendar(stamps: Stamps) -> Calendar | None:
    """The standard calendar counts its days as the proleptic Gregorian one does."""
    calendar = stamps.format.calendar if stamps.format else None
    return GREGORIAN if calendar == STANDARD else calendar


def _record(part: Part, dim: Hashable, first: _Record | None) -> _Record:
    try:
        steps = find_steps(part.data, dim)
    except ValueError as error:
        raise ValueError(
            f"the members differ in their steps, and those of {part.name} cannot be matched with "
            f"the others until that file is mended or left out: {error}"
        ) from None
    if steps.stamps is None:
        raise ValueError(
            f"the members differ in their steps, and {part.name} has no coordinate for {dim!r} by "
            "which to match them; give it one"
        )
    record = _Record(part, steps, steps.stamps, steps.slots[steps.order])
    return record if first is None else record._replace(slots=record.slots + _shift(first, record))


def _shift(first: _Record, other: _Record) -> int:
    """The slot of the first record's axis in which the other one begins."""
    mine, theirs = first.steps.frequency, other.steps.frequency
    both = f"{first.part.name} and {other.part.name}"
    kinds = [_kind_of_step(each) for each in (first, other)]
    if kinds[0] != kinds[1]:
        raise ValueError(
            f"{both} differ in their steps ({kinds[0]} against {kinds[1]}); bring the members to "
            "one frequency first"
        )
    if mine is None or theirs is None:
        shift = (other.stamps.numbers.min() - first.stamps.numbers.min()) / first.steps.step
        if abs(shift - round(shift)) < 0.01:
            return round(shift)
    else:
        if not isinstance(mine, MonthFrequency) and _calendar(first.stamps) != _calendar(
            other.stamps
        ):
            raise ValueError(
                f"{both} have {mine.name} steps in different calendars ({mine.calendar.name} "
                f"against {theirs.calendar.name}); bring them to one calendar, or to monthly "
                "means, first"
            )
        slots = np.arange(other.steps.size + 1)
        wanted = _starts(theirs, slots)
        near = round((theirs.labels(slots[:1]) - mine.labels(slots[:1])).item() / mine.step)
        # Years vary in length by a day, and weekends put two between steps.
        slack = 2 + math.ceil(2 / 365 / mine.step)
        shifts = np.arange(near - slack, near + slack + 1)
        best = int(shifts[np.abs(_starts(mine, shifts) - wanted[0]).argmin()])
        if np.abs(_starts(mine, slots + best) - wanted).max() < 0.01 * np.diff(wanted).min():
            return best
    raise ValueError(
        f"the steps of {both} do not coincide, as they begin at {first.stamps.text(0)} and "
        f"{other.stamps.text(0)}; average the members over the same periods first"
    )


def _kind_of_step(record: _Record) -> str:
    if record.steps.frequency is not None:
        return record.steps.frequency.name
    return f"undated, of {record.steps.step:.4g} {_notation(record.stamps)[-1]}".strip()


def _starts(frequency: Frequency, slots: np.ndarray) -> np.ndarray:
    """Where slots begin: in months if they are whole months, as all calendars agree on those."""
    if isinstance(frequency, MonthFrequency):
        return frequency.first_months(slots)
    return frequency.starts(slots)


def _stamped_alike(first: _Record, other: _Record) -> bool:
    """Whether the other record's stamps and bounds can stand among those of the first."""
    if first.steps.frequency is None:
        return True
    lacking = {Roles(v.part.data).time_bounds(v.stamps.name) is None for v in (first, other)}
    if _notation(first.stamps) != _notation(other.stamps) or len(lacking) > 1:
        return False
    _, mine, theirs = np.intersect1d(first.slots, other.slots, return_indices=True)
    if not mine.size:
        return not holds_dates(first.stamps.variable)
    return np.allclose(first.stamps.numbers[mine], other.stamps.numbers[theirs], 0, 1e-6)


def _extended(first: _Record, slots: np.ndarray, dim: Hashable) -> xr.Dataset:
    """Dates and bounds for all the slots, at the places in their periods that the first's have."""
    (_, data), steps, stamps, own = first
    frequency, form = steps.frequency, stamps.format
    assert frequency is not None and form is not None
    in_months = isinstance(frequency, MonthFrequency)
    # A new step is modelled on the nearest one at the same time of year.
    cycle, last = max(round(1 / frequency.step), 1) if in_months else 1, steps.slots[-1]
    beyond = slots - slots.clip(0, last)
    nearest = slots - np.sign(beyond) * cycle * np.ceil(np.abs(beyond) / cycle)
    at = np.argsort(own)[np.searchsorted(steps.slots, nearest).clip(0, own.size - 1)]
    moves = _starts(frequency, slots) - _starts(frequency, own[at])

    given = [(stamps.numbers[:, None], form.to_months(stamps.values)[:, None])]
    given += filter(None, [read_bounds(data, stamps, form)])
    days, months = (np.hstack(each)[at] for each in zip(*given, strict=True))
    moved = (
        form.calendar.from_months(months + moves[:, None]) if in_months else days + moves[:, None]
    )
    dates, encoding = to_dates(moved, form.calendar), date_encoding(moved, form.calendar)

    attrs = stamps.variable.attrs if holds_dates(stamps.variable) else {}
    attrs = {key: value for key, value in attrs.items() if key not in ("bounds", "climatology")}
    axis = xr.Dataset(coords={dim: xr.Variable([dim], dates[:, 0], attrs, encoding)})
    if len(given) > 1:
        name = Roles(data).time_bounds(stamps.name)
        dims = data.variables[name].transpose(dim, ...).dims[:2]
        axis[name] = xr.Variable(dims, dates[:, 1:], encoding=encoding)
        axis.variables[dim].attrs["bounds"] = name
    return axis
