"""Small records on many kinds of time axis."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf.assumptions import warn_of
from msx.cf.description import describe
from msx.cf.roles import Roles
from msx.field.field import Field
from msx.methods.common.options import Options
from msx.time.axis import TimeAxis
from msx.time.options import RecordOptions
from msx.time.record import plan_record


class Record(NamedTuple):
    data: xr.DataArray
    axis: TimeAxis


def record_of(source, seasonal="auto", dim=None, name="v", **options):
    """What a method gets of a DataArray, or of the variable `name` of a Dataset."""
    field = Field.of(describe(source, dim), RecordOptions(seasonal=seasonal, **options), Options())
    warn_of(field.assumptions)
    return Record(field.records[name if isinstance(source, xr.Dataset) else None], field.axis)


def short_record_of(variable, seasonal="auto", dim=None, **options):
    """The same for a record with fewer steps than `Field` admits."""
    plan = planned(variable, dim, seasonal, **options)
    return Record(plan.apply(variable), plan.axis)


def series(time, values=None, dim="time", **attrs):
    """Seeded noise, or `values`, along a coordinate with the given attributes."""
    if values is None:
        values = np.random.default_rng(0).normal(size=len(time))
    dims = (dim, "x", "y")[: np.ndim(values)]
    return xr.DataArray(values, {dim: (dim, time, attrs)}, dims, name="v")


def dates(start, periods, freq, calendar=None):
    if calendar is None:
        return pd.date_range(start, periods=periods, freq=freq)
    return xr.date_range(start, periods=periods, freq=freq, calendar=calendar, use_cftime=True)


def jitter(time, seed=0):
    return time + pd.to_timedelta(np.random.default_rng(seed).integers(-9, 10, len(time)), "min")


def with_bounds(variable, lower, upper):
    dataset = variable.to_dataset().assign(edges=(("time", "nv"), np.stack([lower, upper], 1)))
    dataset.time.attrs["bounds"] = "edges"
    return dataset


def planned(source, dim=None, seasonal="auto", **options):
    return plan_record(
        source, Roles(source).time_dim(dim), RecordOptions(seasonal=seasonal, **options)
    )
