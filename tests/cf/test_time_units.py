import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msx
from msx.cf.calendars import GREGORIAN
from msx.cf.time_units import TimeUnits, counts_from_a_date
from tests.helpers.time_axes import record_of, series


@pytest.mark.parametrize(
    ("units", "value", "date"),
    [
        ("days since 1950-1-1", 31, "1950-02-01"),
        ("Hours since 1950-01-01T06:30:00Z", 1, "1950-01-01 07:30:00"),
        ("hours since 1950-01-01 00:00:0.0 -6:00", 0, "1950-01-01"),
        ("s since 19500102", 60, "1950-01-02 00:01:00"),
        ("months since jan 1899", 13, "1900-02-01"),
        ("months since 1960-01-01", 3.5, "1960-04-16"),
        ("days since 15-Mar-1980", 1, "1980-03-16"),
        ("days since January 2, 1980", 1, "1980-01-03"),
        ("years since 1850", 101, "1951-01-01"),
        ("years since 0000-00-00 00:00:00", 1951, "1951-01-01"),
        ("days since 0000-00-00", 366, "0001-01-01"),
    ],
)
def test_units(units, value, date):
    assert counts_from_a_date(units)
    assert GREGORIAN.text(TimeUnits.parse(units).to_days(np.array([value]), GREGORIAN)[0]) == date


def test_what_cannot_be_read_is_named():
    assert not counts_from_a_date("metres from the coast")
    with pytest.raises(ValueError, match=r"'days since launch'.*`units`"):
        TimeUnits.parse("days since launch")


@pytest.mark.parametrize(
    ("origin", "date"),
    [
        ("1950 06 15", "1950-06-15"),
        ("1950 6 15 12:00", "1950-06-15 12:00:00"),
        ("1950 06", "1950-06-01"),
        ("195006", "1950-06-01"),
        ("1950061512", "1950-06-15 12:00:00"),
        ("19500615T120000", "1950-06-15 12:00:00"),
        ("15-06-1950", "1950-06-15"),
        ("15.6.1950 00:00", "1950-06-15"),
        ("06/15/1950", "1950-06-15"),
        ("01-01-1950", "1950-01-01"),
        ("06-1950", "1950-06-01"),
        ("1950-Jun-15", "1950-06-15"),
        ("15th June 1950", "1950-06-15"),
        ("June 15 1950", "1950-06-15"),
        ("1950-06-15 00:00:00+00:00", "1950-06-15"),
        ("1950-06-15 +02:00", "1950-06-15"),
        ("1-1-1 00:00:0.0", "0001-01-01"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_origins_in_other_forms(origin, date):
    assert GREGORIAN.text(TimeUnits.parse(f"days since {origin}").origin(GREGORIAN)) == date
    if "12:" not in date:
        axis = record_of(
            series(np.arange(30), units=f"days since {origin}", calendar="noleap")
        ).axis
        assert axis.span.startswith(date)


@pytest.mark.parametrize("origin", ["15-06-50", "1950-13-01", "1950123", "1950-06-15 31:00"])
def test_an_origin_that_is_no_date_is_refused(origin):
    with pytest.raises(ValueError, match="cannot read the date"):
        TimeUnits.parse(f"days since {origin}")


@pytest.mark.parametrize(
    ("origin", "words"),
    [("1950-02-30", "1950-03-02, as the standard calendar lacks"), ("05-06-1950", "1950-06-05")],
)
def test_a_doubtful_origin_is_said(origin, words, tmp_path):
    data = series(np.arange(30), units=f"days since {origin}")
    data.to_netcdf(tmp_path / "a.nc")
    with pytest.warns(UserWarning, match=words):
        opened = msx.open_dataset(tmp_path / "a.nc")
    for each in (data, opened):
        with pytest.warns(UserWarning, match=f"{words}.*`units`"):
            assert words in each.mstrend.lrv().msx_assumed


@given(
    st.dates(),
    st.sampled_from(
        ["{y}-{m}-{d}", "{y} {m} {d}", "{y}{m}{d}", "{d}.{m}.{y}", "{y}/{m}/{d} 00:00"]
    ),
)
def test_any_date_is_read_back(date, layout):
    y, m, d = date.isoformat().split("-")
    units = TimeUnits.parse("days since " + layout.format(y=y, m=m, d=d))
    assert GREGORIAN.text(units.origin(GREGORIAN)) == date.isoformat()
