"""Means, totals and extremes of years with gaps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers.seasonal_cycles import DAYS, MONTHS, cycle, field, monthly_cycle
from tests.helpers.time_axes import dates, record_of, series, short_record_of

YEARS_OF_DAYS = dates("1951", 14610, "D")
COMPOSITES = pd.DatetimeIndex(
    np.add.outer(dates("1981", 40, "YS").values, np.arange(0, 365, 16).astype("m8[D]")).ravel()
)


@pytest.mark.slow
@pytest.mark.parametrize("calendar", [None, "noleap", "360_day"])
@pytest.mark.parametrize(("freq", "steps"), [("MS", 50), ("D", 1200), ("6h", 4500)])
@pytest.mark.parametrize("how", ["sum", "max", "min"])
def test_complete_years_are_as_xarray_gives_them(calendar, freq, steps, how):
    counts = np.random.default_rng(0).poisson(40, (steps, 2))
    variable = series(dates("1951-01-01", steps, freq, calendar), counts)
    record = short_record_of(variable, aggregate=how).data
    xr.testing.assert_equal(record, getattr(variable.resample(time="YS"), how)()[:-1])
    winters = getattr(variable.resample(time="QS-DEC"), how)()[4::4]
    record = short_record_of(variable, aggregate=how, season="DJF").data
    np.testing.assert_array_equal(record, winters[: len(record)])


@pytest.mark.parametrize("absent", [False, True], ids=["as NaN", "off the axis"])
@pytest.mark.parametrize("time", [MONTHS, YEARS_OF_DAYS], ids=["monthly", "daily"])
@pytest.mark.parametrize(("how", "gone"), [("max", [1, 2]), ("min", [3])])
def test_an_extreme_needs_the_season_in_which_it_comes(time, absent, how, gone):
    whole, (year, month) = field(time), (time.year - 1951, time.month)
    lost = (year == 1) & month.isin([6, 7, 8]) | (year == 2) & (month == 7)
    lost |= (year == 3) & month.isin([12, 1, 2])
    gappy = whole[~lost] if absent else whole.where(xr.DataArray(~lost, dims="time"))
    expected = getattr(whole.resample(time="YS"), how)()
    expected[gone] = np.nan
    xr.testing.assert_equal(record_of(gappy, aggregate=how).data, expected)


@pytest.mark.parametrize("how", ["sum", "max"])
def test_a_cell_that_never_has_its_summer_has_no_total_or_extreme(how):
    assert record_of(series(MONTHS).where(MONTHS.month != 7), aggregate=how).data.isnull().all()


def test_a_total_is_scaled_up_for_a_dry_month_but_needs_its_monsoon():
    rain = np.where(MONTHS.month.isin([7, 8]), 300.0, 10.0) * np.where(MONTHS.year == 1952, 2, 1)
    gappy = rain.copy()
    gappy[[12, 13, 30]] = np.nan
    expected = rain.reshape(30, 12).sum(axis=1)
    expected[2] = np.nan
    totals = record_of(series(MONTHS, gappy), aggregate="sum").data
    np.testing.assert_allclose(totals, expected, rtol=0.003)  # the two months are 3% of the year


def test_a_total_of_both_signs_gets_the_usual_amount_of_what_it_lacks():
    flux = monthly_cycle(MONTHS) + 0.01
    flux[12] = np.nan
    np.testing.assert_allclose(record_of(series(MONTHS, flux), aggregate="sum").data, 0.12)


def test_missing_days_do_not_lower_a_total():
    rain = np.where(np.random.default_rng(0).random(len(DAYS)) < 0.2, np.nan, 2.0)
    totals = short_record_of(series(DAYS, rain), aggregate="sum").data
    np.testing.assert_allclose(totals, 2 * totals.time.dt.days_in_year)


def test_the_share_that_a_year_needs_is_an_option():
    variable = series(MONTHS).where((MONTHS.year != 1952) | (MONTHS.month > 6))
    variable[0] = np.nan
    for share, gaps in (None, [1]), (0.5, []), (1, [0, 1]):
        means = record_of(variable, min_coverage=share).data
        assert np.flatnonzero(means.isnull()).tolist() == gaps


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "missing"), [(COMPOSITES, 0.4), (COMPOSITES, 0.65), (YEARS_OF_DAYS, 0.9)]
)
def test_sparse_years_give_means_that_hold_the_level(time, missing):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(len(time), 800)) + cycle(time)[:, None] / 3
    cloudy = missing + 0.05 * np.cos(2 * np.pi * time.month.values / 12)
    values[rng.random(values.shape) < cloudy[:, None]] = np.nan
    rise = np.linspace(0, 1.5, len(time))[:, None]
    flat, rising = (series(time, v).mstrend.test(n_sim=2000) for v in (values, values + rise))
    assert (flat.status == 0).mean() > 0.95
    assert flat.significant.mean() <= 0.08
    assert (rising.direction == 1).mean() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("how", ["max", "sum"])
@pytest.mark.parametrize("last", [0.15, 0.5])
def test_gaps_that_grow_make_no_trend(how, last):
    rng, n = np.random.default_rng(0), len(YEARS_OF_DAYS)
    values = rng.gamma(0.5, 8, (n, 600))
    values[rng.random(values.shape) < np.linspace(0, last, n)[:, None]] = np.nan
    result = series(YEARS_OF_DAYS, values).mstrend.test(aggregate=how, n_sim=2000)
    assert result.significant.mean() <= 0.08
    assert last > 0.2 or (result.status == 0).all()
