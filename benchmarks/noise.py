"""Seeded noise, trends and gaps for simulations. Time is the first axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.special import expit

Doubles = NDArray[np.float64]

CENTRAL_ENGLAND = (0.167, 0.178)
"""The AR(2) coefficients of that record's noise."""


def ar_noise(rng: np.random.Generator, n_time: int, n: int, coefficients: ArrayLike) -> Doubles:
    """Stationary AR series with unit innovations."""
    burn_in = 200 if np.abs(coefficients).sum() > 0.7 else 50
    shocks = rng.standard_normal((n, n_time + burn_in))
    return lfilter([1], np.r_[1, -np.atleast_1d(coefficients)], shocks)[:, burn_in:].T


def rescaled_time(n_time: int) -> Doubles:
    """t / T, as a column."""
    return np.arange(1, n_time + 1)[:, None] / n_time


def power_trends(n_time: int) -> dict[str, Doubles]:
    """Lines and broken lines, scaled by k = sqrt(75 / T) to be about as hard at every length."""
    u, k = rescaled_time(n_time), np.sqrt(75 / n_time)
    bent = np.maximum(u - 0.5, 0)
    shapes = {"2ku": 2 * u, "4ku": 4 * u, "30ku": 30 * u, "6k(u-.5)+": 6 * bent}
    return {name: k * shape for name, shape in (shapes | {"18k(u-.5)+": 18 * bent}).items()}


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


def trend_shapes(n_time: int) -> dict[str, Doubles]:
    """Thirteen trends, each with a range of 1."""
    u = np.linspace(0, 1, 2 * n_time + 1)[1::2]

    def through(*points: tuple[float, float]) -> Doubles:
        return np.interp(u, *zip(*points, strict=True))

    def arch(start: float, end: float) -> Doubles:
        return 0.5 - 0.5 * np.cos(2 * np.pi * through((start, 0), (end, 1)))

    def after(*times: float) -> Doubles:
        return np.searchsorted(times, u).astype(float)

    return {
        "line": u,
        "hinge": through((0.5, 0), (1, 1)),
        "late rise": through((0.8, 0), (1, 1)),
        "step": after(0.5),
        "early step": after(0.15),
        "sigmoid": expit(25 * (u - 0.55)),
        "bump": arch(1 / 3, 2 / 3),
        "wide bump": arch(0.05, 0.85),
        "plateau": after(0.3, 0.6) % 2,
        "wave": 0.5 * np.sin(3 * np.pi * u),
        "rise, pause, rise": through((0.15, 0), (0.35, 0.35), (0.62, 0.25), (1, 1)),
        "stairs": after(0.3, 0.7) / 2,
        "sawtooth": u / 0.6 % 1,
    }
