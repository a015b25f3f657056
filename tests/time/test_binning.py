import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import msx
from tests.helpers.seasonal_cycles import cycle
from tests.helpers.time_axes import dates, record_of, series


def sampled(years, per_year, seed=0, unit="s"):
    days = np.sort(np.random.default_rng(seed).uniform(0, 365.25 * years, int(years * per_year)))
    return (pd.Timestamp("1981") + pd.to_timedelta(days, "D")).floor(unit)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("unit", ["s", "D"])
def test_samples_are_averaged_by_month(order, unit):
    samples = series(sampled(30, 40, unit=unit))
    record = record_of(samples[::order].chunk(time=100))
    assert record.axis.description.endswith("monthly data (binned from 1200 irregular dates)")
    xr.testing.assert_allclose(record.data, record_of(samples.resample(time="MS").mean()).data)


@pytest.mark.parametrize(
    ("time", "description"),
    [
        (sampled(30, 5), "annual means of monthly data (binned"),
        (sampled(10, 40), "monthly anomalies"),
        (sampled(15, 10), "2-monthly anomalies"),
        (sampled(1.2, 200), "half-monthly values"),
        (sampled(10, 150, unit="D").unique(), "monthly anomalies"),
        (sampled(30, 40)[sampled(30, 40).month.isin([6, 7, 8])], "(June to August)"),
    ],
)
def test_the_bins_are_those_that_the_samples_fill(time, description):
    record = record_of(series(time))
    assert description in record.axis.description
    assert np.isfinite(record.data).mean() >= 0.7


def test_too_few_samples_are_refused():
    with pytest.raises(ValueError, match=r"irregular.*resample"):
        record_of(series(sampled(30, 1.5)))


@pytest.mark.slow
def test_a_drift_in_the_time_of_sampling_is_no_trend():
    time = sampled(40, 60)
    summer = np.cos(2 * np.pi * (time.month - 7) / 12) > 0.3
    time = time[summer | (np.random.default_rng(1).random(len(time)) < (time.year - 1975) / 60)]
    values = cycle(time)[:, None] + np.random.default_rng(2).normal(0, 3, (len(time), 1000))
    samples = series(time, values)
    assert samples.resample(time="YS").mean().mstrend.test(n_sim=2000).significant.mean() > 0.5
    result = samples.mstrend.test(n_sim=2000)
    assert (result.status == 0).all() and result.significant.mean() <= 0.1


def test_one_shift_between_missions():
    first = dates("1993", 600, "238h")
    time = first.append(dates(first[-1] + pd.Timedelta(days=6), 600, "238h"))
    assert record_of(series(time)).axis.span == "1993 to 2024"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("centre", "reach", "first", "words"),
    [
        ("1951-07-01", 25, 1951, "each calendar year"),
        ("1951-01-05", 25, 1951, "year from October"),
        ("1951-04-01", 180, 1951, "year from October"),
        ("1950-12-30", 180, 1951, "year from July"),
    ],
)
def test_one_value_a_year_on_any_date(centre, reach, first, words, order):
    shifts = pd.to_timedelta(np.random.default_rng(0).integers(-reach, reach + 1, 50), "D")
    time = pd.DatetimeIndex([pd.Timestamp(centre) + pd.DateOffset(years=k) for k in range(50)])
    data = series(time + shifts).drop_isel(time=[7, 30])
    record = record_of(data[::order])
    assert record.axis.span == f"{first} to {first + 49}"
    assert_array_equal(np.delete(record.data.values, [7, 30]), data)
    assert words in data.mstrend.lrv().msx_assumed


def test_the_start_of_the_water_year_can_be_given():
    autumn = dates("1951-10", 30, "12MS") + pd.to_timedelta(np.arange(30) * 37 % 80, "D")
    assert record_of(series(autumn)).axis.span == "1951 to 1980"
    assert record_of(series(autumn), year_start=10).axis.span == "1952 to 1981"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("freq", "logged"), [("14D", 2000), ("7D", 9000), ("30D", 2000), ("MS", 2000)]
)
def test_readings_that_a_logger_takes_over_are_averaged_by_month(freq, logged):
    readings = pd.date_range("1980", "2000", freq=freq, inclusive="left")
    data = series(readings.append(dates("2000", logged, "D")))
    with warnings.catch_warnings(record=True, action="always") as said:
        record = record_of(data)
    assert len(said) == (freq in ("MS", "30D"))  # those may be monthly totals
    assert_allclose(record.data, record_of(data.resample(time="MS").mean()).data)


@pytest.mark.slow
def test_a_real_well(reference_dir):
    head = pd.read_csv(reference_dir / "data" / "heby_groundwater.csv")
    result = msx.trend_slope(head, n_sim=200)
    assert result.status == 0 and result.settings["period"] == "1980 to 2019"
    yearly = head.groupby(head.Date.str[:4]).Head.mean()[:-1]
    assert result.slope == pytest.approx(np.polyfit(range(40), yearly, 1)[0], abs=3e-4)
