"""Small fields, and the files that they are written to."""

import netCDF4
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


def stored(path, values, dtype, attrs, unwritten=0, first_year=1951, **options):
    """A file whose variable `v` holds these numbers and attributes, and unwritten steps."""
    values, attrs = np.array(values, dtype), dict(attrs)
    with netCDF4.Dataset(path, "w", **options) as file:
        file.createDimension("time", None)
        file.createDimension("x", values.shape[1])
        years = first_year + np.arange(len(values) + unwritten)
        file.createVariable("time", "i4", "time")[:] = years
        v = file.createVariable("v", dtype, ("time", "x"), fill_value=attrs.pop("_FillValue", None))
        v.setncatts(attrs)
        v.set_auto_maskandscale(False)
        v[: len(values)] = values
    return path


def as_the_library_reads(path):
    with netCDF4.Dataset(path) as file:
        return file["v"][:].astype(float).filled(np.nan)
