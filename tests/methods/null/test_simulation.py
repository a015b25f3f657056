"""The noise that null tables are simulated from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import msx
from msx.methods.null.simulation import Simulation


def test_long_memory_noise_has_its_covariance():
    simulation = Simulation(23, 40_000, 0, hursts=(0.8,))  # a length that is padded
    noise = simulation.draw(lambda batch: (batch.T, batch[0]), long_memory=True)[0][0].T
    k = np.arange(23.0)
    expected = (np.abs(k + 1) ** 1.6 - 2 * k**1.6 + np.abs(k - 1) ** 1.6) / 2
    assert_allclose(np.cov(noise), toeplitz(expected), atol=0.03)


@pytest.mark.slow
def test_the_seed_decides_the_table_and_hardly_matters():
    y = np.random.default_rng(0).standard_normal(45)
    first, other = (float(msx.trend_test(y, seed=seed).critical_value) for seed in (0, 1))
    assert 0 < abs(first - other) < 0.1
