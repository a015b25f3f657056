"""The anomalies of the monthly means of shorter steps."""

from dataclasses import dataclass, replace

import dask.array as da
import numpy as np

from msx.field.chunks.rechunking import whole_along
from msx.time.anomalies import Anomalies
from msx.time.axis import TimeAxis, step_axis
from msx.time.frequencies import MonthFrequency
from msx.time.regularize import Steps
from msx.time.resample import Array, Grouping


@dataclass(frozen=True)
class MonthlyAnomalies:
    """Reduces an array with time first to the whole months of a record, less their cycle."""

    means: Grouping
    anomalies: Anomalies

    def __call__(self, data: Array) -> Array:
        means = self.means(data)
        return self.anomalies(whole_along(means, 0) if isinstance(means, da.Array) else means)


def plan_monthly(steps: Steps) -> tuple[TimeAxis, MonthlyAnomalies]:
    """Each step goes to the month of its middle. A month that an end cuts short is left out."""
    frequency = steps.frequency
    assert frequency is not None
    slots = np.append(steps.slots, [-1, steps.size])
    middles = (frequency.starts(slots) + frequency.starts(slots + 1)) / 2
    *_, before, after = months = frequency.calendar.split(middles)[0]
    first, count, months = int(before) + 1, int(after - before) - 1, months[:-2]
    inside = np.flatnonzero((months > before) & (months < after))
    monthly, every = MonthFrequency(frequency.calendar, first, (1,)), np.arange(count)
    anomalies = Anomalies.plan(monthly, every)
    as_months = replace(
        steps, slots=every, step=monthly.step, frequency=monthly, bins=months - first
    )
    axis = replace(
        step_axis(as_months, "monthly"),
        description=f"{count} monthly anomalies of {frequency.name} data",
        variance_factor=anomalies.variance_factor,
        frequency=frequency.name,
    )
    return axis, MonthlyAnomalies(Grouping.plan(months[inside] - first, inside, count), anomalies)
