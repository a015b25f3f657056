"""Indices of the usual kinds, and multiple regression the slow way."""

import numpy as np

from tests.helpers.noise import ar_noise


def indices(n_time, seed=0):
    """A slow index, and ones like ENSO, the solar cycle and volcanic aerosol, of variance 1."""
    rng, t = np.random.default_rng([seed, n_time]), np.arange(n_time)
    found = {
        "slow": ar_noise(rng, n_time, 1, 0.9)[:, 0],
        "enso": ar_noise(rng, n_time, 1, (0.3, -0.3))[:, 0],
        "solar": np.sin(2 * np.pi * t / 11 + seed),
        "aerosol": sum(np.exp((at - t) / 1.5) * (t >= at) for at in rng.choice(n_time, 3, False)),
    }
    return {name: each / each.std() for name, each in found.items()}


def literal_regression(y, *columns):
    """The coefficients of the columns beside a constant, and their variances under white noise."""
    design = np.column_stack([np.ones(len(y)), *columns])[np.isfinite(y)]
    variances = np.diag(np.linalg.inv(design.T @ design))
    return np.linalg.lstsq(design, y[np.isfinite(y)])[0][1:], variances[1:]


def covered(lower, upper, truth=0):
    return ((lower <= truth) & (truth <= upper)).mean(axis=0)
