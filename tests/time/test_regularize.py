import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from msx.time.selection import select_period
from tests.helpers.time_axes import dates, planned, record_of, series, with_bounds
from tests.helpers.time_encodings import DAY, MONTHS, STARTS


@pytest.mark.parametrize("freq", ["YS", "MS", "D"])
def test_bounds_overrule_a_stamp_on_the_next_period(freq):
    edges = dates("1951", 41, freq)
    dataset = with_bounds(series(edges[1:]), edges[:-1], edges[1:])
    assert record_of(dataset, "none").axis.labels[0] == 1951
    assert record_of(dataset.v, "none").axis.labels[0] > 1951
    assert planned(dataset.isel(time=slice(None, None, -1)), None, "none").axis.labels[0] == 1951


def test_bounds_left_behind_by_new_stamps_are_ignored():
    dataset = with_bounds(series(dates("2001", 30, "YS")), STARTS[:30], STARTS[1:31])
    assert planned(dataset, None).axis.labels[0] == 2001


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (STARTS.insert(9, STARTS[8]), r"duplicate.*1859-01-01.*drop_duplicates\('time'\)"),
        (STARTS.insert(9, STARTS[8] + DAY / 24), r"duplicate.*1859-01-01 01:00.*drop_isel\(time=9"),
        (STARTS[[0, 1, 3, 2, 4, 5]], r"out of order: 1853-01-01.*sortby"),
        (STARTS.insert(9, STARTS[8] + 99 * DAY), r"irregular: 1859-04-10.*drop_isel\(time=9"),
        (MONTHS.insert(9, MONTHS[8] + 14 * DAY), r"irregular: 1851-09-15.*resample\(time='MS'"),
        (STARTS.insert(3, pd.NaT), "no stamp at position 3"),
        (np.cumsum(np.random.default_rng(1).uniform(1, 3, 50)), "irregular"),
        (STARTS[0] + DAY * np.cumsum(np.random.default_rng(1).integers(200, 600, 50)), "irregular"),
        (np.arange(50) ** 1.1, "irregular"),
        (np.append(np.arange(30), 10**12), "only 31 of.*between 29 and"),
        (STARTS[:100].append(MONTHS[1200:1500]), "changes its step.*1851-01-01 to 1951-01-01"),
        (MONTHS[:99:3].append(dates(MONTHS[99], 4000, "D")), "changes its step"),
        (["a", "b", "c"], "neither dates nor numbers.*drop_vars"),
        (STARTS[:1], "single step"),
        (STARTS[:0], "empty"),
    ],
)
def test_refusals_name_the_offender_and_the_remedy(time, message):
    with pytest.raises(ValueError, match=message):
        planned(series(time), None)


def test_periods_of_mixed_length_are_refused():
    edges = STARTS[:3].append(MONTHS[36:90])
    with pytest.raises(ValueError, match="1851-01-01 a period of 365 days"):
        planned(with_bounds(series(edges[:-1]), edges[:-1], edges[1:]), None)


@pytest.mark.parametrize("stamp", [1e12, 9.97e36])
@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "days since 1850-01-01"},
        {"units": "days since 1850-01-01", "calendar": "360_day"},
        {"units": "months since 1850-01-01"},
        {"units": "years"},
        {"units": "ka BP"},
        {"units": "YYYYMM"},
    ],
    ids=lambda attrs: " ".join(attrs.values()),
)
def test_a_stamp_that_is_no_date_is_refused(stamp, attrs):
    with pytest.raises(ValueError, match=r"too far to be a date.*never written"):
        record_of(series(np.append(np.arange(30.0), stamp), **attrs))


@pytest.mark.parametrize("fill", [1e20, 9.97e36])
def test_bounds_that_were_never_written_are_ignored(fill):
    variable, edges = series(365 * np.arange(30), units="days since 1951-01-01"), np.full(30, fill)
    assert record_of(with_bounds(variable, edges, edges)).axis.span == "1951 to 1980"


LATE = dates("1951-02", 360, "MS")


@pytest.mark.parametrize(
    "data",
    [
        series(LATE),
        series(LATE[::-1]),
        series(LATE.delete([7, 99])),
        series(dates("0001-02-01", 360, "MS", "noleap")),
        series(np.arange(1, 361), units="months since 1951-01-01"),
        series(LATE.strftime("%Y%m%d").astype(int)),
        series(LATE[2::3]),
    ],
)
def test_months_that_may_be_stamped_at_their_end_draw_a_warning(data):
    with pytest.warns(UserWarning, match="ends on 1 January.*`bounds`"):
        record_of(data)


def test_the_warning_survives_a_cut_and_is_settled_by_its_remedies():
    with pytest.warns(UserWarning, match="ends on 1 January"):
        record_of(select_period(series(LATE), None, "1955", "1979"))
    with warnings.catch_warnings(action="error"):
        assert record_of(series(LATE - 15 * DAY)).axis.span == "1951 to 1980"
        assert record_of(with_bounds(series(LATE), LATE, LATE.shift(1))).axis.span == "1952 to 1980"
        record_of(series(LATE.to_period()))
        record_of(series(LATE.strftime("%Y%m").astype(int)))


@pytest.mark.parametrize(
    "stamped", ["start", "end", "middle", "middle with bounds", "end with bounds"]
)
@pytest.mark.parametrize("starts", [(1, 3, 6, 10), (12, 3, 6, 10), (1, 3, 10)], ids=str)
def test_seasons_of_unequal_length_have_their_own_weights(starts, stamped):
    months = dates(f"1950-{starts[0]}", 361, "MS")
    edges = months[months.month.isin(starts)]
    lower, upper = edges[:-1], edges[1:]
    stamps = {"start": lower, "end": upper - DAY, "middle": lower + (upper - lower) / 2}
    data = series(stamps[stamped.split()[0]]).assign_attrs(units="mm/day")
    given = with_bounds(data, lower, upper) if "bounds" in stamped else data
    values, days = (np.reshape(each, (30, -1)) for each in (data.values, (upper - lower).days))
    totals = (values * days).sum(1)
    assert_allclose(record_of(given).data, totals / days.sum(1))
    with nullcontext() if "bounds" in stamped else pytest.warns(UserWarning, match="bounds"):
        assert_allclose(record_of(given, aggregate="sum").data, totals)
    second = "JFMAMJJASOND"[starts[1] - 1 : starts[2] - 1]
    assert_allclose(record_of(given, season=second).data, values[:, 1])


def test_some_months_of_each_year_are_no_seasons_if_anything_says_so():
    months = dates("1950", 360, "MS")
    data = series(months)[months.month.isin([3, 5, 8, 10])]
    assert_allclose(record_of(data, season="Oct").data, data[3::4])
    instants = data.assign_attrs(cell_methods="time: point")
    assert_allclose(record_of(instants).data, data.values.reshape(-1, 4) @ np.full(4, 0.25))


def test_a_month_is_not_chosen_in_silence_from_stamps_that_have_lost_their_bounds():
    data = with_bounds(series(LATE), LATE.shift(-1), LATE)
    (name,) = (name for name in data.data_vars if data[name].ndim == 1)
    with pytest.warns(UserWarning, match="lost its bounds"):
        record_of(data[name].sel(time=slice("1953", "1978")), season="Jan")
