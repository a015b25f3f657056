"""Turn a variable into a record: ascending, evenly spaced, and with its seasons dealt with."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from msx.field.chunks.rechunking import whole_series
from msx.field.seasonal.annual_values import AnnualValues
from msx.field.seasonal.anomalies import Anomalies
from msx.field.seasonal.grouping import Array, Grouping
from msx.field.seasonal.placing import place_steps
from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.treatment import choose_treatment
from msx.field.time.stamps import Labelled, find_time_dim
from msx.field.time.steps import Steps
from msx.field.time.time_axis import TimeAxis, Yearly, annual_axis, step_axis
from msx.methods.common.checks import check_length
from msx.methods.common.status import MIN_SAMPLES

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

    def check_length(self) -> None:
        """Refuse a record that is too short for any method."""
        try:
            check_length(self.axis.size)
        except ValueError as error:
            gives = f"{self.axis.dim!r} gives {self.axis.description}"
            raise ValueError(f"{gives}: {error}{self._longer}") from None

    @property
    def positions(self) -> np.ndarray:
        """Where the middle of each of the input's steps lies on the axis, counted in its steps."""
        steps, axis, lattice = self.steps, self.axis, self.steps.lattice
        if (
            lattice is None
            or steps.stamps is None
            or (steps.bins is None and axis.seasonal != "annual")
        ):
            return steps.slots[steps.order].astype(np.float64)
        days = (lattice.starts(steps.slots) + lattice.starts(steps.slots + 1))[steps.order] / 2
        years = lattice.calendar.to_years(days if steps.bins is None else steps.stamps.numbers)
        if axis.seasonal != "annual":
            return (years - axis.labels[0]) / axis.step - 0.5
        months, opens = np.array(axis.months or range(12)), axis.yearly.opens or 12
        return years - axis.labels[0] - np.mean((months + 0.5) / 12 - (months >= opens))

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


def plan_record(obj: Labelled, dim: Hashable | None, options: RecordOptions) -> RecordPlan:
    """Analyse a time axis, or say why it cannot be used. Only its stamps and bounds are read."""
    steps, seasons = place_steps(obj, find_time_dim(obj, dim), options)
    treatment, lattice = choose_treatment(options, steps, seasons), steps.lattice
    if treatment == "annual" and seasons is not None and lattice is not None:
        kind = Yearly(seasons.months, seasons.opens, options.aggregate)
        values = AnnualValues.plan(seasons, lattice, options.aggregate, options.min_coverage)
        steps_would_do = (
            seasons.nearly_all_year and not options.yearly and steps.size >= MIN_SAMPLES
        )
        longer = "; or pass seasonal='anomalies'" * steps_would_do
        return RecordPlan(annual_axis(steps, seasons.whole_years, kind), steps, values, longer)
    axis = step_axis(steps, treatment)
    if treatment == "anomalies" and lattice is not None:
        anomalies = Anomalies.plan(lattice, steps.slots)
        return RecordPlan(
            replace(axis, variance_factor=anomalies.variance_factor), steps, anomalies
        )
    if options.seasonal == "auto" and (lattice is None or lattice.step <= 0.5):
        axis = replace(axis, cycles=_cycles(steps))
    transform = None
    if steps.size > steps.slots.size:
        transform = Grouping.plan(steps.slots, np.arange(steps.slots.size), steps.size)
    return RecordPlan(axis, steps, transform)


def _cycles(steps: Steps) -> tuple[int, ...]:
    """The seasonal cycles that the steps may hold, and that repeat often enough to be seen."""
    if steps.lattice is not None:
        return (round(1 / steps.step),) if steps.size * steps.step >= 1.5 else ()
    return tuple(each for each in _USUAL_CYCLES if steps.size >= 2.9 * each)
