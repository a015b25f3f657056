import numpy as np
import pytest
import xarray as xr

from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import as_the_library_reads, stored

pytestmark = pytest.mark.filterwarnings("error:.*valid range")

f4, i1, i2 = np.float32, np.int8, np.int16
ICE = np.array([[0, 100, 251], [1, 50, 101], [99, 60, 70]])
KEPT = np.where(ICE > 100, np.nan, ICE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [
        ("u1", {"valid_range": np.uint8([0, 100])}),
        ("u1", {"valid_range": f4([0, 100]), "scale_factor": f4(0.01)}),
        ("i2", {"valid_min": i2(1)}),
        ("f4", {"valid_min": f4(1), "valid_max": f4(100)}),
        ("f4", {"valid_max": f4(100), "scale_factor": 0.1}),
        ("i2", {"valid_range": [0, 100], "scale_factor": f4(0.01), "add_offset": f4(273.15)}),
        ("i2", {"valid_max": i2(100), "scale_factor": -0.3, "_FillValue": i2(50)}),
        ("i1", {"valid_range": i1([0, -6]), "_Unsigned": "true"}),
    ],
)
def test_as_the_library_masks(dtype, attrs, tmp_path):
    path = stored(tmp_path / "a.nc", ICE.astype(dtype), dtype, attrs)
    with open_dataset(path) as dataset:
        np.testing.assert_allclose(dataset.v, as_the_library_reads(path), rtol=1e-6)
        assert dataset.v.isnull().any()
        dataset.to_netcdf(tmp_path / "again.nc")
        np.testing.assert_allclose(open_dataset(tmp_path / "again.nc").v, dataset.v, rtol=1e-6)


@pytest.mark.parametrize(
    "attrs",
    [
        {"valid_range": f4([273.15, 274.15]), "scale_factor": f4(0.01), "add_offset": f4(273.15)},
        {"valid_range": f4([0, 1]), "scale_factor": f4(0.01)},
        {"valid_range": f4([0, 50]), "scale_factor": f4(0.5)},
        {"valid_range": i2([0, 1]), "scale_factor": 0.01},
        {"valid_range": "0, 100"},
    ],
)
def test_ranges_in_unpacked_units(attrs, tmp_path):
    values = open_dataset(stored(tmp_path / "a.nc", ICE, "i2", attrs)).v
    expected = KEPT * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    np.testing.assert_allclose(values, expected, rtol=1e-6)


def test_the_values_show_the_units_where_the_type_misleads(tmp_path):
    rain = np.r_[np.zeros(700), np.arange(300) * 30 + 1, 30000].reshape(-1, 7)
    path = stored(
        tmp_path / "a.nc", rain, "i2", {"valid_range": i2([0, 100]), "scale_factor": 0.01}
    )
    np.testing.assert_allclose(open_dataset(path).v, np.where(rain > 1e4, np.nan, rain / 100))
    ice = np.r_[np.arange(95) * 10, [2510] * 5].reshape(-1, 5)
    path = stored(tmp_path / "b.nc", ice, "i2", {"valid_range": [0.0, 1000.0], "scale_factor": 0.1})
    np.testing.assert_allclose(open_dataset(path).v, np.where(ice > 1e3, np.nan, ice / 10))


def test_the_ends_are_inside_in_any_precision(tmp_path):
    path = stored(tmp_path / "a.nc", [[0.1, 0.05, 0.2]], "f4", {"valid_max": 0.1})
    np.testing.assert_array_equal(open_dataset(path).v, f4([[0.1, 0.05, np.nan]]))


def test_a_range_above_127_makes_bytes_unsigned(tmp_path):
    path = stored(tmp_path / "a.nc", [[-56, 3, -1]], "i1", {"valid_range": i2([0, 250])})
    np.testing.assert_array_equal(open_dataset(path).v, [[200, 3, np.nan]])


def test_an_outdated_range_is_ignored_until_it_is_corrected(tmp_path):
    path = stored(tmp_path / "a.nc", ICE, "f4", {"valid_range": f4([200, 330])})
    with pytest.warns(UserWarning, match="a.nc.*'v', 200 to 330, excludes most"):
        np.testing.assert_array_equal(open_dataset(path).v, ICE)
    mended = stored(tmp_path / "b.nc", ICE, "f4", {"missing_value": f4([101, 251])})
    np.testing.assert_array_equal(open_dataset(mended).v, KEPT)


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [None, {"time": 1, "x": 1}, -1])
def test_one_verdict_for_all_files_and_chunks(chunks, tmp_path):
    for number, values in enumerate([ICE, np.full((1, 3), 251), ICE]):
        attrs = {"valid_range": [0, 100]}
        stored(tmp_path / f"{number}.nc", values, "u1", attrs, first_year=1951 + 10 * number)
    values = open_dataset(tmp_path / "*.nc", chunks=chunks).v
    np.testing.assert_array_equal(values, [*KEPT, [np.nan] * 3, *KEPT])


def test_zarr_has_ranges_and_coordinates_have_none(tmp_path):
    pytest.importorskip("zarr")
    lon = ("station", [10.0, 20.0, 350.0], {"valid_range": [-180, 180]})
    v = (("time", "station"), ICE, {"valid_range": [0, 100]})
    xr.Dataset({"v": v, "jet_lat": v, "lon": lon}).to_zarr(tmp_path / "a.zarr", consolidated=False)
    dataset = open_dataset(tmp_path / "a.zarr")
    np.testing.assert_array_equal(dataset.v, KEPT)
    np.testing.assert_array_equal(dataset.jet_lat, KEPT)
    np.testing.assert_array_equal(dataset.lon, lon[1])
