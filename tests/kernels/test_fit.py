"""The calibrated method's first fit, and its check for filtered series, against their twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import msx
from tests.helpers import calibrated_twins
from tests.helpers.internals import engine
from tests.helpers.marks import slow
from tests.helpers.samples import featured_series


@pytest.mark.parametrize("gaps", [0, 0.1, 0.3])
@pytest.mark.parametrize(("n_time", "order"), [(45, None), *slow((170, None), (70, 1), (70, 5))])
def test_the_first_fit(n_time, order, gaps):
    y = featured_series(n_time, gaps)
    found = engine(n_time, ar_order=order).scan(y, coefficients=True)
    for i, one in enumerate(y.T):
        fit = calibrated_twins.noise_fit(calibrated_twins.tame(one), order)
        ours = [found[name][i] for name in ("lrv", "ar_sum", "innovation_variance", "ar_order")]
        assert_allclose(ours, [fit.lrv, fit.a.sum(), fit.innovation_variance, len(fit.a)], 1e-8)
        assert_allclose(np.trim_zeros(found["ar_coef"][i], "b"), fit.a, rtol=1e-7, atol=1e-10)
    own = min(max(n_time // 50 + 1, 2), 4)
    orders = {order} if order else {own, own + 1} if n_time > 100 else {1, own}
    assert orders <= set(found["ar_order"])  # between the lengths, each fit has won


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_fit_for_curvature_is_of_what_the_parabola_leaves(gaps):
    y = featured_series(60, gaps, [0]) + np.linspace(-2, 5, 60)[:, None] ** 2
    expected = [calibrated_twins.noise_fit(calibrated_twins.tame(one), degree=2).lrv for one in y.T]
    found = engine(60, deriv=2).scan(y)
    assert_allclose(found["lrv"], expected, rtol=1e-8)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_check_for_filtered_series(gaps):
    rng = np.random.default_rng(0)
    white = rng.standard_normal((80, 30))
    smooth = lfilter(np.hanning(11), 1, white, axis=0)[20:]
    y = np.hstack([white[20:], smooth, (10 * smooth).round(), smooth + 0.02 * white[:60]])
    y[rng.random(y.shape) < gaps] = np.nan
    filtered = engine(60).scan(y)["status"] == msx.Status.NO_NOISE_TO_FIT
    assert_array_equal(filtered, [calibrated_twins.looks_filtered(one) for one in y.T])
    shares = filtered.reshape(4, -1).mean(axis=1)
    assert shares[0] == 0 and min(shares[1:3]) > 0.6
