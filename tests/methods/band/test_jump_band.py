"""The band at a jump, its pointwise intervals, and the fitted curves of the shapes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import msx
from msx.methods.band.band import Band
from msx.methods.band.smoother import jackknife_norms, jackknifed
from tests.helpers.noise import ar1_noise
from tests.helpers.planted_changes import T, steps
from tests.helpers.samples import QUICK, reference_series
from tests.helpers.unfitted_series import annual_difference
from tests.helpers.wz2007 import held


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("height", [1, 2, 3, 4, 20])
def test_the_band_holds_a_step(height, real, request):
    noise = ar1_noise(800, T, 0.2)
    if real:
        noise = annual_difference(request.getfixturevalue("reference_dir") / "data").T[::10]
        noise /= noise.std(axis=1, keepdims=True)
    truth = steps({50: height})
    assert held(msx.trend_band(noise + truth), truth) >= 0.92


@pytest.mark.slow
def test_it_is_no_wider_for_that_on_a_smooth_trend(monkeypatch):
    y = ar1_noise(500, T, 0.2) + np.cos(np.arange(T) / 17)
    band = msx.trend_band(y)
    monkeypatch.setattr(Band, "draws_jumps", False)
    plain = msx.trend_band(y)
    assert np.mean(band.upper - band.lower) <= 1.01 * np.mean(plain.upper - plain.lower)


@pytest.mark.slow
def test_the_nile_jumps_where_the_break_test_says(reference_dir):
    y = reference_series(reference_dir, "nile_1871-1970")
    changes, found = np.diff(msx.trend_band(y).trend), msx.break_test(y)
    assert changes.argmin() == found.break_time
    assert changes.min() == pytest.approx(found.break_size, rel=0.05)


@pytest.mark.parametrize("width", [2.0, 7.5, 30.0])
def test_the_length_of_the_weights(width):
    weights = jackknifed(np.eye(50), np.full((50, 1), width))
    assert_allclose(jackknife_norms(50, np.array([[width]]))[0], np.linalg.norm(weights, axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("coefficient", [0, 0.5])
def test_a_pointwise_interval_holds_the_trend_at_one_time(coefficient):
    truth = np.cos(np.arange(T) / 25)
    y = ar1_noise(800, T, coefficient) + truth
    y[::4, 30:33] = np.nan
    band = msx.trend_band(y, pointwise=True)
    lower, upper = band.pointwise_lower, band.pointwise_upper
    coverage = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    assert 0.93 <= coverage.mean() <= 0.99 and coverage.min() >= 0.9
    assert (lower >= band.lower).all() and (upper <= band.upper).all()


def test_the_fitted_curves_are_those_of_least_squares():
    y = ar1_noise(1, 40, 0)[0] + np.arange(40) / 10
    y[7] = np.nan
    t = np.flatnonzero(np.isfinite(y))
    parabola, rising = (
        msx.shape_test(y, shape=shape, fitted=True, method="published", **QUICK).fitted
        for shape in ("quadratic", "increasing")
    )
    assert_allclose(parabola[t], np.polyval(np.polyfit(t, y[t], 2), t))
    means = [[y[t][a : b + 1].mean() if a <= b else 0 for b in range(39)] for a in range(39)]
    assert_allclose(rising[t], [np.array(means)[: i + 1, i:].min(axis=1).max() for i in range(39)])
    assert np.isnan([parabola[7], rising[7]]).all()
