import numpy as np
import pytest
import xarray as xr

from msx.field.time.time_axis import months_in_words
from tests.helpers.seasonal_cycles import DAYS, MONTHS
from tests.helpers.time_axes import planned, record_of, series, short_record_of


@pytest.mark.parametrize(
    ("months", "treatment", "description"),
    [
        (240, "annual", "20 annual means of monthly data"),
        (239, "anomalies", "239 monthly anomalies"),
        (36, "anomalies", "36 monthly anomalies"),
        (35, "none", "35 monthly values"),
    ],
)
def test_auto(months, treatment, description):
    axis = planned(series(MONTHS[:months]), None).axis
    assert (axis.seasonal, axis.description) == (treatment, description)


@pytest.mark.parametrize("time", [MONTHS, DAYS], ids=["monthly", "daily"])
@pytest.mark.parametrize(
    ("months", "words", "first"),
    [
        ([6, 7, 8], "June to August", 1951),
        ([12, 1, 2], "December to February", 1952),
        ([11, 12], "November to December", 1951),
        ([1, 6], "January and June", 1951),
        ([10, 11, 12, 1, 2, 3], "October to March", 1952),
    ],
)
def test_selections(time, months, words, first):
    variable = series(time)[time.month.isin(months)]
    record = short_record_of(variable)
    assert record.axis.description.endswith(f"({words})")
    assert months_in_words(record.axis.months) == words
    np.testing.assert_array_equal(record.axis.labels, np.arange(first, time.year[-1] + 1))
    stamps = variable.indexes["time"]
    year = stamps.year + ((stamps.month >= months[0]) & (months[0] > months[-1]))
    weights = stamps.days_in_month.values if time is MONTHS else np.ones(len(stamps))
    expected = [
        np.average(variable[year == y], weights=weights[year == y]) for y in record.axis.labels
    ]
    np.testing.assert_allclose(record.data, expected, atol=1e-12)
    for seasonal in ("none", "anomalies"):
        with pytest.raises(ValueError, match=f"{words}.*seasonal='annual'"):
            short_record_of(variable, seasonal)


@pytest.mark.parametrize("seasonal", ["annual", "anomalies", "none"])
def test_gaps_are_no_selection(seasonal):
    assert record_of(series(MONTHS).drop_isel(time=[3, 50]), seasonal).axis.months == ()


def test_a_selection_made_with_where():
    summer = MONTHS.month.isin([6, 7, 8])
    masked = record_of(series(MONTHS).where(summer)).data
    xr.testing.assert_allclose(masked, record_of(series(MONTHS)[summer]).data)
