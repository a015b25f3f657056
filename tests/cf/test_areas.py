"""The areas of cells, against hand computation."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import msx
from msx.cf.areas import cell_areas
from msx.cf.roles import Roles
from tests.helpers.rises import KNOWN, rise

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def areas(dims, **variables):
    """Each cell's share, and what that rests on."""
    grid = xr.Dataset(variables)
    cells = xr.Variable(dims, np.zeros([grid.sizes[dim] for dim in dims]))
    found = cell_areas(Roles(grid), cells, np.ones(cells.shape, bool))
    return found and (found.weights / found.weights.sum(), found.basis)


def zones(*edges):
    each = np.abs(np.diff(np.sin(np.radians(edges))))
    return each / each.sum()


@pytest.mark.parametrize(
    ("lat", "expected"),
    [
        ([90, 45, 0, -45, -90], zones(90, 67.5, 22.5, -22.5, -67.5, -90)),
        ([-80, -30, 0, 10, 60], zones(-90, -55, -15, 5, 35, 85)),
        ([-75, -65, 65, 75], np.r_[zones(80, 70, 60), zones(60, 70, 80)] / 2),
    ],
)
def test_latitudes(lat, expected):
    shares, basis = areas(["lon", "lat"], lat=lat, lon=[0, 10])
    assert_allclose(shares.sum(0), expected)
    assert basis == "latitude"
    assert_allclose(areas(["lat"], lat=lat)[0], expected)


@pytest.mark.parametrize(
    ("lon", "widths"),
    [
        ([350, 0, 10, 30], [10, 10, 15, 20]),
        ([0, 10, 340, 350], [10, 10, 10, 10]),
        ([170, 180, -170], [10, 10, 10]),
        ([0, 120, 240, 360], [60, 120, 120, 60]),
        ([0, 60, 160, 260], [80, 80, 100, 100]),
    ],
)
def test_longitudes(lon, widths):
    assert_allclose(areas(["lat", "lon"], lat=[5], lon=lon)[0][0], np.divide(widths, sum(widths)))


def test_bounds_across_the_meridian():
    shares, basis = areas(
        ["lat", "lon"],
        lat=("lat", [50, 10], {"bounds": "edges"}),
        edges=(("lat", "two"), [[90, 30], [30, 0]]),
        lon=[0, 20],
        lon_bnds=(("lon", "two"), [[355, 5], [5, 35]]),
    )
    assert_allclose(shares, [[1 / 8, 3 / 8]] * 2)
    assert basis == "the bounds of latitude"


def test_corners_in_any_order():
    lat = [[0, 0, 90, 90], [0, 0, 90, np.nan], [-1, 1, -1, 1]]
    lon = [[0, 90, 90, 0], [340, 10, 0, np.nan], [179, -179, -179, 179]]
    shares, basis = areas(
        ["n"],
        lat=("n", [30, 30, 0]),
        lon=("n", [45, 355, 180]),
        lat_bnds=(("n", "v"), lat),
        lon_bnds=(("n", "v"), lon),
    )
    assert_allclose(shares / shares[0], [1, 1 / 3, np.radians(2) ** 2 / (np.pi / 2)], rtol=1e-3)
    assert basis == "the corners of the cells"


def test_rotated_curvilinear_and_projected_grids():
    dims = ["y", "x"]
    true = {"lat": (dims, [[40, 42], [70, 75]], NORTH), "lon": (dims, [[0, 9], [-5, 20]], EAST)}
    assert areas(dims, **true) is None
    shares, basis = areas(dims, **true, rlat=("y", [0, 40]), rlon=("x", [0, 5]))
    assert_allclose(shares.sum(1), zones(-20, 20, 60))
    assert basis == "rotated latitude"
    mesh = {"lat": (dims, [[0, 0], [40, 40]]), "lon": (dims, [[0, 5], [0, 5]])}
    assert_allclose(areas(dims, **mesh)[0], shares)
    km = {"y": ("y", [0, 1], {"units": "km"}), "x": ("x", [0, 10, 40], {"units": "m"})}
    assert_allclose(areas(dims, **km)[0].sum(0), [1 / 6, 2 / 6, 3 / 6])
    assert areas(dims, **km, crs=((), 0, {"grid_mapping_name": "unheard_of"})) is None
    assert areas(dims, y=[0, 1], x=[0, 1]) is None


def test_stations_have_no_area():
    places = {name: ("station", [10.0, 60.0]) for name in ("lat", "lon", "area")}
    assert areas(["member", "station"], member=[1, 2], **places) is None


def test_a_measure_must_be_one_and_cover_the_cells():
    dims, grid = ["lat", "lon"], {"lat": [0, 40], "lon": [0]}
    shares, basis = areas(dims, **grid, areacello=(dims[::-1], [[1.0, 3.0]]))
    assert shares.tolist() == [[0.25], [0.75]] and basis == "the cell measure areacello"
    assert areas(dims, **grid, areacello=(dims, [[1.0], [np.nan]]))[1] == "latitude"
    assert areas(dims, **grid, area=(dims, [[1], [2]]))[1] == "latitude"
    assert areas(dims, **grid, area=(dims, [[1.0], [2.0]], {"units": "%"}))[1] == "latitude"


def shares_by_row(y, x, mapping=None, units="m", **attrs):
    """From the summary of a result, which has to carry the projection."""
    axes = {
        name: (name, v, {"units": units} if units else {}) for name, v in {"y": y, "x": x}.items()
    }
    data = xr.DataArray(
        rise(cells=len(y) * len(x)).values.reshape(-1, len(y), len(x)), axes, ("year", "y", "x")
    )
    data = data.assign_attrs(attrs).to_dataset(name="v")
    if mapping:
        data["crs"] = (), 0, mapping
    result = data.mstrend.lrv()
    weights = cell_areas(
        Roles(result), result.v_status.variable, np.ones((len(y), len(x)), bool)
    ).weights
    return weights.sum(1) / weights.sum()


@pytest.mark.parametrize("stated", ["cf", "wkt", "attribute", "proj", "km"])
def test_web_mercator(stated):
    edges, crs = np.linspace(0, 1.6e7, 5), pyproj.CRS(3857)
    y, x = (edges[1:] + edges[:-1]) / 2, np.array([0, 1e6])
    how = {
        "cf": {"mapping": crs.to_cf(), "grid_mapping": "crs"},
        "wkt": {"mapping": {"spatial_ref": crs.to_wkt("WKT1_GDAL")}, "units": None},
        "attribute": {"crs": "EPSG:3857"},
        "proj": {"mapping": {"proj4": "+proj=merc +R=6378137"}, "grid_mapping": "crs"},
        "km": {"mapping": crs.to_cf(), "units": "km"},
    }[stated]
    scale = 1000 if stated == "km" else 1
    expected = zones(*np.degrees(np.arctan(np.sinh(edges / 6378137))))
    assert_allclose(shares_by_row(y / scale, x / scale, **how), expected, rtol=0.01)


def test_polar_stereographic_by_its_parameters_or_its_positions():
    radius, axis = 6371e3, np.arange(-5.9e6, 6e6, 2e5)
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "straight_vertical_longitude_from_pole": 0,
        "latitude_of_projection_origin": 90,
        "scale_factor_at_projection_origin": 1,
        "earth_radius": radius,
    }
    distance = np.hypot(*np.meshgrid(axis, axis)) / (2 * radius)
    expected = (1 + distance**2) ** -2
    assert_allclose(shares_by_row(axis, axis, mapping), expected.sum(1) / expected.sum(), rtol=1e-3)
    dims, metres = ["y", "x"], {"units": "m"}
    lat, lon = (
        90 - 2 * np.degrees(np.arctan(distance)),
        np.degrees(np.arctan2(*np.meshgrid(axis, axis))),
    )
    found = areas(
        dims, y=("y", axis, metres), x=("x", axis, metres), lat=(dims, lat), lon=(dims, lon)
    )
    assert_allclose(found[0], expected / expected.sum(), rtol=0.015)


@pytest.mark.parametrize(
    "how",
    [{"mapping": pyproj.CRS(4326).to_cf()}, {"crs": "+init=epsg:4326"}, {"units": "degrees"}],
    ids=["wkt", "attribute", "units"],
)
def test_a_raster_in_degrees(how):
    found = shares_by_row([75.0, 45, 15], [0.0, 30], **{"units": None} | how)
    assert_allclose(found, zones(90, 60, 30, 0))


def test_a_wide_map_in_an_unknown_projection_draws_a_warning():
    axis = ("x", [0, 3e6, 6e6], {"units": "m"})
    data = rise().assign_coords(x=axis).expand_dims(y=2).assign_coords(y=("y", [0, 1e6], axis[2]))
    with pytest.warns(UserWarning, match="equal-area.*crs="):
        msx.summary(data.mstrend.slope(**KNOWN))
