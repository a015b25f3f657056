"""Gaps are where the NetCDF library sees them."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from msx.io import decoding
from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import as_the_library_reads, stored

f4, i1, i2 = np.float32, np.int8, np.int16
COUNTS = [[1, 2], [99, 4], [5, 98]]


@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [
        *((dtype, {}) for dtype in ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]),
        ("i2", {"scale_factor": f4(0.01), "add_offset": f4(273.15)}),
        ("i2", {"scale_factor": i2(2)}),
        ("i4", {"scale_factor": f4(0.5)}),
        ("f8", {"scale_factor": f4(0.5)}),
        ("i1", {"scale_factor": 0.5}),
        ("f4", {"missing_value": f4(99)}),
        ("f4", {"missing_value": f4([98, 99])}),
        ("f4", {"missing_value": 99}),
        ("i2", {"missing_value": 99.0, "scale_factor": 0.1}),
        ("i2", {"missing_value": i2([98, 99]), "_FillValue": i2(-1)}),
        ("i2", {"_Unsigned": "true"}),
        ("i2", {"_Unsigned": "True", "missing_value": i2(99), "scale_factor": 0.5}),
    ],
)
def test_unwritten_steps_and_fills(dtype, attrs, tmp_path):
    path = stored(tmp_path / "a.nc", COUNTS, dtype, attrs, unwritten=2)
    with open_dataset(path) as dataset:
        np.testing.assert_allclose(dataset.v, as_the_library_reads(path), rtol=1e-6)
        assert np.isnan(dataset.v[-1]).all() == (dtype not in ("i1", "u1"))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
def test_unsigned_bytes(form, key, tmp_path):
    attrs = {"_Unsigned": "true", key: i1(-1)}
    path = stored(tmp_path / "a.nc", [[-1, -56], [3, -127]], "i1", attrs, format=form)
    with open_dataset(path) as dataset:
        np.testing.assert_array_equal(dataset.v, [[np.nan, 200], [3, 129]])
        np.testing.assert_array_equal(dataset.v, as_the_library_reads(path))
        dataset.to_netcdf(tmp_path / "again.nc")
        np.testing.assert_array_equal(as_the_library_reads(tmp_path / "again.nc"), dataset.v)


@pytest.mark.parametrize("dtype", ["i1", "i2", "f4"])
def test_variables_that_are_not_prefilled(dtype, tmp_path):
    values = [[1, netCDF4.default_fillvals[dtype]]]
    path = stored(tmp_path / "a.nc", values, dtype, {"_FillValue": False})
    np.testing.assert_array_equal(open_dataset(path).v, as_the_library_reads(path))


@pytest.mark.parametrize(
    ("dtype", "flag", "attrs"),
    [
        ("f4", 1e20, {"missing_value": 1e20}),
        ("f4", -999.9, {"missing_value": -999.9}),
        ("f4", -999, {"missing_value": "-999."}),
        ("f8", -999.9, {"missing_value": f4(-999.9)}),
        ("f8", f4(1e20), {"missing_value": f4(1e20)}),
        ("i1", -1, {"missing_value": i2(255), "_Unsigned": "true"}),
        ("i2", -9999, {"missing_value": f4(-999.9), "scale_factor": 0.1}),
    ],
)
def test_fills_of_another_type_than_the_data(dtype, flag, attrs, tmp_path):
    path = stored(tmp_path / "a.nc", [[flag, 10]], dtype, attrs)
    expected = [[np.nan, 10 * attrs.get("scale_factor", 1)]]
    np.testing.assert_array_equal(open_dataset(path).v, expected)


def test_large_integers_are_masked_without_being_read(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "SMALL", 1)
    monkeypatch.setattr(decoding, "_stays_integer", None)
    path = stored(tmp_path / "a.nc", COUNTS, "i4", {}, unwritten=1)
    np.testing.assert_array_equal(open_dataset(path).v, as_the_library_reads(path))


def test_integer_labels_keep_their_type_and_digits(tmp_path):
    long = np.array([2**60 + 1, 2**60 + 2])
    source = xr.Dataset(
        {
            "v": (("time", "station"), np.ones((2, 2), "i2")),
            "date": ("time", np.array([195001, 195002], "i4")),
            "station_id": ("station", np.array([1, 65535], "u2")),
            "wmo_id": ("station", np.array([1, 2], "i4"), {"_FillValue": -1}),
            "gauge_key": ("station", long),
            "filled_key": ("station", long, {"_FillValue": -1}),
        },
        {"station": i2([-32767, 1]), "tag": ("station", i2([-32767, 1]))},
    )
    source.to_netcdf(tmp_path / "a.nc")
    dataset = open_dataset(tmp_path / "a.nc")
    for name, variable in source.variables.items():
        assert dataset[name].dtype == variable.dtype
        np.testing.assert_array_equal(dataset[name], variable)


def test_a_missing_duration_is_a_gap(tmp_path):
    days = np.array([3, "NaT"], "m8[D]").astype("m8[s]")
    xr.Dataset({"spell": ("time", days)}).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(open_dataset(tmp_path / "a.nc").spell, [3, np.nan])


@pytest.mark.parametrize(("fill", "expected"), [(-9999, np.nan), (0, 0)])
def test_unwritten_chunks_of_zarr(fill, expected, tmp_path):
    zarr = pytest.importorskip("zarr", minversion="3")
    array = zarr.open_group(tmp_path / "a.zarr").create_array(
        "v", shape=(2,), chunks=(1,), dtype="i2", fill_value=fill, dimension_names=["time"]
    )
    array[0] = 7
    np.testing.assert_array_equal(open_dataset(tmp_path / "a.zarr").v, [7, expected])
