"""Small fields, and the files that they are written to."""

import numpy as np
import xarray as xr

from tests.helpers.time_axes import series

SHAPE = (40, 12, 10)
LIMIT = 2000
LAYOUTS = ["contiguous.nc", "classic.nc", "packed.nc", "steps.nc", "part?.nc", "zipped?.nc"]


def field(shape=SHAPE):
    values = np.random.default_rng(0).normal(size=shape).astype("float32")
    coords = {"time": np.arange(1950, 1950 + shape[0]), "y": np.arange(shape[1])}
    return xr.DataArray(values, coords, ("time", "y", "x"), name="tas", attrs={"units": "K"})


def opened(folder, pattern):
    return xr.open_mfdataset(str(folder / pattern)).tas


def grid(time, units="days since 1951-01-01", lat=(0.1, 0.2), **attrs):
    values = np.random.default_rng(0).normal(size=(len(time), len(lat)))
    dataset = series(np.asarray(time), values, units=units, **attrs).to_dataset()
    return dataset.assign_coords(x=list(lat)).assign(height=("x", np.ones(len(lat))))


def write(folder, *datasets, **options):
    paths = [folder / f"part{number}.nc" for number in range(len(datasets))]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path, **options)
    return paths
