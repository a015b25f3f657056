import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from msx.cf.roles import Roles
from tests.helpers.time_axes import record_of, series
from tests.helpers.time_encodings import MONTHS, STARTS, YEARS, N


def find_time_dim(source, dim):
    return Roles(source).time_dim(dim)


def test_finding_the_dimension():
    assert find_time_dim(series(STARTS, dim="when").expand_dims(lat=2), None) == "when"
    both = xr.Dataset({"a": series(MONTHS), "b": series(YEARS, dim="year")})
    assert find_time_dim(both, "year") == "year"
    with pytest.raises(ValueError, match=r"'time', 'year'.*dim="):
        find_time_dim(both, None)
    with pytest.raises(ValueError, match=r"'lat'.*dim="):
        find_time_dim(series(YEARS, dim="lat"), None)
    with pytest.raises(ValueError, match="'tim' is not one of"):
        find_time_dim(both, "tim")


def test_time_as_an_auxiliary_coordinate():
    variable = xr.DataArray(np.ones(12 * N), {"stamp": ("obs", MONTHS)}, "obs")
    assert record_of(variable).data.sizes == {"obs": N}


DIGITS = (100 * MONTHS.year + MONTHS.month).to_numpy()
TEXT = MONTHS.strftime("%Y-%m-%d_%H:%M:%S").to_numpy()


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("as_coords", [False, True])
@pytest.mark.parametrize(
    "clocks",
    [
        {"date": DIGITS},
        {"date": 100 * DIGITS + 15, "datesec": 0 * DIGITS, "year": MONTHS.year},
        {"Times": TEXT.astype("S19"), "XTIME": 1.0 * np.arange(12 * N)},
        {"Times": TEXT.astype(str), "XTIME": MONTHS},
        {"year": MONTHS.year, "month": MONTHS.month},
        {"yyyymm": DIGITS, "onset_date": DIGITS[::-1]},
    ],
    ids=" ".join,
)
def test_other_variables_date_a_dimension(clocks, as_coords, index):
    expected = record_of(series(MONTHS))
    data = series(np.arange(12 * N), dim="Time").to_dataset()
    data = data.assign({name: ("Time", values) for name, values in clocks.items()})
    data = data.set_coords([n for n in clocks if as_coords and n != "onset_date"])
    record = record_of(data if index else data.drop_vars("Time"))
    np.testing.assert_array_equal(record.data, expected.data)
    np.testing.assert_array_equal(record.axis.labels, YEARS)


def test_a_dimension_dated_by_another_variable_keeps_its_own_coordinate():
    data = series(np.arange(120), dim="record").to_dataset().assign(date=("record", DIGITS[:120]))
    record = record_of(data)
    assert record.axis.span == "1851-01 to 1860-12"
    np.testing.assert_array_equal(record.data.record, np.arange(120))


def test_years_and_months_that_were_stacked():
    table = series(MONTHS).values.reshape(N, 12)
    stacked = xr.DataArray(table, {"year": YEARS, "month": range(1, 13)}).stack(time=[...])
    np.testing.assert_array_equal(record_of(stacked).data, record_of(series(MONTHS)).data)


@pytest.mark.parametrize(
    ("units", "layout"),
    [
        ("YYYYMO", "%Y%m"),
        ("yyyymody", "%Y%m%d"),
        ("yyyy-mm-dd", "%Y%m%d"),
        ("YYYYDDD", "%Y%j"),
        ("YYYYMMDDHR", "%Y%m%d%H"),
        ("calendar date", "%Y%m"),
    ],
)
def test_digits_under_other_names_of_their_fields(units, layout):
    data = series(np.arange(12 * N)).to_dataset()
    data["date"] = "time", MONTHS.strftime(layout).astype(int), {"units": units}
    assert_array_equal(record_of(data).data, record_of(series(MONTHS)).data)
    assert_array_equal(record_of(data).axis.labels, YEARS)
