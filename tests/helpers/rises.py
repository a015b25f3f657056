"""One small field with a clear rise, to bring in many forms."""

import numpy as np
import xarray as xr

YEARS = 60
KNOWN = {"sigma": 1, "n_sim": 200}
"""With a known noise, a null table costs next to nothing."""


def rise(per_year=0.1, cells=3, seed=0, steps=YEARS, freq="YS", **attrs):
    """(time, x), in hundredths, about 20 at first."""
    time = xr.date_range("1951", periods=steps, freq=freq)
    years = (time - time[0]).days.to_numpy() / 365.25
    noise = np.random.default_rng(seed).normal(size=(steps, cells))
    values = np.round(20 + per_year * years[:, None] + noise, 2)
    return xr.DataArray(values, {"time": time}, ("time", "x"), "v", {"units": "K"} | attrs)


def slopes(values):
    """The least-squares slope per step of each column, over its values that are not NaN."""
    columns = np.asarray(values, float).reshape(len(values), -1).T
    return np.array([np.polyfit(np.flatnonzero(y == y), y[y == y], 1)[0] for y in columns])


def round_trips(result, folder):
    """The result as plain xarray reads it from NetCDF, after checking that Zarr gives the same."""
    result.to_netcdf(folder / "result.nc")
    result.to_zarr(folder / "result.zarr", mode="w", consolidated=False)
    netcdf = xr.load_dataset(folder / "result.nc")
    zarr = xr.open_zarr(folder / "result.zarr", consolidated=False).load()
    for each in (netcdf, zarr):
        xr.testing.assert_equal(each, result)
    for name, variable in netcdf.variables.items():
        np.testing.assert_equal(
            *({k: np.ravel(v) for k, v in each.attrs.items()} for each in (variable, zarr[name]))
        )
    return netcdf
