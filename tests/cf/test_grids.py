"""Files are joined only cell to same cell."""

import numpy as np
import pytest
import xarray as xr

from msx.io.opening import open_dataset
from tests.helpers.netcdf_files import write

VALUES = np.arange(12.0).reshape(4, 3)
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.1,
}


def record(**statics):
    time = ("time", np.arange(4), {"units": "years since 1951-01-01"})
    return xr.Dataset({"v": (("time", "s"), VALUES), **statics}, {"time": time})


def joined(folder, early, late):
    return open_dataset(write(folder, early.isel(time=[0, 1]), late.isel(time=[2, 3])))


def mapped(name="crs", **changes):
    data = record(**{name: ((), 0, POLE | changes)})
    data.v.attrs["grid_mapping"] = name
    return data


def along(values, **attrs):
    return ("s", values, attrs)


@pytest.mark.slow
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(
    "statics",
    [
        {"station_name": along(["Oslo", "Bern", "Rome"])},
        {"station_name": along(np.array([b"Oslo", b"Bern", b"Rome"]))},
        {"key": along([7, 3, 5], cf_role="timeseries_id")},
        {"lat": along([1.1, 1.1, 2.2]), "lon": along([5.0, 6.0, 5.0])},
    ],
)
def test_stations_in_another_order_are_aligned(statics, numbered, tmp_path):
    early = record(**statics)
    parts = [early, early.isel(s=[2, 0, 1])]
    parts = [part.assign_coords(s=[1, 2, 3]) if numbered else part for part in parts]
    dataset = joined(tmp_path, *parts)
    xr.testing.assert_equal(dataset.drop_vars("time"), parts[0].drop_vars("time"))


def test_files_of_one_step_or_of_other_variables_are_aligned(tmp_path):
    whole = record(station=along(["a", "b", "c"]))
    steps = [whole.isel(time=step, s=np.roll([0, 1, 2], step)) for step in range(4)]
    with open_dataset(write(tmp_path, *steps)) as dataset:
        np.testing.assert_array_equal(dataset.v, VALUES)
    with open_dataset(write(tmp_path, whole, whole.rename(v="w").isel(s=[1, 2, 0]))) as dataset:
        np.testing.assert_array_equal(dataset.w, VALUES)


def repeated(lat):
    return record().assign_coords(XLAT=(("time", "s"), np.tile(lat, (4, 1))))


def bounded(edges):
    return record(s=along([1.5, 2, 3], bounds="s_bnds"), s_bnds=(("s", "nv"), edges))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("early", "late", "words"),
    [
        (record(name=along(list("abc"))), record(name=along(list("abd"))), "'name'"),
        (record(name=along(list("aab"))), record(name=along(list("aba"))), "'name'"),
        (record(id=along([1e8, 1, 2])), record(id=along([1e8 + 1, 1, 2])), "'id'"),
        (record(wban=along([1, 2, 3])), record(wban=along([3, 2, 1])), "'wban'"),
        (
            record(z=along([2] * 3), k=along([1, 2, 3])),
            record(z=along([2] * 3), k=along([2, 1, 3])),
            "'k'",
        ),
        (record(k=along([1, 2, 3])).set_coords("k"), record(k=along([1, 2, 4])), "'k'"),
        (record(lat=10.0), record(lat=11.0), "'lat'"),
        (record(depth=along([1, 2, 3])), record(depth=along([1, 2, 4])), "'depth'"),
        (record(s=along([0, 1, 2], units="m")), record(s=along([0, 1, 2], units="km")), "'km'"),
        (record(s=along([0, 5, 9], units="km")), record(s=along([0, 5e3, 9e3], units="m")), "'m'"),
        (record(z=((), 5, {"positive": "up"})), record(z=((), 5, {"positive": "down"})), "down"),
        (mapped(), mapped(grid_north_pole_latitude=40.0), "latitude is 39.25 against 40.0"),
        (mapped(), mapped("pole", grid_north_pole_longitude=10), "longitude"),
        (mapped(), mapped(north_pole_grid_longitude=180), "is 0 against 180"),
        (mapped(), mapped(grid_mapping_name="mercator"), "mercator"),
        (*(record(crs=((), 0, {"crs_wkt": f"UTM {zone}"})) for zone in (32, 33)), "crs_wkt"),
        (repeated([1.0, 2, 3]), repeated([2.0, 3, 4]), "'XLAT'"),
        (bounded([[1, 2]] * 3), bounded([[1, 3]] * 3), "'s_bnds'"),
    ],
)
def test_other_cells_are_refused_until_they_are_on_one_grid(early, late, words, tmp_path):
    with pytest.raises(ValueError, match=f"differ in .*{words}.*one grid"):
        joined(tmp_path, early, late)
    np.testing.assert_array_equal(joined(tmp_path, early, early).v, VALUES)


def test_an_unknown_variable_that_differs_can_be_removed(tmp_path):
    early, late = record(n=along([1, 2, 3])), record(n=along([3, 3, 3]))
    with pytest.raises(ValueError, match="remove 'n'"):
        joined(tmp_path, early, late)
    np.testing.assert_array_equal(joined(tmp_path, early, late.drop_vars("n")).v, VALUES)


LAT = np.array([0.1, 0.2, 60.7])


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("early", "late"),
    [
        (record().assign_attrs(history="a"), record().assign_attrs(history="b")),
        (record(note="first"), record(note="second")),
        (record(log=("line", ["a"])), record(log=("line", ["a", "b"]))),
        (record(lat=along(LAT, comment="a")), record(lat=along(LAT.astype("f4"), comment="b"))),
        (record(s=along(LAT, units="degrees_north")), record(s=along(LAT, units="degree_N"))),
        (record(s=along(LAT, units="m")), record(s=along(LAT, units="Metres"))),
        (record(s=along(LAT, units="m")), record(s=along(LAT))),
        (record(name=along(list("abc"))), record(name=along(np.array([b"a  ", b"b", b"c"])))),
        (record(lat=along(LAT), n=along([1, 2, 3])), record(lat=along(LAT), n=along([3, 3, 3]))),
        (mapped(comment="a", crs_wkt="A"), mapped(comment="b", crs_wkt="B", earth_radius=6.4e6)),
        (mapped(), mapped("pole", grid_north_pole_longitude=np.float32(197.9))),
        (mapped(), mapped().assign(crs=((), 1, POLE))),
        (bounded([[1, 2]] * 3), bounded([[2, 1]] * 3).rename(nv="bnds")),
    ],
)
def test_harmless_differences_are_joined(early, late, tmp_path):
    np.testing.assert_array_equal(joined(tmp_path, early, late).v, VALUES)
