"""DataFrames with their dates in columns, and the summaries of results on arrays."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import msx
from tests.helpers.rises import KNOWN, YEARS, rise, slopes
from tests.helpers.samples import QUICK

NAMES = [f"gauge {n}" for n in range(25)]
VALUES = rise(cells=25).values
FRAME = pd.DataFrame(VALUES, columns=NAMES)
CALENDAR_YEARS, DATES = np.arange(1951, 1951 + YEARS), rise().time.to_index()


@pytest.mark.parametrize("width", [2, 25])
@pytest.mark.parametrize(
    "columns",
    [
        {"year": CALENDAR_YEARS},
        {"YEAR": 1.0 * CALENDAR_YEARS, "remark": "none"},
        {"water_year": CALENDAR_YEARS},
        {"Jahr": CALENDAR_YEARS},
        {"when": DATES},
        {"Date": DATES.strftime("%d/%m/%Y"), "year": CALENDAR_YEARS},
        {"yr": CALENDAR_YEARS, "Month": 7, "day": 15},
    ],
    ids=" ".join,
)
def test_columns_date_the_rows(columns, width):
    table = pd.concat([pd.DataFrame(columns), FRAME.iloc[:, :width]], axis=1).drop(index=5)
    table.index += 1000  # as after a selection
    expected = VALUES[:, :width].copy()
    expected[5] = np.nan
    result = msx.trend_slope(table, **KNOWN)
    assert_allclose(result.slope, slopes(expected))
    assert list(result.labels) == NAMES[:width] and result.times[0] == 1951
    assert "gauge 1" in msx.summary(pickle.loads(pickle.dumps(result)))


def test_years_and_months_give_annual_means():
    data = rise(steps=360, freq="MS")
    table = pd.DataFrame({"year": data.time.dt.year, "month": data.time.dt.month, "a": data[:, 0]})
    assert_allclose(msx.trend_slope(table, **KNOWN).slope, data.mstrend.slope(**KNOWN).slope[0])


def test_with_an_axis_the_columns_keep_their_places():
    with pytest.warns(UserWarning, match=r"set_index\(\['year'\]\)"):
        result = msx.trend_slope(FRAME.assign(year=CALENDAR_YEARS), axis=0, **KNOWN)
    assert_allclose(result.slope, [*slopes(VALUES), 1])


def test_a_long_table_is_to_be_pivoted():
    table = FRAME.assign(year=CALENDAR_YEARS).melt("year", var_name="station")
    with pytest.raises(ValueError, match=r"\.pivot\(index=\['year'\], columns="):
        msx.trend_slope(table)
    wide = table.pivot(index=["year"], columns="station")
    assert_allclose(np.sort(msx.trend_slope(wide, **KNOWN).slope), np.sort(slopes(VALUES)))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["frame", "array", "one series"])
@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (msx.trend_test, QUICK, "increasing"),
        (msx.trend_periods, QUICK, "increasing"),
        (msx.trend_windows, QUICK, "increasing"),
        (msx.trend_intervals, QUICK, "increasing at some time"),
        (msx.trend_slope, QUICK, "slope is 0."),
        (msx.long_run_variance, {}, "long-run variance is"),
        (msx.break_test, QUICK, "not significant"),
        (msx.trend_band, QUICK, "simultaneous band"),
        (msx.shape_test, QUICK | {"shape": "linear"}, "not rejected"),
        (msx.spectral_test, {"n_sim": 39}, "noise model"),
        (msx.compare_trends, QUICK, "0 of 3 tested pairs differ"),
        (msx.cluster_trends, QUICK, "1 cluster"),
    ],
)
def test_every_result_has_a_summary(function, options, words, form):
    frame = FRAME.iloc[:, :3].assign(year=CALENDAR_YEARS)
    given = {"frame": (frame,), "array": (VALUES[:, :3], 0), "one series": (VALUES[:, 0],)}[form]
    if form == "one series" and function in (msx.compare_trends, msx.cluster_trends):
        given, options, words = given, options | {"reference": VALUES[:, 1]}, "not significantly"
        function = msx.compare_trends
    assert words in msx.summary(function(*given, **options))


@pytest.mark.parametrize("name", ["hydro_year", "WY", "Year (CE)"])
def test_a_column_of_years_may_come_last_under_any_name(name):
    found = msx.trend_slope(FRAME.assign(**{name: CALENDAR_YEARS}), **KNOWN)
    assert_allclose(found.slope, slopes(rise(cells=25)))


def test_a_day_of_the_year_is_data_beside_years_and_other_columns_are_named():
    table = pd.DataFrame({"year": CALENDAR_YEARS, "doy": VALUES[:, 0], "observer": "A"})
    found = msx.trend_slope(table, **KNOWN)
    assert_allclose(found.slope, slopes(rise(cells=25))[:1])
    assert "no series to test in 'observer'" in found.settings["assumed"]
