"""The time axis that a record is tested on, and the coordinate that its results carry."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from msx.cf.calendars import GREGORIAN, Calendar, date_encoding, dates_like, from_dates, to_dates
from msx.cf.cell_methods import totals_of
from msx.cf.missing_values import VALID_RANGE
from msx.cf.time_units import MONTH_NAMES, counts_from_a_date
from msx.time.frequencies import Frequency, MonthFrequency
from msx.time.regularize import Steps
from msx.time.timestamps import Stamps

#: Attributes that name variables which results do not carry, or that describe stored values.
_STALE = (
    *("bounds", "climatology", "_FillValue", "missing_value", "actual_range"),
    *VALID_RANGE,
)


AGGREGATES = {"mean": "means", "sum": "totals", "max": "maxima", "min": "minima"}


class Yearly(NamedTuple):
    """What is taken of each year."""

    months: tuple[int, ...] = ()  # from 0; none for all of the year
    opens: int = 0  # the month, from 0, with which the year begins
    aggregate: str = "mean"


_WHOLE_YEAR = Yearly()


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The regular, ascending time axis of a record."""

    dim: Hashable
    # A stamp for each step, to put on results; None if the input had no coordinate.
    coord: xr.Variable | None
    # Decimal years at the start of each step if `dated`, else the axis's own values.
    labels: np.ndarray
    step: float  # in years if `dated`, else in `step_units`
    dated: bool
    step_units: str | None  # the units of an undated axis, where it has any
    seasonal: str  # the treatment that took effect
    description: str  # such as "83 annual means of monthly data"
    span: str  # such as "1940 to 2022"
    # By how much a noise variance estimated from the record falls short. Anomalies from n years
    # keep (n - 1) / n of the variance at short lags, but all of the slow noise; otherwise 1.
    variance_factor: float = 1.0
    yearly: Yearly = _WHOLE_YEAR  # what each step is of its year, if `seasonal` is "annual"
    # The lengths, in steps, of the seasonal cycles that may still be in the record unknown.
    cycles: tuple[int, ...] = ()
    frequency: str | None = None  # of the input, if it is dated: such as "monthly"
    calendar: Calendar = GREGORIAN  # of the labels, if they are dated

    @property
    def months(self) -> tuple[int, ...]:
        """The months, from 0, if only some of each year were taken."""
        return self.yearly.months

    @property
    def of_anomalies(self) -> bool:
        """Whether a seasonal cycle was taken out of the steps."""
        return self.seasonal in ("anomalies", "monthly")

    @property
    def label_units(self) -> str | None:
        """The units of the `labels`."""
        return "year" if self.dated else self.step_units

    @property
    def step_name(self) -> str:
        """What a rate is per, in words, where the labels have no units."""
        return "step" if self.coord is None else f"unit of {self.dim}"

    def totals_of(self, variable: xr.DataArray) -> tuple[str, str | None] | None:
        """Such as ("annual totals", "year") if the record of this variable holds totals."""
        if self.yearly.aggregate == "sum":
            return ("seasonal totals", "season") if self.months else ("annual totals", "year")
        return totals_of(variable, self.dim, self.frequency)

    def name_of(self, position: int) -> str:
        """One step, as a message names it."""
        label = self.labels[position]
        if not self.dated or self.step >= 1:
            return f"{np.floor(label) if self.dated else label:.10g}"
        date = self.calendar.text(float(np.floor(self.calendar.from_years(label + self.step / 2))))
        return date[:-3] if self.step > 1 / 13 else date

    @property
    def size(self) -> int:
        """The number of steps, gaps included."""
        return self.labels.size


def annual_axis(steps: Steps, years: np.ndarray, kind: Yearly) -> TimeAxis:
    """The axis with one value of `steps` for each of `years`."""
    assert steps.frequency is not None
    aside = [months_in_words(kind.months)] if kind.months else []
    if not aside and kind.opens:
        aside = [f"{MONTH_NAMES[kind.opens]} to {MONTH_NAMES[kind.opens - 1]}"]
    aside += _asides(steps)
    values = f"{years.size} annual {AGGREGATES[kind.aggregate]} of {steps.frequency.name} data"
    return TimeAxis(
        dim=steps.dim,
        coord=_year_coordinate(steps, years),
        labels=years.astype(np.float64),
        step=1.0,
        dated=True,
        step_units=None,
        seasonal="annual",
        description=values + "".join(f" ({each})" for each in aside),
        span=f"{years[0]} to {years[-1]}" if years.size else "no whole year",
        yearly=kind,
        frequency=steps.frequency.name,
        calendar=steps.frequency.calendar,
    )


def _asides(steps: Steps) -> list[str]:
    """What was made of the stamps, where that is more than reading them."""
    form = steps.stamps and steps.stamps.format
    binned = [] if steps.bins is None else [f"binned from {steps.bins.size} irregular dates"]
    return binned + ["years counted from the first step"] * bool(form and not form.knows_months)


def step_axis(steps: Steps, treatment: str) -> TimeAxis:
    """The axis of `steps` themselves, gaps included."""
    every, stamps, frequency = np.arange(steps.size), steps.stamps, steps.frequency
    units = None
    if frequency is not None:
        labels = frequency.labels(every)
        noun = f"{frequency.name} {'anomalies' if treatment == 'anomalies' else 'values'}"
        ends = [_date_in_words(frequency, day) for day in frequency.starts(every[[0, -1]])]
    else:
        own = steps.slots if stamps is None else stamps.numbers[steps.order]
        labels, noun = np.interp(every, steps.slots, own), "values"
        if stamps is not None:
            units = (
                "days" if stamps.values.dtype.kind == "m" else stamps.variable.attrs.get("units")
            )
        ends = [f"{steps.dim} {labels[0]:.10g}", f"{labels[-1]:.10g} {units or ''}".strip()]
    gaps = steps.size - steps.slots.size
    aside = [f"{gaps} absent from the axis"] * bool(gaps) + _asides(steps)
    return TimeAxis(
        dim=steps.dim,
        coord=_step_coordinate(steps),
        labels=labels,
        step=steps.step,
        dated=frequency is not None,
        step_units=str(units) if units else None,
        seasonal=treatment,
        description=f"{steps.size} {noun}" + "".join(f" ({each})" for each in aside),
        span=" to ".join(ends),
        frequency=None if frequency is None else frequency.name,
        calendar=GREGORIAN if frequency is None else frequency.calendar,
    )


def months_in_words(months: tuple[int, ...]) -> str:
    """Such as "June to August"."""
    if len(months) == 12:
        return "selected steps"
    runs = []
    for first in sorted(month for month in months if (month - 1) % 12 not in months):
        last = first
        while (last + 1) % 12 in months:
            last += 1
        ends = dict.fromkeys((MONTH_NAMES[first], MONTH_NAMES[last % 12]))
        runs.append(" to ".join(ends))
    return " and ".join(runs)


def _date_in_words(frequency: Frequency, day: float) -> str:
    """A date to the precision that the steps call for."""
    if frequency.step >= 1:
        return str(int(frequency.calendar.to_years(day)))
    text = frequency.calendar.text(day)
    return text.removesuffix("-01") if isinstance(frequency, MonthFrequency) else text


def _step_coordinate(steps: Steps) -> xr.Variable | None:
    """The record's own stamps in ascending order, with stamps made up for the gaps."""
    stamps = steps.stamps
    if stamps is None:
        return None
    values = stamps.values[steps.order]
    if steps.bins is not None and steps.frequency is not None:
        return _date_coordinate(steps, steps.frequency.starts(np.arange(steps.size)))
    if stamps.index is not None and steps.size == values.size:  # the result aligns with the input
        stamps = replace(stamps, variable=stamps.index)
        values = stamps.variable.to_numpy()[steps.order]
    if steps.size > values.size:
        filled = _stamps_for_all_slots(steps, stamps)
        filled[steps.slots] = values
        values = filled
    attrs = {key: value for key, value in stamps.variable.attrs.items() if key not in _STALE}
    return _writable(xr.Variable([steps.dim], values, attrs))


def _stamps_for_all_slots(steps: Steps, stamps: Stamps) -> np.ndarray:
    every, values = np.arange(steps.size), stamps.values[steps.order]
    form, frequency = stamps.format, steps.frequency
    if form is None or form.from_days is None or frequency is None:
        new = np.interp(every, steps.slots, values.astype(np.float64))
        new = np.round(new) if values.dtype.kind == "m" else new
    else:
        # A new stamp takes the place in its period that the last real stamp has in its own.
        earlier = np.searchsorted(steps.slots, every, side="right") - 1
        days, slots = stamps.numbers[steps.order][earlier], steps.slots[earlier]
        moved = days + frequency.starts(every) - frequency.starts(slots)
        if isinstance(frequency, MonthFrequency):
            calendar = frequency.calendar
            month, offset = calendar.split(days)
            target = month + frequency.first_months(every) - frequency.first_months(slots)
            from_end = days + calendar.month_start(target + 1) - calendar.month_start(month + 1)
            moved = np.where(offset > 23, from_end, calendar.join(target, offset))
        new = form.from_days(moved)
    if values.dtype.kind in "iu" and np.abs(new - np.round(new)).max() < 1e-3:
        return np.round(new).astype(values.dtype)
    return new if values.dtype.kind in "iu" else new.astype(values.dtype)


def _year_coordinate(steps: Steps, years: np.ndarray) -> xr.Variable:
    """1 January of each year if the record has dates or CF numbers; else the years themselves."""
    stamps = steps.stamps
    assert stamps is not None and stamps.format is not None
    has_dates = stamps.values.dtype.kind in "MO"
    if years.size and (has_dates or counts_from_a_date(stamps.variable.attrs.get("units"))):
        calendar = from_dates(stamps.values[:1])[1] if has_dates else stamps.format.calendar
        return _date_coordinate(steps, calendar.join(12 * years, 0))
    return _writable(xr.Variable([steps.dim], years, {"long_name": "year"}))


def _date_coordinate(steps: Steps, days: np.ndarray) -> xr.Variable:
    """Moments as dates, of the stamps' own kind if those are dates."""
    stamps = steps.stamps
    assert stamps is not None and stamps.format is not None
    if stamps.values.dtype.kind in "MO":
        values = dates_like(stamps.values, days, from_dates(stamps.values[:1])[1])
    else:
        values = to_dates(days, stamps.format.calendar)
    return _writable(xr.Variable([steps.dim], values))


def _writable(variable: xr.Variable) -> xr.Variable:
    """Set an encoding without what CF 1.8 bars from a coordinate: int64 and a fill value."""
    values = variable.values
    variable.encoding = {"_FillValue": None}
    if values.dtype.kind in "MO":
        variable.encoding = date_encoding(*from_dates(values))
        kept = {key: v for key, v in variable.attrs.items() if key not in ("units", "calendar")}
        variable.attrs = {"standard_name": "time", "axis": "T"} | kept
    elif values.dtype.kind in "ium":
        small = values.dtype.kind != "m" and np.abs(values).max(initial=0) < 2**31
        variable.encoding["dtype"] = np.dtype(np.int32 if small else np.float64)
    if not {"long_name", "standard_name"} & variable.attrs.keys():
        variable.attrs["long_name"] = str(variable.dims[0])
    return variable
