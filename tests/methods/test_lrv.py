"""`long_run_variance`. tests/kernels holds the twins of its estimators."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import msx
from msx import Status
from tests.helpers.noise import ar_noise
from tests.helpers.samples import annual_record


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
