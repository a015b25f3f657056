"""Sets of series to compare and cluster, as (run, series, time)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

import msx
from tests.helpers.noise import Doubles, ar_noise

Case = Callable[[int, int, int], Doubles]
"""From the numbers of runs, series and steps to (run, series, time) values."""


SHAPES: dict[str, Callable[[Doubles], Doubles]] = {
    "line": lambda u: u,
    "parabola": lambda u: 4 * u * (1 - u),
    "wave": lambda u: 0.5 * np.sin(2 * np.pi * u),
    "step": lambda u: 1.0 * (u > 0.5),
    "bump": lambda u: np.exp(-((10 * u - 5) ** 2)),
}
"""Each has a range of 1."""


GROUPS = np.repeat([0, 1, 2], 5)


def shape(name: str, n_time: int) -> Doubles:
    """One of the `SHAPES` at each step."""
    return SHAPES[name](np.linspace(0, 1, n_time))


def noise(runs: int, n_series: int, n_time: int, ar: ArrayLike = 0.25, seed: int = 0) -> Doubles:
    """Independent AR(1) series with unit innovations; `ar` may differ between the series."""
    random = np.random.default_rng([seed, n_series, n_time])
    return np.stack([ar_noise(random, n_time, runs, a).T for a in np.broadcast_to(ar, n_series)], 1)


def with_gaps(values: Doubles) -> Doubles:
    """Take 10% of each series at random, and the first 15% of every other series."""
    rank = np.random.default_rng(1).random(values.shape).argsort(axis=2)
    values = np.where(rank < 0.1 * values.shape[2], np.nan, values)
    values[:, ::2, : int(0.15 * values.shape[2])] = np.nan
    return values


def rising(*size: int, ar: ArrayLike = 0.25) -> Doubles:
    """`noise` about a common line."""
    return noise(*size, ar=ar) + 10 * shape("line", size[2])


def _first(n_series: int) -> Doubles:
    return np.eye(n_series)[0]


NULL_CASES: dict[str, Case] = {
    "AR(1) 0.25": rising,
    "A common wave of range 10 as well": lambda r, n, t: rising(r, n, t) + 10 * shape("wave", t),
    "AR(1) 0.7": lambda r, n, t: rising(r, n, t, ar=0.7),
    "AR(1) from 0 to 0.7": lambda r, n, t: rising(r, n, t, ar=np.linspace(0, 0.7, n)),
    "One series with AR(1) 0.9": lambda r, n, t: rising(r, n, t, ar=0.25 + 0.65 * _first(n)),
    "Standard deviations from 1 to 30": lambda r, n, t: (
        noise(r, n, t) * np.geomspace(1, 30, n)[:, None] + 10 * shape("line", t)
    ),
    "Noise correlated 0.8 between neighbours": lambda r, n, t: (
        lfilter([1], [1, -0.8], noise(r, n, t), axis=1) + 10 * shape("line", t)
    ),
    "Gaps": lambda r, n, t: with_gaps(rising(r, n, t)),
}


def one_steeper(runs: int, n_series: int, n_time: int) -> Doubles:
    """`rising`, with the first series steeper: about as hard to see at every length."""
    extra = 4 * np.sqrt(60 / n_time) * shape("line", n_time)
    return rising(runs, n_series, n_time) + extra * _first(n_series)[:, None]


def three_groups(runs: int, n_time: int, name: str, size: float) -> Doubles:
    """Three groups of five, whose trends are -1, 0 and 1 times a shape of this range."""
    return noise(runs, 15, n_time) + size * (GROUPS[:, None] - 1) * shape(name, n_time)


def recovered(values: Doubles, **options: int) -> float:
    """The share of runs in which the clusters are exactly the `GROUPS`."""
    return float((msx.cluster_trends(values, **options).cluster == GROUPS).all(axis=1).mean())
