"""Bring another series onto the axis of a record, by its dates."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.description import Description
from msx.methods.common.cells import Doubles
from msx.time.axis import TimeAxis
from msx.time.frequencies import Frequency
from msx.time.options import RecordOptions
from msx.time.record import RecordPlan, plan_record
from msx.time.regularize import Steps
from msx.time.treatment import place_steps

_SLACK = 0.02
"""A step counts as covered if it lacks at most this share, as calendars differ by that much."""


def onto_axis(other: Description, name: Hashable, plan: RecordPlan) -> tuple[Doubles, Assumptions]:
    """One series of `other` on the plan's axis, NaN where it lacks a date; and its assumptions.

    It is averaged over each of the data's own steps, and then treated as the data is.
    """
    series, axis = other.data[name].compute(), plan.axis
    steps = place_steps(other.source, other.dim, RecordOptions())[0]
    values = np.where(np.isfinite(series), series, np.nan).astype(float)[steps.order]
    if steps.bins is not None:
        present = ~np.isnan(values)
        counts = np.bincount(steps.bins, present)
        values = np.bincount(steps.bins, np.where(present, values, 0)) / np.where(
            counts, counts, np.nan
        )
    own, theirs = plan.steps.frequency, steps.frequency
    if (own is None) != (theirs is None):
        raise ValueError(
            f"{'it' if own else 'the data'} has no dates, so the two cannot be matched; give both "
            "their dates with .assign_coords, or pass an array with a value for each data step"
        )
    if own is None or theirs is None:
        labels = plan_record(other.source, other.dim, RecordOptions(seasonal="none")).axis.labels
        return values_at(axis, labels[steps.slots], values), steps.assumptions
    assumed = steps.assumptions
    if axis.step == 1 == theirs.step:  # a year's value stands for its season, or its water year
        if axis.seasonal == "annual":
            assumed += (Assumption(f"its yearly values stand for the {axis.description}"),)
        month = _month_of_stamps(steps)
        in_autumn = month is not None and 0 < axis.yearly.opens <= month
        years = (
            np.floor(theirs.labels(steps.slots)) + 1 if in_autumn else theirs.labels(steps.slots)
        )
        return values_at(axis, years, values), assumed
    if own.step == 1 and theirs.step < 1:
        remedy = "if the data is of a season, pass a series with that season's value for each year"
        seasonal = _month_of_stamps(plan.steps) is not None
        assumed += (
            Assumption("its means over whole years go with the yearly data", remedy * seasonal),
        )
    means = _step_means(own, plan.steps.slots, theirs, steps.slots, values)
    at_input = (means if plan.steps.bins is None else means[plan.steps.bins])[plan.steps.order]
    return treated(at_input, plan), assumed


def _month_of_stamps(steps: Steps) -> int | None:
    """The month, from 0, of yearly stamps; None at the start, middle or end of a calendar year."""
    stamps = steps.stamps
    if stamps is None or stamps.format is None or not stamps.format.knows_months:
        return None
    months = float(np.median(stamps.format.to_months(stamps.values) % 12))
    return None if min(months % 6, -months % 6) < 0.1 else int(months)


def treated(values: Doubles, plan: RecordPlan) -> Doubles:
    """A value for each of the input's steps, on the plan's axis. NaN where a gap was needed.

    A step of the axis that the input itself lacks is interpolated.
    """

    def applied(each: Doubles) -> Doubles:
        return plan.apply(xr.DataArray(each, dims=[plan.axis.dim])).to_numpy().astype(float)

    missing = ~np.isfinite(values)
    found = applied(np.where(missing, 0, values))
    known = np.flatnonzero(np.isfinite(found))
    found = np.interp(np.arange(len(found)), known, found[known])
    if plan.axis.seasonal == "annual":
        return np.where(applied(missing.astype(float)) > 0, np.nan, found)
    places = plan.positions[missing].round().astype(np.intp)
    found[places[(places >= 0) & (places < len(found))]] = np.nan
    return found


def positions_on(axis: TimeAxis, labels: Doubles) -> NDArray[np.intp]:
    """For each step of the axis, the position of the same step among rising labels, or -1."""
    own, slack = axis.labels, axis.step * (0.25 if axis.dated else 1e-3)
    if axis.dated and axis.step == 1:  # a year that opens in the autumn is named for its end
        own, labels = (np.floor(each + 0.49) for each in (own, labels))
    at = np.minimum(np.searchsorted(labels, own - slack), len(labels) - 1)
    return np.where(np.abs(labels[at] - own) <= slack, at, -1)


def values_at(axis: TimeAxis, labels: Doubles, values: Doubles) -> Doubles:
    """The values that have the labels of the axis; NaN where there is none."""
    return np.append(values, np.nan)[positions_on(axis, labels)]


def _step_means(
    own: Frequency,
    slots: NDArray[np.intp],
    theirs: Frequency,
    given: NDArray[np.intp],
    values: Doubles,
) -> Doubles:
    """The mean over each of the slots of values that hold throughout the `given` slots."""
    every = np.full(given[-1] + 1, np.nan)
    every[given] = values
    edges = theirs.starts(np.arange(len(every) + 1))
    if theirs.calendar != own.calendar:
        edges = own.calendar.from_months(theirs.calendar.to_months(edges))
    starts, stops, present = own.starts(slots), own.starts(slots + 1), ~np.isnan(every)
    origin = every[present][0] if present.any() else 0  # so that a constant stays exactly one

    def integrals(heights: Doubles) -> Doubles:
        total = np.r_[0, np.cumsum(heights * np.diff(edges))]
        return np.interp(stops, edges, total) - np.interp(starts, edges, total)

    covered = integrals(present.astype(float))
    covered[covered < (1 - _SLACK) * (stops - starts)] = np.nan
    return np.asarray(origin + integrals(np.where(present, every - origin, 0)) / covered)
