"""The multiscale test of a series' ranks."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import msx
from msx import Status
from tests.helpers.checks import assert_same_bits
from tests.helpers.noise import ar_noise, smoothed_noise
from tests.helpers.samples import QUICK, annual_record, series
from tests.helpers.scoreboard import false_intervals
from tests.helpers.trends import rescaled_time, weak_line


def rate(y):
    return msx.trend_test(y, 0, ranks=True).significant.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [msx.trend_test, msx.trend_periods, msx.trend_windows, msx.trend_intervals]
)
def test_only_the_order_of_the_values_matters(method):
    y = np.hstack([series(50), np.round(2 * series(50, gaps=0.1, seed=1))])
    y[:9, 1] = np.nan
    plain, skewed = (method(each, 0, ranks=True, **QUICK) for each in (y, np.exp(3 * y)))
    assert (plain.status == Status.TESTED).all()
    if "slope" in plain:
        slope, _ = plain.pop("slope"), skewed.pop("slope")
        if method is msx.trend_test:
            assert_array_equal(slope, msx.trend_test(y, 0, **QUICK).slope)
    assert_same_bits(skewed, plain)


def test_a_series_that_always_rises_is_an_increase():
    y = 1000 * np.arange(30.0) + series(30)[:, 0]
    assert msx.trend_test(np.array([y, -y]), ranks=True, **QUICK).direction.tolist() == [1, -1]


def test_filtered_and_mostly_tied_series_get_their_statuses():
    smooth = smoothed_noise(np.random.default_rng(0), 80, 1, np.hanning(15))[:, 0]
    found = msx.trend_test([smooth, np.arange(80) % 5 == 0], ranks=True, **QUICK)
    assert found.status.tolist() == [Status.NO_NOISE_TO_FIT, Status.TESTED]


@pytest.mark.parametrize(
    "options", [{"deriv": 0}, {"deriv": 2}, {"sigma": 1}, {"control": np.arange(200)}]
)
def test_what_ranks_cannot_do_is_refused(options):
    with pytest.raises(ValueError, match="ranks"):
        msx.trend_test(series(50), 0, ranks=True, **options)


@pytest.mark.slow
@pytest.mark.parametrize("n_time", [30, 75])
def test_false_alarms_and_power(n_time):
    rng, size, u = np.random.default_rng(n_time), (n_time, 4000), rescaled_time(n_time)
    noises = {
        "first quarter three times as noisy": rng.standard_normal(size) * (1 + 2 * (u <= 0.25)),
        "persistent lognormal": np.exp(2 * ar_noise(rng, *size, 0.5)),
        "counts": rng.poisson(2, size),
        "counts with gaps": np.where(rng.random(size) < 0.1, np.nan, rng.poisson(2, size)),
        "Cauchy": rng.standard_cauchy(size),
    }
    for name, y in noises.items():
        assert 0.01 <= rate(y) <= 0.08, name
    assert rate(rng.poisson(np.linspace(0.2, 25, n_time)[:, None], size)) >= 0.9
    assert rate(rng.poisson(np.geomspace(0.2, 25, n_time)[:, None], size)) >= 0.9
    assert rate(ar_noise(rng, *size, 0.2) + weak_line(n_time)) >= 0.75
    late = 300 * np.maximum(u - 0.3, 0)  # its ranks are noisy only where it is flat
    assert false_intervals(ar_noise(rng, n_time, 500, 0.5) + late, late[:, 0], ranks=True) <= 0.05


@pytest.mark.slow
def test_real_series(reference_dir):
    for name, direction in (("hadcrut_annual", 1), ("cet", 1)):
        assert (
            annual_record(reference_dir, name).mstrend.test(ranks=True, n_sim=1000).direction
            == direction
        )
