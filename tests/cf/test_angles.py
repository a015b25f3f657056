"""Directions, for which north is no edge."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx.cf.values import plain_numbers
from tests.helpers.rises import KNOWN, YEARS, rise, slopes

TRUTH = 3 * rise(0.4 / 3).drop_attrs() + 288  # from 348 to 372 degrees
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("name", "attrs", "turn", "least"),
    [
        ("v", {"standard_name": "wind_from_direction", "units": "degree"}, 360, 0),
        ("v", {"standard_name": "sea_surface_wave_to_direction"}, 360, 0),
        ("mwd", {"units": "Degree true"}, 360, 0),
        ("wind_direction", {"units": "0-360"}, 360, 0),
        ("WD", {"units": "Decimal degrees"}, 360, -360),
        ("wdir", {"units": "rad"}, 2 * np.pi, 0),
    ],
    ids=str,
)
def test_a_direction_that_veers_through_north_keeps_its_slope(name, attrs, turn, least, no_compute):
    truth = TRUTH * turn / 360
    given = (truth % turn + least).rename(name).assign_attrs(attrs)
    with no_compute():
        lazy = given.chunk(time=7, x=2).mstrend.slope(**KNOWN)
    for found in (
        lazy,
        given.mstrend.slope(**KNOWN),
        msx.trend_slope(given.drop_vars("time"), **KNOWN),
    ):
        assert_allclose(found.slope, slopes(truth))


def test_months_are_unwrapped_before_they_are_averaged():
    truth = 10 * rise(0.04, steps=12 * YEARS, freq="MS").drop_attrs() + 148
    truth[5:9, 0] = np.nan
    found = (truth % 360).rename("wd").assign_attrs(units="degree").mstrend.slope(**KNOWN)
    assert_allclose(found.slope, truth.mstrend.slope(**KNOWN).slope)
    assert "is an angle" in found.msx_assumed


def test_angles_that_cross_no_edge_stay_to_the_bit():
    for values in (TRUTH - 180, TRUTH, 20 * TRUTH):
        assert_array_equal(plain_numbers(values.assign_attrs(units="degrees"), "time"), values)


def test_what_is_open_draws_a_warning():
    with pytest.warns(UserWarning, match="no compass direction.*'degree'"):
        (TRUTH % 360).rename("wind_dir").mstrend.slope(**KNOWN)
    scattered = TRUTH.copy(data=np.random.default_rng(0).uniform(0, 360, TRUTH.shape))
    with pytest.warns(UserWarning, match="scattered round the circle.*components"):
        scattered.rename("wd").assign_attrs(units="degree").mstrend.slope(**KNOWN)


@pytest.mark.parametrize("units", ["degrees", "degrees_east"])
def test_values_that_are_moved_for_their_units_alone_draw_a_warning(units):
    with pytest.warns(UserWarning, match="is an angle.*remove the data's `units`"):
        found = (TRUTH % 360).assign_attrs(units=units).mstrend.slope(**KNOWN)
    assert_allclose(found.slope, slopes(TRUTH))


def test_a_direction_without_the_units_of_an_angle_draws_a_warning():
    table = (TRUTH % 360).to_pandas().rename(columns={0: "wind_direction"})
    for given in (
        (TRUTH % 360).rename("wdir").assign_attrs(units="1"),
        (TRUTH % 360).assign_attrs(long_name="Wind direction at 10 m"),
        table,
    ):
        with pytest.warns(UserWarning, match="no compass direction"):
            msx.trend_slope(given, **KNOWN)
    TRUTH.rename("sw_dir").assign_attrs(units="W m-2").mstrend.slope(**KNOWN)
