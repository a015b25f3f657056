import numpy as np
import pandas as pd
import pytest

from tests.helpers.time_axes import planned, record_of, series
from tests.helpers.time_encodings import COUNT, MONTHS, NOLEAP_DAYS

CYCLE = 10 * np.cos(2 * np.pi * COUNT / 12)
DAYS = (MONTHS - MONTHS[0]).days.to_numpy()


@pytest.mark.parametrize(
    ("time", "attrs"),
    [
        (COUNT, {"units": "months"}),
        (COUNT + 1, {"units": "month"}),
        (COUNT + 0.5, {"units": "Months"}),
        (NOLEAP_DAYS.astype("f4"), {"units": "days"}),
        (DAYS + 15, {"units": "days"}),
        (30 * COUNT + 30, {"units": "days"}),
        (DAYS * 86400, {"units": "s"}),
        (pd.to_timedelta(NOLEAP_DAYS, "D"), {}),
    ],
)
def test_plain_counts_of_months_get_annual_means(time, attrs):
    record = record_of(series(time, CYCLE + COUNT / 12, **attrs))
    assert record.axis.description.startswith("150 annual means of monthly data (years counted")
    np.testing.assert_allclose(np.diff(record.data), 1)
    np.testing.assert_array_equal(record.axis.labels, np.arange(150))


@pytest.mark.parametrize("year", [360, 365, 365.25])
def test_plain_days_are_counted_in_the_calendar_that_they_fill(year):
    days = np.arange(int(32 * year))
    means = record_of(series(days + 1, 10 * np.cos(2 * np.pi * days / year), units="days")).data
    assert means.size == 32 and np.ptp(means.values) < 0.03


def test_an_origin_among_the_attributes_gives_true_dates():
    data = series(DAYS, units="days", time_origin="01-JAN-1851:00:00:00")
    assert record_of(data, season="DJF").axis.span == "1852 to 2000"


@pytest.mark.parametrize(
    ("time", "seasonal"),
    [(365 * np.arange(40), "auto"), (np.arange(99), "auto"), (DAYS[0] + np.arange(900), "none")],
)
def test_without_seasons_to_deal_with_the_axis_keeps_its_units(time, seasonal):
    axis = planned(series(time, units="days"), None, seasonal).axis
    assert (axis.dated, axis.step_units) == (False, "days")
