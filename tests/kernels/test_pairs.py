"""The loops over pairs of series against their literal twins."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from msx import _pairs


@given(st.integers(0, 99), st.integers(2, 9), st.floats(0, 3))
def test_pruning_finds_the_largest_contrast(seed, n_series, spread):
    random = np.random.default_rng(seed)
    z, corrections = random.normal(size=(3, n_series, 11)), random.random(11)
    z[0, 0, 0] = np.nan
    sigma, found = np.exp(spread * random.normal(size=n_series)), np.empty(3)
    _pairs.largest_contrast(z, sigma, corrections, found)
    scores = [
        np.abs(sigma[i] * z[:, i] - sigma[j] * z[:, j]) / np.hypot(sigma[i], sigma[j]) - corrections
        for i, j in combinations(range(n_series), 2)
    ]
    assert_allclose(found, np.nanmax(scores, axis=(0, 2)))
