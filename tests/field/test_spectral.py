"""The spectral test on xarray objects."""

import numpy as np
import pytest
import xarray as xr

import msx


def mapped(source, **options):
    return source.mstrend.spectral_test(n_sim=39, **options)


def grid(n_time=70, freq="YS"):
    values = np.random.default_rng(0).standard_normal((3, n_time, 4)).astype("f4") + 280
    values[0, :, 0] = np.nan
    coords = {
        "lat": [10.0, 20.0, 30.0],
        "time": xr.date_range("1950", periods=n_time, freq=freq),
        "lon": [0.0, 5.0, 10.0, 15.0],
    }
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"statistic": "absolute", "calibration": "time", "tolerance": 0.01}]
)
def test_lazy_maps_equal_the_array_function(options, no_compute):
    data = grid()
    data[1, 5, 1] = np.nan
    with no_compute():
        result = mapped(data.chunk(lat=2, time=30, lon=1), **options)
    expected = msx.spectral_test(data.values, 1, n_sim=39, **options)
    assert list(result) == list(expected)
    assert result.p_value.dims == ("lat", "lon") and result.p_value.chunks
    result = result.compute()
    for name, values in expected.items():
        np.testing.assert_array_equal(result[name], values, err_msg=name)
    assert (result.status[0, 0], result.status[1, 1]) == (1, 2)


@pytest.mark.slow
def test_a_dataset_keeps_its_results_and_settings_on_disk(tmp_path):
    result = mapped(grid().to_dataset(), statistic="kernel", tolerance=0.2)
    result.to_netcdf(tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as stored:
        xr.testing.assert_equal(stored, result)
        assert stored.tas_distance.units == "1"
        settings = [stored.attrs[f"msx_{k}"] for k in ("n_blocks", "block_length", "bandwidth")]
    assert settings == [2, 34, 0.2]


def test_monthly_data_are_tested_as_annual_means():
    data = grid(12 * 30, "MS")
    assert mapped(data).attrs["msx_block_length"] == 30
    assert mapped(data, seasonal="anomalies").attrs["msx_block_length"] == 90


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [({"n_blocks": 20}, ValueError, "lower n_blocks"), ({"order": 2}, TypeError, "ar_order")],
)
def test_bad_options_fail_at_the_call(options, error, message, no_compute):
    with no_compute(), pytest.raises(error, match=message):
        mapped(grid().chunk(), **options)
