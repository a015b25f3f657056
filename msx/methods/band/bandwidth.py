"""The direct plug-in bandwidth of Ruppert, Sheather and Wand (1995), for a Gaussian kernel.

Series are the rows of a (cell, time) array, and time is counted in steps throughout.
"""

from itertools import pairwise
from math import pi, sqrt

import numpy as np
from numpy.polynomial import legendre

from msx.methods.band.smoother import local_polynomial, moments, weight_polynomial
from msx.methods.common.cells import Doubles
from msx.methods.common.polynomials import legendre_fit

TRIM = 0.01
"""The share of the record that is left out at each end."""

MARGIN = 0.05
"""The share at each end that does not count towards the mean squared curvature."""

_TINY = 1e-150  # keeps a ratio finite where a fit is exact


def plug_in_width(series: Doubles) -> Doubles:
    """The local linear kernel width, (cell, 1), that is best if the noise is independent."""
    cut = int(TRIM * series.shape[1])
    series = series[:, cut : series.shape[1] - cut]
    n = series.shape[1]

    def width(ratio: Doubles, root: int) -> Doubles:
        # Below a step the local fits turn singular; beyond the record they no longer change.
        return np.clip(ratio ** (1 / root), 1, n)

    variance, theta24 = _blocked_quartics(series)
    constant = np.where(theta24 < 0, 3 / 8, 15 / 16) / sqrt(pi)
    pilot = width(constant * variance / (np.abs(theta24) + _TINY), 7)
    edge = int(np.ceil(MARGIN * (n - 1)))
    curvature = local_polynomial(series, pilot, degree=3, deriv=2)[:, edge : n - edge]
    theta22 = _total(curvature**2) / n + _TINY

    constant3 = 4 * (0.5 + 2 * sqrt(2) - 4 / 3 * sqrt(3)) / sqrt(2 * pi)
    variance = _residual_variance(series, width(constant3 * (variance / theta22) ** 2 / n, 9))
    return width(variance / (2 * sqrt(pi) * theta22), 5)


def _total(rows: Doubles) -> Doubles:
    return rows.sum(axis=1, keepdims=True)


def _blocked_quartics(series: Doubles) -> tuple[Doubles, Doubles]:
    """The noise variance and the mean of m'' m'''', on the blocks that Mallows's Cp picks."""
    n = series.shape[1]
    counts = np.arange(1, max(min(n // 20, 5), 1) + 1)
    squares, theta24 = np.zeros((2, len(series), len(counts)))
    for i, count in enumerate(counts):
        for start, stop in pairwise([*range(0, n // count * count, n // count), n]):
            block, u = series[:, start:stop], np.linspace(-1, 1, stop - start)
            fit, fitted = legendre_fit(block, 4)
            second = legendre.legval(u, legendre.legder(np.eye(5), 2)).sum(axis=1)
            summed = sum(c * term for c, term in zip(fit, second, strict=True))
            squares[:, i] += _total((block - fitted) ** 2)[:, 0]
            fourth = fit[4] * legendre.legder([0, 0, 0, 0, 1], 4)
            theta24[:, i] += (summed * fourth)[:, 0] * (u[1] - u[0]) ** 6 / n
    variances = squares / (n - 5 * counts)
    best = np.argmin(squares + 10 * counts * variances[:, -1:], axis=1, keepdims=True)
    return np.take_along_axis(variances, best, 1), np.take_along_axis(theta24, best, 1)


def _residual_variance(series: Doubles, width: Doubles) -> Doubles:
    """The local linear fit's residual sum of squares over its degrees of freedom."""
    n = series.shape[1]
    level, tilt = weight_polynomial(n, width, 1)
    s0, s1, s2 = moments(n, width / sqrt(2), 3)  # the squared kernel is a narrower one
    squared_weights = level**2 * s0 + sqrt(2) * level * tilt * s1 + tilt**2 * s2 / 2
    freedom = n - _total(2 * level - squared_weights)
    return _total((series - local_polynomial(series, width)) ** 2) / freedom
