"""The calendars against NumPy's, the rules of the CF conventions, and dates that are on record."""

import numpy as np
import pytest

from msx.cf.calendars import GREGORIAN, Calendar

MONTHS = np.concatenate(
    [np.arange(-6000, 30_000), np.random.default_rng(0).integers(-(10**10), 10**10, 500)]
)
LEAP_RULES = {
    "julian": lambda year: year % 4 == 0,
    "proleptic_gregorian": lambda year: (year % 4 == 0) & ((year % 100 > 0) | (year % 400 == 0)),
    "standard": lambda year: (
        (year % 4 == 0) & ((year < 1582) | (year % 100 > 0) | (year % 400 == 0))
    ),
    "noleap": lambda year: False,
    "all_leap": lambda year: True,
}
CALENDARS = [*LEAP_RULES, "360_day"]


def test_the_gregorian_calendar_is_numpys():
    starts = (np.datetime64("0000-01") + MONTHS.astype("m8[M]")).astype("M8[D]")
    np.testing.assert_array_equal(
        GREGORIAN.month_start(MONTHS), (starts - np.datetime64("0000-01-01")).astype(int)
    )


@pytest.mark.parametrize("name", CALENDARS)
def test_months_have_their_lengths_in_any_year(name):
    year, month = np.divmod(MONTHS, 12)
    expected = np.full(MONTHS.size, 30)
    if name in LEAP_RULES:
        expected = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])[month]
        expected += (month == 1) & LEAP_RULES[name](year)
        expected -= 10 * ((name == "standard") & (year == 1582) & (month == 9))
    start = Calendar(name).month_start
    np.testing.assert_array_equal(start(MONTHS + 1) - start(MONTHS), expected)


@pytest.mark.parametrize("name", CALENDARS)
def test_a_moment_lies_in_its_month(name):
    calendar = Calendar(name)
    starts = calendar.month_start(MONTHS)
    np.testing.assert_array_equal(calendar.split(starts), [MONTHS, 0 * MONTHS])
    np.testing.assert_array_equal(calendar.split(starts - 0.25)[0], MONTHS - 1)
    days = np.r_[-800:800:0.75, 577_500:578_500:0.75]
    np.testing.assert_array_equal(calendar.join(*calendar.split(days)), days)
    for there, back in (
        (calendar.to_months, calendar.from_months),
        (calendar.to_years, calendar.from_years),
    ):
        np.testing.assert_allclose(back(there(days)), days, atol=1e-6, rtol=0)


def test_the_average_years():
    lengths = [Calendar(name).year_length for name in CALENDARS]
    assert lengths == [365.25, 365.2425, 365.2425, 365, 366, 360]


@pytest.mark.parametrize(
    ("gregorian", "julian", "standard"),
    [
        ("1582-10-14", "1582-10-04", "1582-10-04"),
        ("1582-10-15", "1582-10-05", "1582-10-15"),
        ("1917-11-07", "1917-10-25", "1917-11-07"),
        ("-4713-11-24", "-4712-01-01", "-4712-01-01"),  # day 0 of the Julian period
    ],
)
def test_one_day_in_three_calendars(gregorian, julian, standard):
    day = (np.datetime64(gregorian) - np.datetime64("0000-01-01")).astype(int)
    names = "proleptic_gregorian", "julian", "standard"
    assert [Calendar(name).text(day) for name in names] == [gregorian, julian, standard]


@pytest.mark.parametrize("count", [1e12, -1e12, 9.97e36, np.nan])
@pytest.mark.parametrize("convert", ["split", "from_months", "from_years"])
def test_what_is_no_date_is_refused(convert, count):
    with pytest.raises(ValueError, match="too far to be a date"):
        getattr(Calendar("standard"), convert)(np.array([0, count]))


def test_spellings():
    assert Calendar.named(" No-Leap") == Calendar.named(365) == Calendar("noleap")
    with pytest.raises(ValueError, match=r"'martian'.*`calendar`"):
        Calendar.named("martian")
