"""Ranks, and their noise fit, against their twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.helpers import calibrated_twins
from tests.helpers.internals import engine
from tests.helpers.samples import series


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("n_time", [37, 120, 333])  # counted in every build, in some, and in none
def test_the_ranks_and_their_fit(n_time, ties, gaps):
    y = series(n_time, 11, gaps)
    y[:, :3] *= 1 + 3 * (np.arange(n_time) < n_time / 4)[:, None]
    y = np.round(2 * y) if ties else y
    y[np.isnan(y) & (np.arange(11) % 2 == 0)] = -np.inf
    found = engine(n_time, ranks=True, outliers="keep").scan(y, tamed=True)
    present = np.isfinite(y)
    expected = np.column_stack([calibrated_twins.ranks(one) for one in y.T])
    assert_allclose(found["tamed"].T[present], expected[present], atol=1e-12)
    assert_allclose(found["lrv"], [calibrated_twins.rank_variance(one) for one in y.T], rtol=1e-8)
    assert_array_equal(found["slope"], engine(n_time).scan(y)["slope"])
