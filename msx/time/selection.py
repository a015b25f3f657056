"""Cut a record to a range of dates written as text."""

import re
from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import xarray as xr

from msx.cf.assumptions import attach
from msx.cf.calendars import Calendar
from msx.cf.roles import Roles
from msx.time.regularize import Steps, find_steps
from msx.time.timestamps import NoStamp, Stamps, find_stamps

T = TypeVar("T", xr.Dataset, xr.DataArray)

_DATE = re.compile(r"(-?\d{1,5})(?:-(\d\d?)(?:-(\d\d?))?)?")


def select_period(obj: T, dim: Hashable | None, start: str | None, end: str | None) -> T:
    """Keep the steps from `start` to `end`, both included.

    They are "1974", "1974-06" or "1974-06-01", or on an undated axis its own values. A step is kept
    if its period reaches into the range, wherever its stamp lies; one of several months, days or
    years, if its middle does.
    """
    if start is None and end is None:
        return obj
    dim = Roles(obj).time_dim(dim)
    try:
        stamps, steps = find_stamps(obj, dim), _steps_if_regular(obj, dim)
    except NoStamp as fault:  # such steps lie in no range
        if not fault.kept.size:
            raise
        return select_period(obj.isel({dim: fault.kept}), dim, start, end)
    if stamps is None or stamps.format is None:
        values = np.arange(obj.sizes[dim]) if stamps is None else stamps.numbers
        keep = (values >= _number(start, -np.inf, dim)) & (values <= _number(end, np.inf, dim))
    else:
        calendar = stamps.format.calendar
        first = -np.inf if start is None else extent_of_date(start, calendar)[0]
        stop = np.inf if end is None else extent_of_date(end, calendar)[1]
        lower, upper = _extents(stamps, steps)
        keep = (upper >= first) & (lower < stop) & (first < stop)
    if not keep.any():
        ends = (0, obj.sizes[dim] - 1)
        span = " to ".join(stamps.text(end) if stamps else str(end) for end in ends)
        raise ValueError(
            f"no step lies from {start or 'the start'} to {end or 'the end'}; "
            f"choose a range within {span}, the earlier end first"
        )
    at = np.flatnonzero(keep)
    cut = obj.isel({dim: slice(at[0], at[-1] + 1) if np.ptp(at) < at.size else at})
    if steps is None or stamps is None:
        return cut
    cut = _without_drift(cut, steps, steps.slots[steps.order][at].min()).copy(deep=False)
    attach(Roles(cut).variables[stamps.name], steps.assumed)  # the cut may no longer show them
    return cut


def _steps_if_regular(obj: T, dim: Hashable) -> Steps | None:
    try:
        return find_steps(obj, dim)
    except ValueError:  # the range may be just what mends the axis
        return None


def _without_drift(cut: T, whole: Steps, first: int) -> T:
    """Restamp a cut whose stamps have drifted so far that they now suggest other periods."""
    own, stamps = _steps_if_regular(cut, whole.dim), whole.stamps
    if own is None or own.frequency is None or whole.frequency is None or own.step != whole.step:
        return cut
    assert stamps is not None and stamps.format is not None
    starts = whole.frequency.starts(own.slots + first)
    if stamps.format.from_days is None or abs(own.frequency.starts(own.slots)[0] - starts[0]) < 20:
        return cut
    new = cut[stamps.name].variable.to_base_variable()
    return cut.assign_coords(
        {stamps.name: new.copy(data=stamps.format.from_days(starts[own.order]))}
    )


def _extents(stamps: Stamps, steps: Steps | None) -> tuple[np.ndarray, np.ndarray]:
    """The first and last moment by which each step is selected."""
    if steps is None or steps.frequency is None:
        days = stamps.numbers
        return days, days
    slots = steps.slots[steps.order]
    lower, upper = steps.frequency.starts(slots), steps.frequency.starts(slots + 1)
    if steps.frequency.name in ("monthly", "yearly"):
        return lower, upper - 0.5
    middle = lower + 0.5 if steps.frequency.name == "weekday" else (lower + upper) / 2
    return (lower, lower) if steps.step > 1 else (middle, middle)


def extent_of_date(text: str, calendar: Calendar) -> tuple[float, float]:
    """The first moment of the year, month or day, and the first moment after it."""
    match = _DATE.fullmatch(str(text).strip())
    year, month, day = (int(part or 1) for part in match.groups()) if match else (0, 0, 0)
    if match is None or not (1 <= month <= 12 and 1 <= day <= 31):
        raise ValueError(f"cannot read the date {text!r}; write it as 1974, 1974-06 or 1974-06-01")
    number = 12 * year + month - 1
    after = float(calendar.month_start(number + (1 if match[2] else 12)))
    first = min(float(calendar.join(number, day - 1)), after)  # the 31st, in a 30-day month
    return first, min(first + 1, after) if match[3] else after


def _number(text: str | None, default: float, dim: Hashable) -> float:
    try:
        return default if text is None else float(text)
    except ValueError:
        raise ValueError(
            f"{dim!r} has no dates, so {text!r} cannot be found on it; give the range in the "
            "axis's own values"
        ) from None
