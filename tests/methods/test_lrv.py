"""`long_run_variance`. tests/kernels holds the twins of its estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msx
from msx import Status
from tests.helpers.noise import ar_noise
from tests.helpers.samples import annual_record, series
from tests.helpers.trends import rescaled_time


@pytest.mark.slow
def test_long_run_variances_match_msinference(reference_dir):
    table = pd.read_csv(reference_dir / "reference/msinference_lrv.csv", dtype={"ar": str})
    assert len(table) == 24
    for row in table.itertuples():
        record = annual_record(reference_dir, row.series)
        fit = record.mstrend.lrv(ar_order=row.order, q=row.q, rbar=row.rbar)
        assert_allclose(fit.lrv, row.lrv, rtol=1e-9)
        assert_allclose(fit.innovation_variance, row.innovation_variance, rtol=1e-9)
        assert_allclose(fit.ar_coef, np.array(row.ar.split(), float), rtol=1e-9)


def test_a_non_causal_fit_gets_a_status_and_no_number():
    y = ar_noise(np.random.default_rng(0), 500, 200, -0.95)
    fit = msx.long_run_variance(y, 0, estimator="hvk", ar_order=1)
    failed = fit.status == Status.NO_USABLE_NOISE_FIT
    assert 0 < failed.mean() < 1
    assert np.isnan(fit.lrv[failed]).all() and np.isnan(fit.ar_coef[failed]).all()
    assert (np.abs(fit.ar_coef[~failed]) < 1).all()


@pytest.mark.parametrize(
    ("estimator", "coefficient"),
    [
        ("kv", 0.4),
        ("hvk", 0.4),
        ("iid", 0),
        *((f"block_{k}", 0.4) for k in ("mean", "median", "rms")),
    ],
)
def test_each_estimator_finds_the_variance_under_a_smooth_trend(estimator, coefficient):
    y = ar_noise(np.random.default_rng(0), 3000, 50, coefficient) + np.sin(3 * rescaled_time(3000))
    found = msx.long_run_variance(y, 0, estimator=estimator)
    assert found.lrv.mean() == pytest.approx((1 - coefficient) ** -2, rel=0.1)
    assert ("ar_coef" in found) == (estimator in ("kv", "hvk"))


def test_the_results_agree_with_each_other():
    y = series(90, 12, gaps=0.1)[:, np.arange(12) % 6 < 3]  # under lines
    found = msx.long_run_variance(y, 0)
    assert not found.status.any()
    assert_array_equal(found.n_valid, np.isfinite(y).sum(axis=0))
    assert_array_equal(found.ar_order, np.count_nonzero(found.ar_coef, axis=1))
    assert_allclose(found.ar_sum, found.ar_coef.sum(axis=1))
    assert_allclose(found.lrv, found.innovation_variance / (1 - found.ar_sum) ** 2)
    assert_allclose(msx.long_run_variance(y, 0, variance_factor=1.5).lrv, 1.5 * found.lrv)
