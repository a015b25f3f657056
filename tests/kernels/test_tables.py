"""The loops that simulate null tables and read them."""

import numpy as np
from numpy.testing import assert_allclose

from msx._dispatch import core
from msx.methods.null.null_table import LEVELS, NullTable


def test_the_ar1_filter():
    shocks, got = np.random.default_rng(0).standard_normal((9, 5)), np.empty((9, 5))
    core.ar1_filter(shocks, 0.6, got)
    assert_allclose(got[0], shocks[0] / 0.8)
    assert_allclose(got[1:], 0.6 * got[:-1] + shocks[1:])


def test_interpolation_against_a_literal_twin():
    rng = np.random.default_rng(0)
    sums = np.sort(rng.uniform(-1, 1, (3, 5)))
    table = NullTable(np.array([0, 0.1, 0.3]), sums, rng.random((3, 5, len(LEVELS))).cumsum(axis=2))
    ar_sum, share, statistic = rng.uniform([-1.2, 0, -5], [1.2, 0.4, 90], (40, 3)).T
    p_values = table.p_values(statistic, ar_sum, share)
    critical = table.critical_at(0.03, ar_sum, share)
    for i in range(40):
        rows = [
            [np.interp(ar_sum[i], sums[k], at) for at in table.quantiles[k].T] for k in range(3)
        ]
        curve = [np.interp(share[i], table.shares, at) for at in np.transpose(rows)]
        assert_allclose(p_values[i], np.exp(-np.interp(statistic[i], curve, LEVELS)), rtol=1e-9)
        assert_allclose(critical[i], np.interp(-np.log(0.03), LEVELS, curve), rtol=1e-9)
