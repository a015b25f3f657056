"""The loops over pairs of series against their literal twins."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from msx import _pairs
from tests.helpers.samples import series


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


def test_centred_differences_and_their_spreads():
    y = np.ascontiguousarray(series(30, 5, gaps=0.2).T)
    y[0, 4], y[3, ::2], y[4] = np.inf, np.nan, np.nan  # a gap; no two steps in a row; no values
    first, second = map(np.ascontiguousarray, np.triu_indices(5, 1))
    centred, (variance, roughness) = np.empty((10, 30)), np.empty((2, 10))
    _pairs.centred_differences(y, first, second, centred)
    _pairs.spreads(centred, variance, roughness)
    differences = np.ma.masked_invalid(y[first] - y[second])
    steps = np.abs(differences[:, 1:] - differences[:, :-1])
    assert_allclose(centred, differences.T.anom(axis=0).T.filled(np.nan), atol=1e-12)
    assert_allclose(variance, differences.var(axis=1).filled(np.nan))
    assert_allclose(roughness, (np.ma.sqrt(steps).mean(axis=1) ** 4).filled(np.nan))
    assert (np.isnan(variance).sum(), np.isnan(roughness).sum()) == (4, 7)
