"""Periods that are given in a time axis's own terms, as positions along it."""

import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from msx.time.axis import TimeAxis
from msx.time.selection import extent_of_date


def positions_of(periods: Sequence[tuple[Any, Any]], axis: TimeAxis) -> tuple[tuple[int, int], ...]:
    """The first and last step of each period. One that the record does not cover is refused."""
    found = []
    for first, last in periods:
        begins, stops = _extent(first, axis)[0], _extent(last, axis)[1]
        # Where each step begins, and one step beyond either end of the record.
        labels = np.r_[axis.labels[0] - axis.step, axis.labels, axis.labels[-1] + axis.step]
        start, stop = np.searchsorted(labels + _slack(axis), (begins, stops))
        if start == 0 or stop == len(labels):
            raise ValueError(
                f"the period {first} to {last} reaches beyond the record, which covers "
                f"{axis.span}; give between= periods within that"
            )
        found.append((int(start) - 1, int(stop) - 2))
    return tuple(found)


def _slack(axis: TimeAxis) -> float:
    """A dated step counts by its middle, or if it is longer than a year by its first year."""
    return min(axis.step, 1) / 2 if axis.dated else 0


def _extent(time: Any, axis: TimeAxis) -> tuple[float, float]:
    """Where a time begins and ends, in the terms of the axis's labels.

    On a dated axis a whole number stands for its year, and a decimal year for its step.
    """
    if isinstance(time, Real) and np.isfinite(value := float(time)):
        if not axis.dated:
            return value - 1e-6 * axis.step, value + 1e-6 * axis.step
        return value, value + (1 if isinstance(time, Integral) else min(axis.step, 1))
    if not axis.dated:
        raise ValueError(
            f"{axis.dim!r} has no dates, so {time!r} cannot be found on it; give between= in the "
            "axis's own values"
        )
    date = re.split("[T ]", str(time).strip())[0]
    begins, stops = axis.calendar.to_years(extent_of_date(date, axis.calendar))
    step = min(axis.step, 1)
    if step > 2 * (stops - begins):  # a day or month stands for the step that holds it
        begins = axis.labels[0] + step * np.floor(((begins + stops) / 2 - axis.labels[0]) / step)
        stops = begins + step
    return float(begins), float(stops)
