import numpy as np
import pandas as pd
import pytest
import xarray as xr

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
