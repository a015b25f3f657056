import numpy as np
import pandas as pd
import pytest

from tests.helpers.time_axes import dates, jitter, planned, record_of, series
from tests.helpers.time_encodings import DAY


@pytest.mark.parametrize(
    ("start", "freq", "calendar"),
    [("0000", "MS", "noleap"), ("0000", "MS", "360_day"), ("1570", "MS", "standard")],
)
def test_year_zero_and_the_calendar_reform(start, freq, calendar):
    axis = planned(series(dates(f"{start}-01-01", 300, freq, calendar) + 15 * DAY), None).axis
    np.testing.assert_array_equal(axis.labels, int(start) + np.arange(25))


def test_days_run_on_across_the_reform():
    axis = planned(series(dates("1582-09-01", 90, "D", "standard")), None).axis
    assert (axis.description, axis.span) == ("90 daily values", "1582-09-01 to 1582-12-09")


def restarting(days, years=3):
    return pd.DatetimeIndex([day + DAY * d for day in dates("2003", years, "YS") for d in days])


@pytest.mark.parametrize(
    ("time", "name", "per_year"),
    [
        (dates("2003", 900, "h"), "hourly", 8765.82),
        (jitter(dates("2003", 900, "6h")), "6-hourly", 1460.97),
        (jitter(dates("2003", 900, "D")), "daily", 365.2425),
        (dates("2003-01-01 12:00", 900, "D"), "daily", 365.2425),
        ((2003 + np.arange(900) / 365).astype("f4"), "daily", 365),
        (2003 + np.arange(900) / 365.25, "daily", 365.2425),
        (dates("2003", 900, "D", "noleap").strftime("%Y%m%d").astype(int), "daily", 365),
        (dates("2003", 900, "B"), "weekday", 260.8875),
        (dates("2003", 900, "7D"), "weekly", 52.1775),
        (dates("2003", 900, "5D"), "5-day", 73.0485),
        (restarting(range(2, 365, 5), 9), "pentad", 73),
        (restarting(range(0, 365, 8)), "8-day", 46),
        (restarting(range(0, 365, 16)), "16-day", 23),
        (
            pd.DatetimeIndex([m + d * DAY for m in dates("2003", 40, "MS") for d in (0, 10, 20)]),
            "10-day",
            36,
        ),
        (dates("2003", 90, "SMS"), "half-monthly", 24),
        (dates("2003", 90, "QE"), "3-monthly", 4),
        (2003 + np.arange(90) / 10, "10-a-year", 10),
        (dates("2003", 20, "10YS"), "decadal", 0.1),
    ],
)
def test_other_steps(time, name, per_year):
    variable = series(time)
    record = record_of(variable, "none")
    assert record.data is variable
    assert record.axis.description == f"{len(time)} {name} values"
    assert record.axis.labels[0] == pytest.approx(2003, abs=1e-9)
    assert 1 / record.axis.step == pytest.approx(per_year)


def test_seasons_are_labelled_alike_wherever_they_are_stamped():
    starts = dates("1950-12", 40, "QS-DEC")
    for time in (starts, starts + 45 * DAY, starts + pd.offsets.MonthEnd(3)):
        assert planned(series(time), None, "none").axis.labels[0] == 1950 + 11 / 12
