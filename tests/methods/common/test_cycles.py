import numpy as np
import pytest
from scipy.signal import lfilter

import msx
from msx.methods.common.cycles import has_cycle
from tests.helpers.time_axes import dates, series
from tests.helpers.trends import trend_shapes

PERIODS = (12, 24, 36)


def cyclic(n_time, period, height, cells=200, power=1):
    rng = np.random.default_rng(0)
    wave = np.cos(2 * np.pi * np.arange(n_time)[:, None] / period + rng.uniform(0, 7, cells))
    return rng.normal(size=wave.shape) + 2 * height * ((1 + wave) / 2) ** power


def literal(y, period):
    def spread(lag):
        return np.nanvar(y[lag:] - y[:-lag])

    independent = (len(y) - period) * min(spread(1) / spread(period), 1)
    ratio = max(spread(period // 2), spread(period // 4)) / spread(period)
    return ratio > 2 and np.log(ratio) * np.sqrt(independent) > 10


@pytest.mark.slow
@pytest.mark.parametrize("missing", [0, 0.1])
def test_against_the_literal_twin(missing):
    y = cyclic(120, 12, 1.2)
    y[np.random.default_rng(1).random(y.shape) < missing] = np.nan
    expected = [any(literal(each, period) for period in PERIODS) for each in y.T]
    assert 0.1 < np.mean(expected) < 0.9
    np.testing.assert_array_equal(has_cycle(y, PERIODS), expected)


@pytest.mark.parametrize("a", [-0.9, 0, 0.5, 0.9, 1])
def test_noise_has_no_cycle(a):
    noise = lfilter([1], [1, -a], np.random.default_rng(0).normal(size=(120, 5000)), axis=0)
    assert has_cycle(noise, PERIODS).mean() <= 0.0004


def test_trends_and_dull_series_have_no_cycle():
    trends = np.transpose(
        [height * each for each in trend_shapes(120).values() for height in (5, 1e4)]
    )
    dull = np.transpose([np.full(120, 0.1), np.full(120, np.nan), 0.1 * np.arange(120)])
    assert not has_cycle(np.c_[trends + cyclic(120, 12, 0, 1), trends, dull], PERIODS).any()


@pytest.mark.slow
@pytest.mark.parametrize("period", [12, 13, 23, 36])
@pytest.mark.parametrize("power", [1, 4])
def test_an_undated_cycle_does_not_pass_for_a_trend(period, power):
    for height in (1, 3, 10, 100):
        data = series(np.arange(120), cyclic(120, period, height, power=power))
        result = data.mstrend.test(n_sim=2000)
        assert result.significant.mean() <= 0.08
    assert (result.status == msx.Status.SEASONAL_CYCLE).all() and (result.n_valid == 120).all()
    assert result.p_value.isnull().all()


@pytest.mark.slow
def test_each_method_gives_the_status_and_seasonal_none_waives_it():
    data = series(dates("2001", 30, "MS"), np.c_[cyclic(30, 12, 30, 1), cyclic(30, 12, 0, 1)])
    for name in ("test", "slope", "periods", "breaks", "band"):
        method = getattr(data.chunk(x=1).mstrend, name)
        assert method(n_sim=200).status.values.tolist() == [6, 0]
        assert 6 not in method(n_sim=200, seasonal="none").status
    with pytest.warns(UserWarning, match="1 series could not be tested .seasonal cycle"):
        assert 0 not in data.mstrend.intervals(n_sim=200).x.values
