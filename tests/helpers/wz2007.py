"""The noise, trends and printed tables of Wu and Zhao (2007)."""

from collections.abc import Callable
from typing import Any

import numpy as np

import msx
from tests.helpers.noise import Doubles

THETAS = {0.0: 1.00, 0.3: 1.04, 0.6: 1.17, 0.9: 1.87}
"""Table 1: the long-run standard deviation of equation 26."""


TABLE_2 = {  # bandwidth: the 95% quantile, the bias, and the coverage at each of THETAS
    0.01: (2.020, 0.001, 0.951, 0.955, 0.976, 1.000),
    0.02: (1.611, 0.004, 0.954, 0.954, 0.970, 0.999),
    0.03: (1.366, 0.009, 0.954, 0.952, 0.963, 0.993),
    0.04: (1.210, 0.015, 0.955, 0.955, 0.960, 0.989),
    0.05: (1.101, 0.022, 0.957, 0.952, 0.958, 0.980),
    0.06: (1.003, 0.030, 0.948, 0.952, 0.950, 0.973),
    0.07: (0.940, 0.039, 0.950, 0.953, 0.954, 0.971),
    0.08: (0.878, 0.046, 0.954, 0.950, 0.949, 0.963),
    0.09: (0.838, 0.053, 0.948, 0.951, 0.955, 0.958),
    0.10: (0.790, 0.059, 0.946, 0.944, 0.947, 0.949),
    0.11: (0.769, 0.071, 0.947, 0.945, 0.943, 0.950),
    0.12: (0.721, 0.095, 0.936, 0.934, 0.933, 0.940),
    0.13: (0.692, 0.123, 0.925, 0.921, 0.915, 0.910),
    0.14: (0.680, 0.154, 0.918, 0.907, 0.911, 0.904),
    0.15: (0.655, 0.187, 0.896, 0.886, 0.893, 0.893),
}


TRENDS: dict[str, Callable[[Doubles], Doubles]] = {
    "none": lambda u: 0 * u,
    "line": lambda u: 2 * u,
    "parabola": lambda u: 2 * u**2,
    "half cosine": lambda u: -np.cos(np.pi * u),
    "logistic": lambda u: 2 / (1 + np.exp(5 - 10 * u)),
    "ramp": lambda u: 4 * np.maximum(u - 0.5, 0),
    "steep ramp": lambda u: 20 * np.maximum(u - 0.5, 0),
    "cosine": lambda u: np.cos(2 * np.pi * u),
}


def threshold_noise(runs: int, n_time: int, theta: float, seed: int = 1) -> Doubles:
    """(run, time) noise of equation 26, with mean 0 and long-run variance 1."""
    noise = np.random.default_rng(seed).standard_normal((n_time + 100, runs))
    noise *= np.sqrt(1 - theta**2)
    for t in range(1, len(noise)):
        noise[t] += theta * np.abs(noise[t - 1])
    return (noise[100:].T - theta * np.sqrt(2 / np.pi)) / THETAS[theta]


def limit_excess(n_time: int, draws: int, seed: int = 0, **options: Any) -> float:
    """By how many percent the extreme-value critical value of `breaks` exceeds the simulated."""
    y = np.random.default_rng(0).standard_normal(n_time)
    limit = msx.break_test(y, sigma=1, null="extreme_value", **options)
    simulated = msx.break_test(y, sigma=1, n_sim=draws, seed=seed, **options)
    return 100 * float(limit.critical_value / simulated.critical_value - 1)


GAPS = ("none", "10% scattered", "25% scattered", "hole in the middle", "last 20%")


def with_gaps(y: Doubles, pattern: str) -> Doubles:
    """(run, time) series less some of their values. The hole is a fifth of the record."""
    n_time = y.shape[-1]
    rank = np.random.default_rng(5).random(y.shape).argsort(axis=-1)
    u = (np.arange(n_time) + 0.5) / n_time
    masks = u < 0, rank < round(0.1 * n_time), rank < n_time // 4, abs(u - 0.5) < 0.1, u > 0.8
    return np.where(masks[GAPS.index(pattern)], np.nan, y)


def held(band: msx.Result, truth: Doubles) -> float:
    """The share of series that get a band, and whose trend leaves it at no step that has one."""
    missed = ((band.lower > truth) | (band.upper < truth)).any(axis=-1)
    return float(np.mean(~missed & (band.status == msx.Status.TESTED)))
