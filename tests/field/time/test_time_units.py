import numpy as np
import pytest

from msx.field.time.calendar import GREGORIAN
from msx.field.time.time_units import TimeUnits, counts_from_a_date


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
