"""False alarms and power of the spectral test, and cells of the published tables."""

import numpy as np
import pytest
from scipy.signal import lfilter

from msx import spectral_test
from tests.helpers import pvd2011
from tests.helpers.monte_carlo import within_error
from tests.helpers.noise import ar_runs

pytestmark = pytest.mark.slow


def rejected(series, **options):
    """The share rejected at 5%. Nineteen draws give an exact test, if they are often renewed."""
    groups = enumerate(np.split(series, len(series) // 20))
    return np.mean([spectral_test(g, n_sim=19, seed=i, **options).significant for i, g in groups])


@pytest.mark.parametrize("n_time", [60, 240])
@pytest.mark.parametrize("coefficient", [0, 0.7])
def test_false_alarms_under_a_smooth_trend(n_time, coefficient):
    trend = 280 + 2.5 * np.tanh(np.linspace(-4, 4, n_time))
    assert 0.025 < rejected(ar_runs([coefficient], n_time, 2000) + trend) < 0.075


@pytest.mark.parametrize(
    "options", [{"statistic": "kernel"}, {"statistic": "absolute"}, {"calibration": "time"}]
)
def test_false_alarms_and_power_of_the_variants(options):
    assert 0.02 < rejected(ar_runs([0.4], 120, 1000), **options) < 0.08
    assert rejected(ar_runs([0.9, -0.6], 120, 200), **options) > 0.6


def test_one_block_keeps_its_level_after_detrending():
    assert 0.025 < rejected(ar_runs([0.3], 36, 3000)) < 0.075


def test_the_right_order_is_accepted_and_a_lower_one_is_not():
    series = ar_runs([0.9, -0.5], 240, 400)
    assert rejected(series, ar_order=1) > 0.85
    assert rejected(series, ar_order=2) < 0.09
    assert rejected(ar_runs([0.5], 240, 400), ar_order=0) > 0.85


def test_arma_noise_needs_its_ma_term():
    series = lfilter([1, 0.8], [1], ar_runs([0.5], 120, 300))
    assert rejected(series) > 0.5
    assert 0.01 < rejected(series, ma_order=1) < 0.1


def test_changing_variance_and_coefficient_are_not_rejected():
    series = pvd2011.simulate(pvd2011.falling, 0, 240, 1000) * np.linspace(1, 2, 240)
    assert rejected(series) < 0.08


@pytest.mark.filterwarnings("ignore:`close` rests on theory")
def test_the_papers_bound_and_the_precise_test_in_a_long_record():
    truth = 0.3**2 / (1 - 0.3**2)
    result = spectral_test(ar_runs([0, 0.3], 8192, 200), calibration="normal", tolerance=0.2)
    assert result.distance.mean() == pytest.approx(truth, rel=0.1)
    assert 0.8 < np.mean(result.distance_upper >= truth) < 0.99
    assert result.close.mean() > 0.95


@pytest.mark.parametrize(
    ("table", "n_time", "block_length", "column"),
    [
        (1, 512, 64, 0),
        (1, 512, 64, 1),
        (1, 128, 16, 2),
        (1, 128, 16, 3),
        (1, 64, 8, 5),
        (2, 64, 8, 1),
        (2, 256, 32, 3),
        (3, 128, 16, 0),
        (3, 128, 16, 3),
        (4, 128, 16, 3),
    ],
)
def test_published_rates(table, n_time, block_length, column):
    printed, columns = list(pvd2011.TABLES.values())[table - 1]
    ours = pvd2011.rates(n_time, block_length, columns[column], 250)
    theirs = printed[n_time, block_length][2 * column : 2 * column + 2]
    for rate, thousandths in zip(ours, theirs, strict=True):
        assert within_error(rate, 250, thousandths / 1000, pvd2011.PRINTED_RUNS)


@pytest.mark.parametrize("statistic", ["absolute", "relative"])
@pytest.mark.parametrize("n_blocks", [8, 16])
def test_sp500_returns_pass_as_white_noise_of_changing_variance(n_blocks, statistic):
    pytest.importorskip("arch")
    options = {"n_blocks": n_blocks, "statistic": statistic, "detrend": "none"}
    assert spectral_test(pvd2011.sp500_returns(), ar_order=0, **options).p_value > 0.1


def test_monte_carlo_error_tells_rates_apart():
    assert within_error(0.05, 500, 0.08, 500)
    assert not within_error(0.05, 5000, 0.08, 5000)
