"""Turn a variable into a record: ascending, evenly spaced, and with its seasons dealt with."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf.assumptions import Assumptions
from msx.cf.calendars import GREGORIAN
from msx.cf.cell_methods import Summand, as_summand
from msx.cf.roles import Labelled
from msx.cf.time_units import TimeUnits, counts_from_a_date, stated_calendar
from msx.field.chunks.rechunking import bounded, whole_series
from msx.methods.common.checks import check_length
from msx.methods.constants import MIN_SAMPLES
from msx.time.annual import AnnualValues
from msx.time.anomalies import Anomalies
from msx.time.axis import TimeAxis, Yearly, annual_axis, step_axis
from msx.time.frequencies import Frequency
from msx.time.monthly import plan_monthly
from msx.time.options import RecordOptions
from msx.time.regularize import Steps
from msx.time.resample import Array, Grouping
from msx.time.treatment import choose_treatment, place_steps

#: Steps in a year or a day that undated data is likely to have. Each finds those near it too.
_USUAL_CYCLES = (12, 24, 36, 48, 72, 364, 1460, 2920, 8760)


@dataclass(frozen=True, eq=False)
class RecordPlan:
    """The analysis of one time axis, to apply to any number of variables along it."""

    axis: TimeAxis
    steps: Steps
    #: Takes and returns an array with time first; None if the steps stay as they are.
    _transform: Callable[[Array], Array] | None
    #: What else to try if the record is too short, as the end of a sentence.
    _longer: str = ""

    def check_length(self, fewest: int = MIN_SAMPLES) -> None:
        """Refuse a record that is too short for a method."""
        try:
            check_length(self.axis.size, fewest)
        except ValueError as error:
            gives = f"{self.axis.dim!r} gives {self.axis.description}"
            raise ValueError(f"{gives}: {error}{self._longer}") from None

    @property
    def positions(self) -> np.ndarray:
        """Where the middle of each of the input's steps lies on the axis, counted in its steps."""
        steps, axis, frequency = self.steps, self.axis, self.steps.frequency
        if (
            frequency is None
            or steps.stamps is None
            or (steps.bins is None and axis.seasonal not in ("annual", "monthly"))
        ):
            return steps.slots[steps.order].astype(np.float64)
        days = (frequency.starts(steps.slots) + frequency.starts(steps.slots + 1))[steps.order] / 2
        years = frequency.calendar.to_years(days if steps.bins is None else steps.stamps.numbers)
        if axis.seasonal != "annual":
            return (years - axis.labels[0]) / axis.step - 0.5
        months, opens = np.array(axis.months or range(12)), axis.yearly.opens or 12
        return years - axis.labels[0] - np.mean((months + 0.5) / 12 - (months >= opens))

    def summand(self, variable: xr.DataArray) -> Summand:
        """How a variable enters the record: as it is, unless its totals are asked for."""
        frequency = self.steps.frequency
        if self.axis.yearly.aggregate != "sum" or frequency is None:
            return Summand(variable)
        days = frequency.step * frequency.calendar.year_length
        summand = as_summand(variable, self.axis.dim, frequency.name, days)
        if summand.rate_per and frequency.name == "seasonal":
            settle = "give the time coordinate bounds to confirm or correct that"
            doubts = tuple(each._replace(remedy=settle) for each in self.steps.assumed)
            return summand._replace(assumptions=doubts)
        return summand

    def record(
        self, variable: xr.DataArray, in_series: bool = False
    ) -> tuple[xr.DataArray, Assumptions]:
        """A variable of a `Description` on the axis, in one chunk along it; and what that assumes.

        If it is `in_series` already, its graph is used as it is, and shared with its other users.
        """
        dim, (variable, rate_per, assumptions) = self.axis.dim, self.summand(variable)
        record = self.apply(variable if in_series else bounded(variable, dim), rate_per)
        return _in_one_year(whole_series(record, dim), self.axis), assumptions

    def apply(self, variable: xr.DataArray, rate_per: float | None = None) -> xr.DataArray:
        """The variable on `axis`: lazy if it was, and itself if nothing needs doing.

        For totals, `rate_per` gives the days in the unit of time of a variable that is a rate.
        """
        dim, steps, transform = self.axis.dim, self.steps, self._transform
        if variable.sizes.get(dim) != steps.n_input:
            raise ValueError(f"{variable.name!r} does not lie along the {dim!r} that was analysed")
        if steps.descending:
            variable = variable.isel({dim: steps.order})
        if transform is None and steps.bins is None:
            return variable
        if self.axis.seasonal == "anomalies":
            variable = whole_series(variable, dim)
        if rate_per and isinstance(transform, AnnualValues):
            transform = transform.of_a_rate(rate_per)
        position = variable.dims.index(dim)
        given: Any = variable.data if variable.chunks else variable.to_numpy()
        data: Any = np.moveaxis(given, position, 0)
        if steps.bins is not None:
            data = Grouping.plan(steps.bins, np.arange(steps.n_input), steps.slots.size)(data)
        data = transform(data) if transform else data
        data = np.moveaxis(data, 0, position)
        along = [name for name, coord in variable.coords.items() if dim in coord.dims]
        coords = variable.drop_vars(along).coords
        result = xr.DataArray(data, coords, variable.dims, variable.name, variable.attrs)
        return result if self.axis.coord is None else result.assign_coords({dim: self.axis.coord})


def plan_record(
    obj: Labelled, dim: Hashable, options: RecordOptions, monthly_means: bool = False
) -> RecordPlan:
    """Analyse a time axis, or say why it cannot be used. Only its stamps and bounds are read."""
    steps, seasons = place_steps(obj, dim, options)
    treatment, frequency = choose_treatment(options, steps, seasons, monthly_means), steps.frequency
    if treatment == "monthly":
        axis, monthly = plan_monthly(steps)
        return RecordPlan(axis, steps, monthly)
    if treatment == "annual" and seasons is not None and frequency is not None:
        kind = Yearly(seasons.months, seasons.opens, options.aggregate)
        values = AnnualValues.plan(seasons, frequency, options.aggregate, options.min_coverage)
        steps_would_do = (
            seasons.nearly_all_year and not options.yearly and steps.size >= MIN_SAMPLES
        )
        longer = "; or pass seasonal='anomalies'" * steps_would_do
        return RecordPlan(annual_axis(steps, seasons.whole_years, kind), steps, values, longer)
    axis = step_axis(steps, treatment)
    if treatment == "anomalies" and frequency is not None:
        return plan_anomalies(steps, frequency)
    if options.seasonal == "auto" and (frequency is None or frequency.step <= 0.5):
        axis = replace(axis, cycles=_cycles(steps))
    transform = None
    if steps.size > steps.slots.size:
        transform = Grouping.plan(steps.slots, np.arange(steps.slots.size), steps.size)
    return RecordPlan(axis, steps, transform)


def plan_anomalies(steps: Steps, frequency: Frequency) -> RecordPlan:
    """The plan that takes the seasonal cycle out of these steps."""
    anomalies = Anomalies.plan(frequency, steps.slots)
    axis = replace(step_axis(steps, "anomalies"), variance_factor=anomalies.variance_factor)
    return RecordPlan(axis, steps, anomalies)


def _cycles(steps: Steps) -> tuple[int, ...]:
    """The seasonal cycles that the steps may hold, and that repeat often enough to be seen."""
    if steps.frequency is not None:
        return (round(1 / steps.step),) if steps.size * steps.step >= 1.5 else ()
    return tuple(each for each in _USUAL_CYCLES if steps.size >= 2.9 * each)


def _in_one_year(record: xr.DataArray, axis: TimeAxis) -> xr.DataArray:
    """Move dates that advance with the axis into the year from which their units count.

    Otherwise an onset on the same day of every year would rise by 365 days a year.
    """
    units = record.attrs.get("units")
    if not (axis.dated and counts_from_a_date(units)):
        return record
    try:
        since = TimeUnits.parse(str(units))
    except ValueError:  # such as "days since sowing", which is no date
        return record
    of_axis = {} if axis.coord is None else axis.coord.attrs | axis.coord.encoding
    calendar = stated_calendar(record.attrs) or stated_calendar(of_axis) or GREGORIAN
    starts = since.from_days(
        calendar.from_years(np.append(axis.labels, since.month // 12)), calendar
    )
    moved = xr.apply_ufunc(
        partial(_less_where_steadier, advance=starts[:-1] - starts[-1]),
        record.variable,
        input_core_dims=[[axis.dim]],
        output_core_dims=[[axis.dim]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return record.copy(deep=False, data=moved.transpose(*record.dims).data)


def _less_where_steadier(dates: NDArray[Any], advance: NDArray[Any]) -> NDArray[np.float64]:
    def spread(values: NDArray[Any]) -> NDArray[Any]:
        return np.fmax.reduce(values, -1, keepdims=True) - np.fmin.reduce(values, -1, keepdims=True)

    dates = np.where(np.isfinite(dates), dates, np.nan).astype(float)
    return np.where(spread(dates - advance) < spread(dates), dates - advance, dates)
