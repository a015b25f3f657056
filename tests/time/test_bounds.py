import warnings

import numpy as np
import pytest
import xarray as xr

import msx
from tests.helpers.time_axes import dates, record_of, series

EDGES = dates("1951", 361, "MS")
DAYS = (EDGES - EDGES[0]).days.to_numpy()
UNITS = "days since 1951-01-01"
PAIRS = np.stack([DAYS[:-1], DAYS[1:]], axis=1)


@pytest.mark.parametrize("opener", [xr.open_dataset, msx.open_dataset, None])
@pytest.mark.parametrize(
    ("name", "pointer", "attrs", "scale"),
    [
        ("climatology_bounds", {"climatology": "climatology_bounds"}, {}, 1),
        ("span", {"climatology": "span"}, {"units": UNITS}, 1),
        ("time_bound", {"bounds": "time_bnds"}, {}, 1),
        ("tbnds", {}, {}, 1),
        ("bounds_time", {}, {"units": "hours since 1951-01-01"}, 24),
    ],
)
def test_bounds_date_stamps_at_the_end(tmp_path, opener, name, pointer, attrs, scale):
    expected = record_of(series(EDGES[:-1])).data
    data = series(DAYS[1:], units=UNITS, **pointer).to_dataset()
    data[name] = ("time", "nv"), PAIRS * scale, attrs
    data.to_netcdf(tmp_path / "a.nc")
    with opener(tmp_path / "a.nc") if opener else data as opened:
        xr.testing.assert_equal(record_of(opened).data, expected)


def test_bounds_of_something_else_are_not_taken():
    data = series(DAYS[1:], units=UNITS).to_dataset().assign(v_bounds=(("time", "nv"), PAIRS))
    assert record_of(data).axis.span == "1952 to 1980"


def test_a_variable_that_lost_its_bounds_draws_a_warning():
    with pytest.warns(UserWarning, match="lost its bounds.*Dataset"):
        record_of(series(EDGES[1:], bounds="time_bnds"))
    with warnings.catch_warnings(action="error"):
        record_of(series(EDGES[:-1], bounds="time_bnds"))
