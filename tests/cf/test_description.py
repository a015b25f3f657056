"""Which variables of a Dataset are tested, which are kept, and the attributes that they bring."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.rises import KNOWN, YEARS, rise, round_trips, slopes

CLOCKS = """date datesec year month doy time_written ndcur nscur nsteph mcdate XTIME ITIMESTEP Times
    average_T1 average_DT decimal_year day_of_year dayofyear YYYYMMDD valid_time days_in_month
    time_offset julian_day Year"""
DATA = """frost_days gmst onset_date first_frost_doy season_length daylength n_days tas_year
    monthly_mean residence_time no2 co2vmr sunshine_hours mean_age"""
SERIES = rise()[:, 0].variable


def variables_tested(ds):
    return [n.removesuffix("_status") for n in ds.mstrend.lrv() if n.endswith("_status")]


def test_clocks_are_passed_over_and_data_is_not():
    ds = rise().to_dataset().assign(dict.fromkeys(CLOCKS.split() + DATA.split(), SERIES))
    ds["when"] = ("time", SERIES.values, {"standard_name": "time"})
    assert variables_tested(ds) == ["v", *DATA.split()]
    assert ds[["v", "date", "year"]].mstrend.lrv().msx_passed_over == "date, year"
    assert "msx_passed_over" not in ds[["v"]].mstrend.lrv().attrs


def test_a_map_of_days_is_data_but_the_clock_of_each_member_is_not():
    ds = xr.Dataset(dict.fromkeys(["v", "doy", "date", "datesec", "obs_time"], rise()))
    assert variables_tested(ds) == ["v", "doy"]


def test_a_clock_is_tested_when_it_is_alone():
    ds = xr.Dataset({"doy": rise()[:, 0], "year": SERIES})
    with pytest.raises(ValueError, match=r"only tell the time.*select it alone"):
        ds.mstrend.lrv()
    assert_allclose(ds[["doy"]].mstrend.slope(**KNOWN).doy_slope, slopes(SERIES))
    assert_allclose(ds.doy.mstrend.slope(**KNOWN).slope, slopes(SERIES))


def stations(steps=YEARS, seed=0):
    return (
        rise(steps=steps, seed=seed)
        .to_dataset()
        .assign(
            LATITUDE=("x", [48.2, 52.5, 60.2]),
            east=("x", [16.4, 13.4, 24.9], {"units": "degrees east"}),
            elevation=("x", [198, 48, 4]),
            station_name=("x", np.array(["Wien", "Berlin", "Helsinki"], object)),
            station_id=("x", [11034, 10384, 2978]),
            n_moves=("x", [0, 1, 2]),
        )
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["test", "periods", "lrv"])
def test_what_describes_stations_is_kept(method, tmp_path, no_compute):
    ds = stations()
    lazy = ds.assign(v=ds.v.chunk(x=2), LATITUDE=ds.LATITUDE.chunk())
    with no_compute():
        result = getattr(lazy.mstrend, method)(**({} if method == "lrv" else KNOWN))
    stored = round_trips(result, tmp_path)
    assert set(stored.v_status.coords) == set(ds) - {"v", "n_moves"}
    assert_array_equal(stored.station_name, ds.station_name)


def test_a_reference_with_its_stations_in_another_order_is_refused():
    data, other = stations(), stations(seed=1)
    with pytest.raises(ValueError, match=r"sort both with .sortby\('LATITUDE'\)"):
        data.mstrend.compare(reference=other.isel(x=[2, 0, 1]))
    with pytest.raises(ValueError, match="control is not on the data's grid"):
        data.mstrend.test(control=stations(200).isel(x=[2, 0, 1]))


def test_the_towers_of_fluxnet_keep_their_places(reference_dir):
    with msx.open_dataset(reference_dir / "data" / "gpp_FLUXNET.nc") as ds:
        result = ds.mstrend.lrv()
        assert_array_equal(result.gpp_lrv.lat, ds.lat)
        assert_array_equal(result.gpp_lrv.lon, ds.lon)


AWKWARD = {
    "yes": (True, "True"),
    "numpy_no": (np.False_, "False"),
    "nothing": (None, "None"),
    "nested": ({"a": [np.int8(1), None], "é": {"b": True}}, '{"a": [1, null], "é": {"b": true}}'),
    "ragged": ([[1, 2], [3]], "[[1, 2], [3]]"),
    "mixed": ([1, "a"], '[1, "a"]'),
    "truths": (np.array([True, False]), "[true, false]"),
    "matrix": (np.eye(2), "[[1.0, 0.0], [0.0, 1.0]]"),
    "empty": ([], "[]"),
    "huge": (2**70, str(2**70)),
    "bytes": (np.bytes_(b"abc"), "abc"),
    "date": (np.datetime64("2001-02-03"), "2001-02-03"),
    "half": (np.float16(0.5), 0.5),
    "numbers": ([np.float32(1), np.int64(2)], [1, 2]),
    "words": (np.array(["a", "b"]), ["a", "b"]),
}


@pytest.mark.slow
def test_any_attribute_can_be_written_and_none_is_lost(tmp_path):
    attrs = {key: given for key, (given, _) in AWKWARD.items()} | {"a/b": 1, "NAME": "n"}
    ds = rise(grid_mapping="crs", **attrs).to_dataset().assign(crs=((), 0, attrs))
    ds = ds.assign_coords(x=("x", [1, 2, 3], attrs), time=ds.time.assign_attrs(attrs))
    ds.attrs = attrs | {"source": {"model": "A"}, "references": np.array(["a", "b"])}
    stored = round_trips(ds.mstrend.periods(**KNOWN), tmp_path)
    expected = {key: kept for key, (_, kept) in AWKWARD.items()} | {"a_b": 1, "NAME_": "n"}
    for name in ("x", "time", "crs"):
        np.testing.assert_equal({key: stored[name].attrs[key] for key in expected}, expected)
    assert json.loads(stored.source) == {"model": "A"} and stored.references == '["a", "b"]'
    assert ds.x.attrs["yes"] is True
    p_value = xr.DataArray([0.1, 0.2, 0.3], {"x": ds.x})
    assert round_trips(msx.fdr(p_value), tmp_path).x.yes == "True"


@pytest.mark.parametrize("lazy", [False, True])
def test_a_name_that_might_be_a_date_s_is_judged_by_its_values(lazy):
    data = rise(steps=12 * YEARS, freq="MS").drop_attrs()
    names = ["moi", "dyn", "hr", "mo", "sec", "day", "tod", "season_index"]
    ds = data.to_dataset().assign(dict.fromkeys(names, data[:, 0]))
    parts = {"mon": data.time.dt.month, "step": np.arange(12 * YEARS), "dy": data.time.dt.day}
    ds = ds.assign({name: ("time", np.asarray(values)) for name, values in parts.items()})
    assert variables_tested(ds.chunk() if lazy else ds) == ["v", *names]


@pytest.mark.parametrize("as_coords", [False, True])
def test_positions_that_are_repeated_along_time_are_positions(as_coords):
    ds = stations()
    repeated = xr.concat([ds.isel(time=[k]) for k in range(YEARS)], "time", data_vars="all")
    repeated["LATITUDE"][:5, 0] = np.nan
    repeated["jet_latitude"] = ds.v.assign_attrs(units="degrees_north")
    repeated = repeated.drop_vars("n_moves")
    result = repeated.set_coords(["LATITUDE", "east"] * as_coords).chunk(time=9).mstrend.lrv()
    assert [name for name in result if name.endswith("status")] == [
        "v_status",
        "jet_latitude_status",
    ]
    for name in ("LATITUDE", "east", "elevation", "station_name", "station_id"):
        assert_array_equal(result.coords[name], ds[name])


def test_what_is_assumed_is_listed_and_what_is_declared_is_not():
    declared = rise().assign_coords(lat=("x", [1, 2, 3], {"units": "degrees_north"}))
    assert "msx_assumed" not in declared.mstrend.lrv().attrs
    bare = declared.assign_coords(time=np.arange(1951, 2011), lat=("x", [1, 2, 3]))
    result = bare.mstrend.lrv()
    expected = [
        "'time' is the time dimension",
        "'lat' is a latitude",
        "'time' holds calendar years",
    ]
    assert result.msx_assumed.split("; ") == expected
    assert msx.summary(result).splitlines()[-3:] == [f"assumed: {each}" for each in expected]
    assert expected[0] not in bare.mstrend.lrv("time").msx_assumed
    assert expected[2] in msx.summary(bare.mstrend.intervals(**KNOWN))
    assert expected[2] in msx.long_run_variance(bare).settings["assumed"]
