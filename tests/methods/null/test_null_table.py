"""The tails of null tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from msx.methods.null.null_table import LEVELS, quantile_curve


@pytest.mark.parametrize("law", [stats.norm(), stats.t(15)], ids=["known sigma", "estimated"])
def test_the_fitted_tail_follows_a_known_law(law):
    draws = np.abs(law.rvs((100_000, 10), random_state=np.random.default_rng(0))).max(axis=1)
    curve = quantile_curve(draws - 1, offset=1) + 1
    ratio = -np.expm1(10 * np.log1p(-2 * law.sf(curve))) / np.exp(-LEVELS)
    assert (np.diff(curve) > 0).all()
    assert_allclose(ratio[LEVELS < 5], 1, atol=0.1)
    assert_allclose(np.log10(ratio[-np.log(1e-7) > LEVELS]), 0, atol=0.5)
