"""Turn a variable into a record: ascending, evenly spaced, and with its seasons dealt with."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from msx.field.chunks.rechunking import whole_series
from msx.field.seasonal.annual_means import AnnualMeans
from msx.field.seasonal.anomalies import Anomalies
from msx.field.seasonal.grouping import Array, Grouping
from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.seasons import choose_treatment, find_seasons
from msx.field.time.stamps import Labelled, find_time_dim
from msx.field.time.steps import Steps, find_steps
from msx.field.time.time_axis import TimeAxis, annual_axis, step_axis

#: An axis with fewer of its slots filled than this is not a regular one with gaps.
_LEAST_FILLED = 0.2


@dataclass(frozen=True, eq=False)
class RecordPlan:
    """The analysis of one time axis, to apply to any number of variables along it."""

    axis: TimeAxis
    _steps: Steps
    #: Takes and returns an array with time first; None if the steps stay as they are.
    _transform: Callable[[Array], Array] | None

    def apply(self, variable: xr.DataArray) -> xr.DataArray:
        """The variable on `axis`: lazy if it was, and itself if nothing needs doing."""
        dim, steps = self.axis.dim, self._steps
        if variable.sizes.get(dim) != steps.slots.size:
            raise ValueError(f"{variable.name!r} does not lie along the {dim!r} that was analysed")
        if steps.descending:
            variable = variable.isel({dim: steps.order})
        if self._transform is None:
            return variable
        if self.axis.seasonal == "anomalies":
            variable = whole_series(variable, dim)
        position = variable.dims.index(dim)
        data: Any = variable.data if variable.chunks else variable.to_numpy()
        data = self._transform(np.moveaxis(data, position, 0))
        data = np.moveaxis(data, 0, position)
        along = [name for name, coord in variable.coords.items() if dim in coord.dims]
        coords = variable.drop_vars(along).coords
        result = xr.DataArray(data, coords, variable.dims, variable.name, variable.attrs)
        return result if self.axis.coord is None else result.assign_coords({dim: self.axis.coord})


def plan_record(obj: Labelled, dim: Hashable | None, options: RecordOptions) -> RecordPlan:
    """Analyse a time axis, or say why it cannot be used. Only its stamps and bounds are read."""
    steps = find_steps(obj, find_time_dim(obj, dim))
    lattice = steps.lattice
    _check_filled(steps, share=1 / 12 if lattice else 1.0)  # before anything of that size is made
    seasons = None if lattice is None else find_seasons(lattice, steps.slots)
    _check_filled(steps, share=seasons.share if seasons else 1.0)
    treatment = choose_treatment(options.seasonal, lattice, seasons)
    if treatment == "annual" and seasons is not None:
        axis = annual_axis(steps, seasons.whole_years, seasons.months)
        return RecordPlan(axis, steps, AnnualMeans.plan(seasons))
    if treatment == "anomalies" and lattice is not None:
        anomalies = Anomalies.plan(lattice, steps.slots)
        axis = replace(step_axis(steps, treatment), variance_factor=anomalies.variance_factor)
        return RecordPlan(axis, steps, anomalies)
    transform = None
    if steps.size > steps.slots.size:
        transform = Grouping.plan(steps.slots, np.arange(steps.slots.size), steps.size)
    return RecordPlan(step_axis(steps, treatment), steps, transform)


def _check_filled(steps: Steps, share: float) -> None:
    if steps.stamps is None or steps.slots.size >= _LEAST_FILLED * share * steps.size:
        return
    widest = int(np.diff(steps.slots).argmax())
    before, after = np.arange(steps.slots.size)[steps.order][widest : widest + 2]
    raise ValueError(
        f"{steps.stamps.name!r} is irregular: it has only {steps.slots.size} of the {steps.size} "
        f"steps that its spacing implies, with none between {steps.stamps.text(before)} and "
        f"{steps.stamps.text(after)}; keep the even part with .sel or a time range, or average "
        "to longer steps with .resample"
    )
