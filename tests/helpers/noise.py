"""Seeded noise and gaps. Time is the first axis, unless a function says otherwise.

The figures in the docs rest on these streams, so a change to a burn-in or a seed changes them.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import toeplitz
from scipy.signal import lfilter

Doubles = NDArray[np.float64]

CENTRAL_ENGLAND = (0.167, 0.178)
"""The AR(2) coefficients of that record's noise."""


def ar_noise(
    rng: np.random.Generator,
    n_time: int,
    n: int,
    coefficients: ArrayLike,
    burn_in: int | None = None,
    scale: float = 1,
) -> Doubles:
    """Stationary AR series, whose innovations have the standard deviation `scale`."""
    if burn_in is None:
        burn_in = 200 if np.abs(coefficients).sum() > 0.7 else 50
    shocks = rng.standard_normal((n, n_time + burn_in))
    return lfilter([scale], np.r_[1, -np.atleast_1d(coefficients)], shocks)[:, burn_in:].T


def ar_runs(coefficients: ArrayLike, n_time: int, runs: int, seed: int = 0) -> Doubles:
    """(run, time) `ar_noise` from a stream of its own."""
    return ar_noise(np.random.default_rng([seed, n_time]), n_time, runs, coefficients, 200).T


def ar1_noise(runs: int, n_time: int, coefficient: float, seed: int = 1) -> Doubles:
    """(run, time) AR(1) noise of unit variance, from a stream of its own."""
    rng, scale = np.random.default_rng([seed, n_time]), np.sqrt(1 - coefficient**2)
    return ar_noise(rng, n_time, runs, coefficient, 100, scale).T


def gap_patterns(rng: np.random.Generator, n_time: int, n: int) -> dict[str, NDArray[np.bool_]]:
    """Masks of the values to drop."""
    rank, t = rng.random((n_time, n)).argsort(axis=0), np.arange(n_time)[:, None]
    return {
        "10% scattered": rank < round(0.1 * n_time),
        "25% scattered": rank < int(0.25 * n_time),
        "first 30%": t < int(0.3 * n_time),
        "20% hole": np.abs(t - n_time / 2) < 0.1 * n_time,
    }


def long_memory_noise(rng: np.random.Generator, n_time: int, n: int, hurst: float) -> Doubles:
    """Fractional Gaussian noise of unit variance."""
    covariances = np.diff(np.abs(np.arange(-1.0, n_time + 1)) ** (2 * hurst), 2) / 2
    return rng.multivariate_normal(np.zeros(n_time), toeplitz(covariances), n, method="cholesky").T


def smoothed_noise(rng: np.random.Generator, n_time: int, n: int, weights: ArrayLike) -> Doubles:
    """White noise under a running mean with these weights."""
    width = np.size(weights)
    return lfilter(weights, 1, rng.standard_normal((n_time + width, n)), axis=0)[width:]


def odd_noises(rng: np.random.Generator, n_time: int, n: int) -> dict[str, Doubles]:
    """Smoothed noise, heavy tails and odd values at an end, all of mean zero but for those."""
    size = n_time, n
    first, last = rng.standard_normal((2, *size))
    first[0] += 5
    last[-1] += 10
    return {
        "2-step mean": smoothed_noise(rng, *size, [1, 1]),
        "1-2-1 filter": smoothed_noise(rng, *size, [1, 2, 1]),
        "3-step mean": smoothed_noise(rng, *size, [1, 1, 1]),
        "Student's t(3)": rng.standard_t(3, size),
        "Lognormal": rng.lognormal(size=size) - np.exp(0.5),
        "Lognormal, AR(1) 0.5 in its log": np.exp(np.sqrt(0.75) * ar_noise(rng, *size, 0.5))
        - np.exp(0.5),
        "First value off by 5": first,
        "Last value off by 10": last,
    }


def hard_noises(rng: np.random.Generator, n_time: int, n: int) -> dict[str, Doubles]:
    """Noises that no AR fit to one record can follow."""
    size, early = (n_time, n), np.arange(n_time)[:, None] < n_time / 4
    return {
        "First quarter twice as noisy": rng.standard_normal(size) * (1 + early),
        "Weak red under white": 0.3 * ar_noise(rng, *size, 0.8) + rng.standard_normal(size),
        "Strong red under white": ar_noise(rng, *size, 0.9) + rng.standard_normal(size),
        "AR(1) 0.8 with t(3) shocks": lfilter(
            [1], [1, -0.8], rng.standard_t(3, (n_time + 99, n)), 0
        )[99:],
        "Long memory, H = 0.65": long_memory_noise(rng, *size, 0.65),
        "Long memory, H = 0.8": long_memory_noise(rng, *size, 0.8),
    }


def water_years(rng: np.random.Generator, n_years: int, runs: int, amplitude: float) -> Any:
    """Trendless monthly data with a seasonal cycle, as means from October, partial years too."""
    time = xr.date_range("1951-01", periods=12 * n_years, freq="MS")
    cycle = amplitude * np.cos(np.pi / 6 * (time.month.to_numpy() - 1))[:, None]
    monthly = xr.DataArray(
        ar_noise(rng, len(time), runs, 0.3) + cycle, {"time": time}, ("time", "x")
    )
    return monthly.resample(time="YS-OCT").mean()


def with_outliers(rng: np.random.Generator, noise: Doubles) -> Doubles:
    """One value in twenty is off by a Gaussian error of 20."""
    return noise + np.where(rng.random(noise.shape) < 0.05, rng.normal(0, 20, noise.shape), 0)
