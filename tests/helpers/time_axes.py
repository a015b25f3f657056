"""Small records on many kinds of time axis."""

import numpy as np
import pandas as pd
import xarray as xr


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
