"""The published estimators of the noise against their literal twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import msx
from tests.helpers import twins
from tests.helpers.marks import slow
from tests.helpers.noise import ar_noise
from tests.helpers.samples import series


@pytest.mark.parametrize("gaps", [*slow(0), 0.15])
@pytest.mark.parametrize("criterion", ["bic", *slow("aic", "aicc", "fpe", "hq")])
@pytest.mark.parametrize("estimator", ["kv", "hvk"])
def test_ar_fits_and_order_selection(estimator, criterion, gaps):
    y = series(90, 12, gaps) + 0.8 * ar_noise(np.random.default_rng(1), 90, 12, [0, 0.3, -0.5])
    got = msx.long_run_variance(y, 0, estimator=estimator, criterion=criterion, ar_order=(1, 5))
    assert len(np.unique(got.ar_order[got.status == 0])) > 1
    for i, one in enumerate(y.T):
        fits = {
            "kv": lambda p, y=one: twins.kv(y, p, 25, 10),
            "hvk": lambda p, y=one: twins.hvk(y, p, 20, 30),
        }
        best = twins.choose_order(fits[estimator], range(1, 6), 90, criterion)
        assert (got.status[i] == 0) == bool(best)
        if not best:
            continue
        a, variance, lrv = best
        assert got.ar_order[i] == len(a)
        assert_allclose(got.ar_coef[i], np.pad(a, (0, 5 - len(a))), rtol=1e-9, atol=1e-12)
        assert_allclose([got.innovation_variance[i], got.lrv[i]], [variance, lrv], rtol=1e-9)


@pytest.mark.parametrize(("order", "q", "rbar"), [(1, 2, 1), (3, 5, 9), (6, 7, 2), (2, 27, 26)])
def test_lags_that_overlap_or_reach_the_end(order, q, rbar):
    y = np.random.default_rng(2).standard_normal((30, 5))
    got = msx.long_run_variance(y, 0, ar_order=order, q=q, rbar=rbar)
    for i, one in enumerate(y.T):
        best = twins.choose_order(lambda p, y=one: twins.kv(y, p, q, rbar), [order], 30)
        assert_allclose(got.lrv[i], best[2] if best else np.nan, rtol=1e-9)
    assert np.isfinite(got.lrv).any()


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("estimator", ["iid", "block_mean", "block_median", "block_rms"])
def test_estimators_without_a_model(estimator, gaps):
    y = series(100, gaps=gaps)
    expected = [
        twins.semivariance(one, 1) if estimator == "iid" else twins.block_lrv(one, 7, estimator)
        for one in y.T
    ]
    assert_allclose(msx.long_run_variance(y, 0, estimator=estimator).lrv, expected, rtol=1e-9)
