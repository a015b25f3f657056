"""The direct plug-in bandwidth of Ruppert, Sheather and Wand (1995), for a Gaussian kernel.

Series are the rows of a (cell, time) array, and time is counted in steps throughout.
"""

from itertools import pairwise
from math import pi, sqrt
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from msx.methods.band.gapped_smoother import GappedSmoother
from msx.methods.band.smoother import local_polynomial, moments, weight_polynomial
from msx.methods.band.stretches import bridged
from msx.methods.common.cells import Doubles
from msx.methods.common.gaps import Present, nearest_values
from msx.methods.common.polynomials import fit_where, legendre_fit

TRIM = 0.01
"""The share of the record that is left out at each end."""

MARGIN = 0.05
"""The share at each end that does not count towards the mean squared curvature."""

_TINY = 1e-150  # keeps a ratio finite where a fit is exact


def plug_in_width(series: Doubles, present: Present | None = None) -> Doubles:
    """The local linear kernel width, (cell, 1), that is best if the noise is independent.

    If the series have gaps they are zero there, and `present` says where.
    """
    cut = int(TRIM * series.shape[1])
    kept = np.s_[:, cut : series.shape[1] - cut]
    series, n = series[kept], series.shape[1] - 2 * cut
    parts = _Complete(series) if present is None else _Gapped(series, present[kept])

    def width(ratio: Doubles, root: int) -> Doubles:
        # Below a step the local fits turn singular; beyond the record they no longer change.
        return np.clip(ratio ** (1 / root), 1, n)

    # Values that lie further apart act as noisier ones would, step for step.
    variance, theta24 = parts.blocked_quartics()
    variance = variance * parts.spacing
    constant = np.where(theta24 < 0, 3 / 8, 15 / 16) / sqrt(pi)
    pilot = width(constant * variance / (np.abs(theta24) + _TINY), 7)
    theta22 = parts.squared_curvature(pilot, int(np.ceil(MARGIN * (n - 1)))) + _TINY

    constant3 = 4 * (0.5 + 2 * sqrt(2) - 4 / 3 * sqrt(3)) / sqrt(2 * pi)
    variance = parts.residual_variance(width(constant3 * (variance / theta22) ** 2 / n, 9))
    return width(variance * parts.spacing / (2 * sqrt(pi) * theta22), 5)


def _total(rows: Doubles) -> Doubles:
    return rows.sum(axis=1, keepdims=True)


def _by_mallows(squares: Doubles, theta24: Doubles, n: Any, most: Any) -> tuple[Doubles, Doubles]:
    """From (cell, number of blocks) fits to n values, those that Mallows's Cp picks."""
    counts = np.arange(1, squares.shape[1] + 1)
    variances = squares / np.maximum(n - 5 * counts, 1)
    finest = np.take_along_axis(variances, np.broadcast_to(most - 1, (len(squares), 1)), 1)
    scores = np.where(counts <= most, squares + 10 * counts * finest, np.inf)
    best = np.argmin(scores, axis=1, keepdims=True)
    return np.take_along_axis(variances, best, 1), np.take_along_axis(theta24, best, 1)


def _most_blocks(n: Any) -> Any:
    return np.clip(n // 20, 1, 5)


def _used_up(level: Doubles, tilt: Doubles, sums: list[Doubles]) -> Doubles:
    """The degrees of freedom that a local line takes; `sums` are of its squared kernel."""
    s0, s1, s2 = sums
    return 2 * level - (level**2 * s0 + sqrt(2) * level * tilt * s1 + tilt**2 * s2 / 2)


class _Complete:
    """The three estimates that the plug-in needs."""

    spacing = 1.0

    def __init__(self, series: Doubles) -> None:
        self.series, self.n = series, series.shape[1]

    def blocked_quartics(self) -> tuple[Doubles, Doubles]:
        """The noise variance and the mean of m'' m''''."""
        n, most = self.n, _most_blocks(self.n)
        squares, theta24 = np.zeros((2, len(self.series), most))
        for i, count in enumerate(range(1, most + 1)):
            for start, stop in pairwise([*range(0, n // count * count, n // count), n]):
                block, u = self.series[:, start:stop], np.linspace(-1, 1, stop - start)
                fit, fitted = legendre_fit(block, 4)
                second = legendre.legval(u, legendre.legder(np.eye(5), 2)).sum(axis=1)
                summed = sum(c * term for c, term in zip(fit, second, strict=True))
                squares[:, i] += _total((block - fitted) ** 2)[:, 0]
                fourth = fit[4] * legendre.legder([0, 0, 0, 0, 1], 4)
                theta24[:, i] += (summed * fourth)[:, 0] * (u[1] - u[0]) ** 6 / n
        return _by_mallows(squares, theta24, n, most)

    def squared_curvature(self, width: Doubles, edge: int) -> Doubles:
        """The mean of m''^2, counted as zero within `edge` steps of an end."""
        curvature = local_polynomial(self.series, width, degree=3, deriv=2)
        return _total(curvature[:, edge : self.n - edge] ** 2) / self.n

    def residual_variance(self, width: Doubles) -> Doubles:
        """The local linear fit's residual sum of squares over its degrees of freedom."""
        level, tilt = weight_polynomial(self.n, width, 1)
        used = _used_up(level, tilt, moments(self.n, width / sqrt(2), 3))
        squares = _total((self.series - local_polynomial(self.series, width)) ** 2)
        return squares / (self.n - _total(used))


class _Gapped:
    """The same estimates for series with missing values. Blocks hold equal numbers of values."""

    def __init__(self, series: Doubles, present: Present) -> None:
        self.series, self.present, self.smoother = series, present, GappedSmoother(present)
        self.n = present.sum(axis=1, keepdims=True)
        # Holes leave the values elsewhere as close as they were.
        covered = bridged(present, np.zeros(1))
        self.spacing = covered.sum(axis=1, keepdims=True) / np.maximum(self.n, 1)
        self.from_holes = nearest_values(~covered)

    def blocked_quartics(self) -> tuple[Doubles, Doubles]:
        n_cells, n_time = self.series.shape
        n, most = self.n[:, None], _most_blocks(n_time)
        times = np.argsort(~self.present, axis=1, kind="stable")
        rows = np.arange(n_cells)[:, None, None]
        squares, theta24 = np.zeros((2, n_cells, most))
        for i, count in enumerate(range(1, most + 1)):
            block = np.arange(count)[:, None]
            start = block * (n // count)
            stop = np.where(block < count - 1, start + n // count, n)
            ranks = start + np.arange(n_time // count + count)  # the same for any neighbours
            used, t = ranks < stop, times[rows, np.minimum(ranks, stop - 1)]
            half = np.maximum(t[..., -1:] - t[..., :1], 1) / 2
            u = (t - t[..., :1]) / half - 1
            rest, c = fit_where(self.series[rows, t], used, u, 4)
            second = 2 * c[..., 2:3] + u * (6 * c[..., 3:4] + 12 * c[..., 4:] * u)
            squares[:, i] = (rest**2).sum(axis=2).sum(axis=1)
            theta24[:, i] = (second * used * 24 * c[..., 4:] / half**6).sum(axis=2).sum(axis=1)
        return _by_mallows(squares, theta24 / np.maximum(self.n, 1), self.n, _most_blocks(self.n))

    def squared_curvature(self, width: Doubles, edge: int) -> Doubles:
        """A hole's edges count as ends, unless that leaves no value."""
        steps, (before, after) = np.arange(self.series.shape[1]), self.from_holes
        inner = self.present & (np.minimum(steps - before, after - steps) > edge)
        inner |= self.present & ~inner.any(axis=1, keepdims=True)
        curvature = np.where(inner, self.smoother.fit(self.series, width, 3, 2), 0)
        return _total(curvature**2) / np.maximum(self.n, 1)

    def residual_variance(self, width: Doubles) -> Doubles:
        level, tilt = self.smoother.weights(width)
        used = _used_up(level, tilt, self.smoother.moments(width / sqrt(2), 3))
        rest = np.where(self.present, self.series - self.smoother.fit(self.series, width), 0)
        return _total(rest**2) / np.maximum(self.n - _total(np.where(self.present, used, 0)), 1)
