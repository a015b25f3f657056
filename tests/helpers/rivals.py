"""What msx is measured against, in plain NumPy. Time is the first axis."""

import numpy as np
from scipy import stats

from msx import Grid
from tests.helpers.noise import Doubles


def dense_weights(grid: Grid, n_time: int) -> Doubles:
    """The (window, time) matrix of local linear slope weights."""
    h, c = (
        each.reshape(-1, 1) for each in np.meshgrid(grid.halfwidths, grid.centres, indexing="ij")
    )
    x = (np.arange(n_time) - c) / h
    kernel = np.maximum(1 - x**2, 0)
    w = kernel * (kernel.sum(1, keepdims=True) * x - (kernel * x).sum(1, keepdims=True))
    return w / np.linalg.norm(w, axis=1, keepdims=True)


def dense_statistic(
    y: Doubles, weights: Doubles, grid: Grid, q: int = 25, rbar: int = 10
) -> Doubles:
    """The multiscale statistic by a matrix product, with the order-2 difference estimator.

    It finds no p-values, directions or intervals. Batches keep its arrays in the cache.
    """
    corrections = np.sqrt(2 * np.log(len(y) / (2 * np.array(grid.halfwidths))))[:, None]
    parts = []
    for start in range(0, y.shape[1], 256):
        batch = y[:, start : start + 256].astype(float)
        largest = np.abs(weights @ batch).reshape(*grid.shape, -1).max(axis=1)
        parts.append((largest / _sigma(batch, q, rbar) - corrections).max(axis=0))
    return np.concatenate(parts)


def _sigma(y: Doubles, q: int, rbar: int) -> Doubles:
    steps = np.diff(y, axis=0)

    def solve(r: int, extra1: Doubles | float, extra2: Doubles | float) -> Doubles:
        d = y[r:] - y[:-r]
        g0, g1, g2 = (np.einsum("ij,ij->j", d[k:], d[: len(d) - k]) / len(d) for k in range(3))
        b1, b2 = g1 + extra1, g2 + extra2
        return np.array([g0 * b1 - g1 * b2, g0 * b2 - g1 * b1]) / (g0**2 - g1**2)

    def innovation(a: Doubles) -> Doubles:
        return np.mean((steps[2:] - a[0] * steps[1:-1] - a[1] * steps[:-2]) ** 2, axis=0) / 2

    pilot = solve(q, 0, 0)
    now, before, total = innovation(pilot), 0 * pilot[0], 0 * pilot
    for r in range(1, rbar + 1):
        total += solve(r, now, before)
        now, before = pilot[0] * now + pilot[1] * before, now
    return np.sqrt(innovation(total / rbar)) / np.abs(1 - total.sum(axis=0) / rbar)


def least_squares_p(y: Doubles, corrected: bool) -> Doubles:
    """The t test of the slope; if `corrected`, with a sample size from the lag-1 correlation."""
    t = np.arange(len(y)) - (len(y) - 1) / 2
    slope = t @ y / (t @ t)
    rest = y - y.mean(axis=0) - t[:, None] * slope
    squares = (rest**2).sum(axis=0)
    r = np.clip((rest[1:] * rest[:-1]).sum(axis=0) / squares, 0, None) * corrected
    freedom = np.maximum(len(y) * (1 - r) / (1 + r) - 2, 1)
    return 2 * stats.t.sf(np.abs(slope) / np.sqrt(squares / freedom / (t @ t)), freedom)


def mann_kendall_p(y: Doubles, corrected: bool) -> Doubles:
    """Mann and Kendall's test of series without ties.

    If `corrected`, its variance allows for the significant autocorrelations of the ranks of the
    series less its Theil-Sen line (Hamed and Rao 1998).
    """
    n, t = len(y), np.arange(len(y))[:, None]
    lags = np.arange(1, n)
    slopes = np.vstack([(y[lag:] - y[:-lag]) / lag for lag in lags])
    score, variance = np.sign(slopes).sum(axis=0), n * (n - 1) * (2 * n + 5) / 18
    if corrected:
        ranks = stats.rankdata(y - np.median(slopes, axis=0) * t, axis=0) - (n + 1) / 2
        r = np.array([(ranks[lag:] * ranks[:-lag]).sum(axis=0) for lag in lags])
        r /= (ranks**2).sum(axis=0)
        r[np.abs(r) <= stats.norm.isf(0.025) / np.sqrt(n)] = 0
        pairs = (n - lags) * (n - lags - 1) * (n - lags - 2)
        variance = variance * (1 + 2 * pairs @ r / (n * (n - 1) * (n - 2)))
    with np.errstate(invalid="ignore"):  # the corrected variance can come out negative
        return 2 * stats.norm.sf(np.maximum(np.abs(score) - 1, 0) / np.sqrt(variance))
