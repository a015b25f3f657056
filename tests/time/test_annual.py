import numpy as np
import pytest
import xarray as xr

from tests.helpers.seasonal_cycles import DAYS, MONTHS, cycle, field, monthly_cycle
from tests.helpers.time_axes import dates, planned, record_of, series, short_record_of


@pytest.mark.parametrize("time", [DAYS, dates("1951", 4 * 1096, "6h")])
def test_complete_years_are_plain_means(time):
    variable = field(time)
    expected = variable.resample(time="YS").mean()
    xr.testing.assert_allclose(short_record_of(variable, "annual").data, expected, rtol=1e-12)


def test_partial_years_at_the_ends_are_dropped():
    record = record_of(field(MONTHS)[1:-1])
    assert record.axis.span == "1952 to 1979"
    xr.testing.assert_identical(record.data, record_of(field(MONTHS)).data[1:-1])


@pytest.mark.parametrize("absent", [False, True], ids=["as NaN", "off the axis"])
@pytest.mark.parametrize("time", [MONTHS, DAYS], ids=["monthly", "daily"])
def test_a_year_without_its_winter_is_not_warm(time, absent):
    whole = series(time, monthly_cycle(time) + np.linspace(0, 1, len(time)))
    lost = (time.year.isin([1952, 1953]) & time.month.isin([12, 1, 2])) | (
        (time.year == 1955) & (time.month <= 5)
    )
    means = short_record_of(whole[~lost] if absent else whole.where(~lost), "annual").data
    expected = short_record_of(whole, "annual").data
    expected[4] = np.nan
    np.testing.assert_allclose(means, expected, atol=0.02)  # a plain mean is 4.6 too warm


def test_missing_nights_do_not_warm_a_year():
    time = dates("1951", 4 * 1461, "6h")
    whole = series(time, np.where(time.hour == 0, -9.0, 3.0))
    means = short_record_of(whole.where((time.year != 1952) | (time.hour > 0)), "annual").data
    np.testing.assert_allclose(means, 0, atol=1e-12)


def test_a_53rd_week_does_not_cool_a_year():
    time = dates("1951", 1600, "7D")
    days = dates("1951", 7 * 1600, "D")
    weekly, daily = (record_of(series(t, cycle(t))).data for t in (time, days))
    np.testing.assert_allclose(weekly, daily, atol=0.005)  # a plain mean is 15 / 53 too cold
    assert record_of(series(time, cycle(time)), "anomalies").data.std() < 0.03


@pytest.mark.slow
def test_missing_winters_raise_no_false_alarms_and_hide_no_trend():
    time = dates("1951", 12 * 68, "MS")
    noise = np.random.default_rng(0).normal(size=(len(time), 1000)) + monthly_cycle(time)[:, None]
    noise[time.month.isin([12, 1, 2]) & (time.year < 1985)] = np.nan
    rise = np.linspace(0, 4 / np.sqrt(12), len(time))[:, None]  # 4 sd of an annual mean
    flat, rising = (series(time, v) for v in (noise, noise + rise))
    assert flat.mstrend.test().significant.mean() <= 0.08
    assert rising.mstrend.test().significant.mean() >= 0.8


def test_open_water_without_its_winter_is_not_ice_free():
    ice = np.where(MONTHS.month <= 3, 0.9, 0.0)
    ice[12:15] = np.nan
    assert record_of(series(MONTHS, ice)).data[1] == pytest.approx(0.9 * 91 / 366)


@pytest.mark.slow
def test_reduction_is_lazy_linear_and_reads_once(no_compute):
    reads, tasks = [], []

    def read(block):
        reads.append(block.size)
        return block

    for months in (240, 720):
        variable = field(dates("1851", months, "MS")).chunk(time=1)
        variable.data = variable.data.map_blocks(read, meta=np.empty((0, 0, 0)))
        with no_compute():
            means = planned(variable, None).apply(variable)
        tasks.append(len(means.data.dask))
    assert tasks[1] < 3.1 * tasks[0]
    assert means.data.chunks[0] == (60,)
    means.compute(scheduler="synchronous")
    assert sum(reads) == variable.size
