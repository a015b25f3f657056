import cftime
import numpy as np
import pytest

from msx.cf.calendars import dates_like, from_dates

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize("name", CALENDARS)
def test_dates_far_from_the_cycles_that_cftime_was_asked_for(name):
    scattered = np.random.default_rng(0).integers(-600_000, 300_000, 500)
    numbers = np.concatenate([scattered, np.arange(250, 320)]) + 0.25
    stamps = cftime.num2date(numbers, "days since 1582-01-01", name)
    days, calendar = from_dates(stamps)
    np.testing.assert_array_equal(days - calendar.month_start(12 * 1582), numbers)
    assert list(dates_like(stamps, days, calendar)) == list(stamps)
