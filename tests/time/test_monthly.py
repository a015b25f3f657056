"""The anomalies of monthly means, on which short daily records are tested."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.helpers.samples import QUICK
from tests.helpers.time_axes import dates, record_of, series


@pytest.mark.parametrize(("freq", "per_day"), [("D", 1), ("6h", 4)])
@pytest.mark.parametrize("calendar", [None, "360_day"])
def test_they_are_those_of_the_whole_months(freq, per_day, calendar, no_compute):
    data = series(dates("1951-01-20", 1500 * per_day, freq, calendar))
    data[100:110] = np.nan
    expected = record_of(data.resample(time="MS").mean()[1:-1]).data
    record = record_of(data, seasonal="monthly")
    xr.testing.assert_allclose(record.data, expected)
    with no_compute():
        lazy = record_of(data[::-1].chunk(time=200), seasonal="monthly")
    xr.testing.assert_identical(lazy.data.compute(), record.data)


@pytest.mark.slow
def test_auto_takes_them_unless_an_option_counts_steps():
    data = series(dates("1951", 1461, "D"))
    assert data.mstrend.test(**QUICK).msx_seasonal == "monthly"
    assert data.mstrend.breaks(**QUICK).msx_seasonal == "monthly"
    assert data.mstrend.breaks(window=90, **QUICK).msx_seasonal == "anomalies"
    assert data.mstrend.test(sigma=1, **QUICK).msx_seasonal == "anomalies"
    assert data.mstrend.lrv().msx_seasonal == "anomalies"
    against = data.mstrend.compare(reference=data * 0.5, **QUICK)
    assert against.n_valid == 48


def test_detrending_on_them_takes_out_the_line():
    data = series(dates("1951", 1461, "D"), np.arange(1461.0))
    assert_allclose(data.mstrend.detrend(seasonal="monthly").diff("time"), 0, atol=0.01)
