import numpy as np
import pytest
import xarray as xr

from msx.time.axis import months_in_words
from tests.helpers.seasonal_cycles import DAYS, MONTHS, cycle, field
from tests.helpers.time_axes import dates, planned, record_of, series, short_record_of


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


@pytest.mark.parametrize("calendar", [None, "noleap", "360_day", "all_leap", "julian"])
@pytest.mark.parametrize(("freq", "steps"), [("MS", 100), ("D", 1300), ("12h", 2600)])
@pytest.mark.parametrize(
    ("season", "months"), [("DJF", [12, 1, 2]), ("JJAS", [6, 7, 8, 9]), ("ND", [11, 12])]
)
def test_a_season_is_its_selection(calendar, freq, steps, season, months):
    variable = field(dates("1951-02", steps, freq), 0.05)
    variable["time"] = dates("1951-02-01", steps, freq, calendar)
    selection = short_record_of(variable[variable.time.dt.month.isin(months)])
    record = short_record_of(variable, season=season)
    xr.testing.assert_identical(record.data, selection.data)
    assert record.axis.labels[0] == 1951 + (season == "DJF")


def test_a_single_month():
    np.testing.assert_array_equal(record_of(series(MONTHS), season=12).data, series(MONTHS)[11::12])


def test_a_season_of_seasonal_means():
    quarters = series(dates("1950-12", 100, "QS-DEC"))
    record = record_of(quarters, season="DJF")
    np.testing.assert_array_equal(record.data, quarters[::4])
    assert record.axis.span == "1951 to 1975"


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [
        (series(dates("1950-12", 100, "QS-DEC")), {"season": "JF"}, "its steps are 3-monthly"),
        (series(MONTHS)[MONTHS.month < 4], {"season": "DJF"}, "only January to March"),
        (series(MONTHS), {"season": "SON", "year_start": 10}, "would cut September to November"),
        (series(MONTHS[::12]), {"season": "DJF"}, "several steps a year.*is yearly"),
        (series(MONTHS), {"aggregate": "sum", "seasonal": "none"}, "aggregate has no effect"),
        (series(MONTHS), {"year_start": 13}, "from 1 to 12"),
    ],
)
def test_seasons_that_cannot_be_had(variable, options, message):
    with pytest.raises(ValueError, match=message):
        record_of(variable, **options)


@pytest.mark.parametrize("calendar", [None, "360_day"])
@pytest.mark.parametrize("start", [2, 10, 12])
def test_a_water_year_is_named_for_its_end(calendar, start):
    variable = series(dates("1951-01-01", 2180, "D", calendar))
    year = (variable.time.dt.year + (variable.time.dt.month >= start)).rename("year")
    expected = variable.groupby(year).mean().sel(year=slice(1952, 1956))
    record = short_record_of(variable, year_start=start)
    np.testing.assert_array_equal(record.axis.labels, expected.year)
    np.testing.assert_allclose(record.data, expected, atol=1e-12)


def test_an_autumn_belongs_to_the_next_water_year():
    record = record_of(series(MONTHS), season="OND", year_start=10)
    np.testing.assert_array_equal(record.data, record_of(series(MONTHS), season="OND").data)
    assert record.axis.span == "1952 to 1981"


@pytest.mark.parametrize("start", [4, 7])
def test_a_53rd_week_does_not_move_a_water_year(start):
    weeks = dates("1951", 1600, "7D")
    assert (
        np.ptp(record_of(series(weeks, cycle(weeks)), year_start=start).data.values) < 0.05
    )  # of 15 / 53


def test_auto_does_not_count_the_years_that_the_axis_lacks():
    months = MONTHS[: 21 * 12]
    lacking = months.year.isin([1960, 1961]) & (months.month > 4)
    assert planned(series(months[~lacking])).axis.seasonal == "anomalies"
    assert planned(series(MONTHS[~MONTHS.year.isin([1960, 1961])])).axis.seasonal == "annual"
