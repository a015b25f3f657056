"""Assertions that the tests of several methods make."""

import numpy as np
import xarray as xr
from numpy.testing import assert_array_equal

from tests.helpers.noise import ar1_noise
from tests.helpers.samples import QUICK, awkward_cells


def check_field(method, function, options, no_compute, tmp_path):
    """An accessor method is lazy, blind to chunks, true to its array function and storable.

    Returns its result and the array function's.
    """
    bends = np.arange(27)[:, None] * np.maximum(np.linspace(-0.5, 0.5, 60), 0)
    data = np.vstack([awkward_cells()[0], ar1_noise(27, 60, 0.4) + bends]).astype("f4")
    data[9::4, 20:32] = data[10::4, ::7] = np.nan
    data = np.ascontiguousarray(data.T).reshape(60, 5, 7)
    time = xr.date_range("1901", periods=60, freq="YS")
    field = xr.DataArray(data, {"time": time}, ("time", "y", "x"), "tas", {"units": "K"})
    options = QUICK | options
    eager, arrays = getattr(field.mstrend, method)(**options), function(data, axis=0, **options)
    assert set(eager) == set(arrays)
    for name in (name for name in arrays if not name.startswith("break_time")):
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


def assert_same_bits(got, expected):
    assert list(got) == list(expected)
    for name in expected:
        assert_array_equal(got[name], expected[name], name, strict=True)
