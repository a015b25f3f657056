"""Results as files: CF metadata, the grid's description, and reading them back."""

import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.cli import main
from tests.helpers.rises import rise
from tests.helpers.samples import LAZY_METHODS, QUICK, mixed_cells


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """A CF file: packed values on a rotated grid with 2-D coordinates and bounds."""

    def described(dims, values, standard_name, units, **more):
        return dims, values, {"standard_name": standard_name, "units": units, **more}

    y, x = np.arange(7.0), np.arange(15.0)
    lon, lat = np.meshgrid(x, y)
    pole = {"grid_north_pole_latitude": 90.0, "grid_north_pole_longitude": 180.0}
    values = mixed_cells().reshape(68, 7, 15)
    days = 360.0 * np.arange(68) + 180
    ds = xr.Dataset(
        {
            "tas": described(
                ("time", "y", "x"), values, "air_temperature", "K", grid_mapping="pole"
            ),
            "pole": ((), np.int32(0), {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
            "lat_bnds": (("y", "x", "corner"), lat[..., None] + [-0.5, -0.5, 0.5, 0.5]),
            "lon_bnds": (("y", "x", "corner"), lon[..., None] + [-0.5, 0.5, 0.5, -0.5]),
            "time_bnds": (("time", "nv"), days[:, None] + [-180, 180]),
        },
        {
            "time": described(
                "time",
                days,
                "time",
                "days since 1951-01-01",
                calendar="360_day",
                bounds="time_bnds",
            ),
            "y": described("y", y, "grid_latitude", "degrees", axis="Y"),
            "x": described("x", x, "grid_longitude", "degrees", axis="X"),
            "lat": described(("y", "x"), lat, "latitude", "degrees_north", bounds="lat_bnds"),
            "lon": described(("y", "x"), lon, "longitude", "degrees_east", bounds="lon_bnds"),
        },
        {"Conventions": "CF-1.8", "title": "Test", "history": "made up", "license": "CC-BY-4.0"},
    )
    encoding = {name: {"_FillValue": None} for name in ds.variables}
    encoding["tas"] = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -32000}
    file = tmp_path_factory.mktemp("input") / "tas.nc"
    ds.to_netcdf(file, encoding=encoding)
    return file


def write(path, target, method="test", options=QUICK, **opening):
    with xr.open_dataset(path, chunks={"y": 3}, **opening) as ds:
        result = getattr(ds.mstrend, method)(**options)
        result.to_netcdf(target)
        return result.compute()


@pytest.mark.slow
@pytest.mark.parametrize(("method", "options"), LAZY_METHODS)
def test_netcdf_and_zarr_read_back_as_they_were(path, tmp_path, method, options):
    result = write(path, tmp_path / "out.nc", method, options)
    with xr.open_dataset(path, chunks={"y": (1, 4, 2)}) as ds:
        getattr(ds.mstrend, method)(**options).to_zarr(tmp_path / "out.zarr", consolidated=False)
    zarr = xr.open_zarr(tmp_path / "out.zarr", consolidated=False).load()
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), result)
    xr.testing.assert_equal(zarr, result)


def cf_errors(file):
    runner = pytest.importorskip("compliance_checker.runner")
    suite = runner.CheckSuite()
    suite.load_all_available_checkers()
    with netCDF4.Dataset(file) as ds:
        results, crashes = suite.run_all(ds, ["cf:1.8"])["cf:1.8"]
    assert results and not crashes
    scores = [
        each.value if isinstance(each.value, tuple) else (each.value, True) for each in results
    ]
    return [
        each.msgs
        for each, (a, b) in zip(results, scores, strict=True)
        if each.weight == 3 and a != b
    ]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
@pytest.mark.parametrize(("method", "options"), LAZY_METHODS)
def test_the_output_is_cf_when_the_input_is(path, tmp_path, method, options):
    write(path, tmp_path / "out.nc", method, options)
    assert cf_errors(path) == []
    assert cf_errors(tmp_path / "out.nc") == []


@pytest.mark.slow
@pytest.mark.parametrize("decode_coords", [True, "all"])
def test_the_grid_is_kept_and_the_packing_is_not(path, tmp_path, decode_coords):
    write(path, tmp_path / "out.nc", decode_coords=decode_coords)
    with netCDF4.Dataset(tmp_path / "out.nc") as out:
        assert {"pole", "lat_bnds", "lat", "lon"} <= set(out.variables)
        assert not {"time", "time_bnds"} & set(out.variables)
        assert out["lat"].bounds == "lat_bnds"
        p_value, direction = out["tas_p_value"], out["tas_direction"]
        assert (p_value.grid_mapping, p_value.coordinates) == ("pole", "lat lon")
        assert p_value.dtype == float and direction.filters()["zlib"]
        assert not {"scale_factor", "add_offset", "standard_name"} & set(p_value.ncattrs())
        assert direction.dtype == np.int8
        assert direction.flag_meanings == "decrease none increase both unproven_sign"
        assert_array_equal(direction[:].mask, out["tas_status"][:] != 0)


@pytest.mark.slow
def test_a_data_array_points_to_nothing_that_it_lacks(path):
    maps = xr.load_dataset(path).tas.mstrend.test(**QUICK)
    assert "bounds" not in maps.lat.attrs and "grid_mapping" not in maps.p_value.attrs


def test_the_attributes_say_what_was_done_and_the_input_is_untouched(path):
    ds = xr.load_dataset(path)
    attrs = ds.mstrend.test(alpha=0.1, grid=msx.Grid([20, 40], [9]), **QUICK).attrs
    expected = {"alpha": 0.1, "method": "calibrated", "ar_order": 2, "q": 16, "rbar": 6, "seed": 0}
    expected |= {
        "halfwidths": 9,
        "seasonal": "none",
        "format_version": 1,
        "version": msx.__version__,
    }
    assert {name: attrs[f"msx_{name}"] for name in expected} == expected
    assert attrs["msx_centres"].tolist() == [20, 40]
    assert attrs["history"].startswith("made up\nmsx ") and attrs["license"] == "CC-BY-4.0"
    xr.testing.assert_identical(ds, xr.load_dataset(path))


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [["ncdump", "-h"], ["cdo", "-s", "infon"]], ids=["ncdump", "cdo"]
)
def test_other_programs_open_the_maps(path, tmp_path, command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    write(path, tmp_path / "out.nc")
    run = subprocess.run(
        [*command, tmp_path / "out.nc"], capture_output=True, text=True, check=True
    )
    assert "tas_p_value" in run.stdout and "tas_direction" in run.stdout


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
def test_detrended_data_is_cf_too(path, tmp_path):
    assert main(["detrend", str(path), "-o", str(tmp_path / "command.nc")]) == 0
    with xr.open_dataset(path) as ds:
        ds.mstrend.detrend().to_netcdf(tmp_path / "python.nc")
    assert cf_errors(tmp_path / "command.nc") == cf_errors(tmp_path / "python.nc") == []


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cdo"), reason="cdo is not installed")
@pytest.mark.parametrize(
    ("command", "name"),
    [("slope", "v_slope"), ("test --fdr 0.1", "v_p_adjusted"), ("band", "v_trend")],
)
def test_cdo_opens_several_seasons(command, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = rise(steps=360, freq="MS").rename(x="lon").expand_dims(lat=[0.0, 5], axis=1)
    data.assign_coords(lon=[0.0, 5, 10]).to_netcdf("in.nc")
    assert main(f"{command} in.nc -o out.nc --season DJF,JJA --n-sim 200 -q".split()) == 0
    said = subprocess.run(
        f"cdo -s outputf,%.9g -selname,{name} out.nc".split(), capture_output=True, check=True
    )
    expected = xr.load_dataset("out.nc")[name].values.ravel()
    assert_allclose(np.array(said.stdout.split(), float), expected, rtol=1e-6)
