"""Series and checks that the tests of breaks, bands and shapes share."""

import numpy as np
import xarray as xr

from benchmarks.validation.wz2007 import ar1_noise


def reference_series(reference_dir, name):
    return np.loadtxt(reference_dir / "data" / f"{name}.csv", delimiter=",", skiprows=1)[:, -1]


def awkward_cells():
    """(cell, 60) series, and the status that each should get."""
    data = ar1_noise(8, 60, 0.2)
    data[1] = np.nan
    data[2, 30] = np.nan
    data[3, 0] = np.inf
    data[4] = 7
    data[5, :40] = 0
    data[6] = 280 + 0.1 * np.arange(60)
    return data, np.array([0, 1, 2, 2, 3, 4, 4, 0])


def check_field(method, function, options, no_compute, tmp_path):
    """An accessor method is lazy, blind to chunks, true to its array function and storable.

    Returns its result and the array function's.
    """
    bends = np.arange(27)[:, None] * np.maximum(np.linspace(-0.5, 0.5, 60), 0)
    data = np.vstack([awkward_cells()[0], ar1_noise(27, 60, 0.4) + bends]).astype("f4")
    data = np.ascontiguousarray(data.T).reshape(60, 5, 7)
    time = xr.date_range("1901", periods=60, freq="YS")
    field = xr.DataArray(data, {"time": time}, ("time", "y", "x"), "tas", {"units": "K"})
    options = {"n_sim": 200} | options
    eager, arrays = getattr(field.mstrend, method)(**options), function(data, axis=0, **options)
    assert set(eager) == set(arrays)
    for name in set(arrays) - {"break_time"}:
        np.testing.assert_array_equal(eager[name], arrays[name])
    for chunks in ({"y": 4, "x": 6}, {"time": 25, "x": 3}):
        with no_compute():
            lazy = getattr(field.chunk(chunks).mstrend, method)(**options)
        assert all(each.chunks for each in lazy.values())
        xr.testing.assert_identical(lazy.compute(), eager)
    named = getattr(field.to_dataset().mstrend, method)(**options)
    named.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as stored:
        xr.testing.assert_equal(stored, named)
        assert set(stored) == {f"tas_{name}" for name in arrays}
        assert stored.attrs["msx_n_sim"] == 200
    return eager, arrays
