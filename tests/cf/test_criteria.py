"""The one table of roles: a declaration comes before any name."""

import pytest
import xarray as xr

from msx.cf.criteria import Evidence, role_of

NAMED = {
    "latitude": "lat Latitude nav_lat XLAT TLAT lat_rho station_lat gphit lats",
    "longitude": "lon long LONGITUDE nav_lon XLONG ULONG lon_u glamt",
    "rotated latitude": "rlat",
    "x": "x xc easting",
    "vertical": "lev plev depth model_level_number elevation soil_layer_number z_t",
    "identifier": "station station_number station_name wmo_id basin gauge_no",
    "ensemble member": "member member_id number realization ens run_number variant_label",
    "counter": "bin_number",
    "cell index": "i nj ncol nlat",
    None: "latent precip longwave plateau flat salon scenario",
}


@pytest.mark.parametrize("role", NAMED)
def test_names(role):
    assert {name: role_of(name)[0] for name in NAMED[role].split()} == dict.fromkeys(
        NAMED[role].split(), role
    )


@pytest.mark.parametrize(
    ("name", "attrs", "role", "declared"),
    [
        ("a", {"units": "degrees_N"}, "latitude", True),
        ("a", {"units": "degrees east"}, "longitude", True),
        ("a", {"_CoordinateAxisType": "Lat"}, "latitude", True),
        ("lon", {"standard_name": "latitude"}, "latitude", True),
        (
            "lat",
            {"standard_name": "grid_latitude", "units": "degrees_north"},
            "rotated latitude",
            True,
        ),
        ("lat", {"standard_name": "projection_y_coordinate", "units": "m"}, "y", True),
        ("lat", {"axis": "Y"}, "latitude", False),
        ("lat", {"units": "W m-2"}, None, False),
        ("number", {"axis": "Z"}, "vertical", True),
        ("run", {"positive": "down"}, "vertical", True),
        ("station", {"standard_name": "realization"}, "ensemble member", True),
        ("member", {"cf_role": "timeseries_id"}, "identifier", True),
    ],
    ids=str,
)
def test_attributes_come_first(name, attrs, role, declared):
    found, shown = role_of(name, xr.Variable("n", [1.0], attrs))
    assert (found, shown == Evidence.DECLARED) == (role, declared)
