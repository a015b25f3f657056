"""Polynomial regression with a Gaussian kernel, for series without gaps.

Series are the rows of a (cell, time) array. A `width` is the kernel's standard deviation in
steps, and has shape (cell, 1). Each row is worked on alone, in O(T log T).
"""

from collections.abc import Iterator
from itertools import product
from math import factorial, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from msx.methods.common.cells import Doubles

JACKKNIFE = ((2.0, 1.0), (-1.0, sqrt(2)))
"""The weight and the relative width of each term in equation 24 of Wu and Zhao (2007)."""


def _kernels(n_time: int, width: Doubles, count: int) -> Iterator[Doubles]:
    """K(u) u^j for j below `count`, at the distances u = 0, 1, ... steps over the width."""
    u = np.arange(n_time) / width
    kernel = np.exp(-0.5 * np.minimum(u * u, 200))  # the cap keeps denormal numbers out
    for _ in range(count):
        yield kernel
        kernel = kernel * u


def moments(n_time: int, width: Doubles, count: int) -> list[Doubles]:
    """The sums of K(u) u^j over the record, from each step, for j below `count`."""
    found = []
    for j, kernel in enumerate(_kernels(n_time, width, count)):
        side = np.cumsum(kernel, axis=1)
        found.append(side[:, ::-1] + (-1) ** j * (side - kernel[:, :1]))
    return found


def weight_polynomial(n_time: int, width: Doubles, degree: int, deriv: int = 0) -> list[Doubles]:
    """The c_j at each step such that the fit's coefficient of u^deriv has weights K(u) c_j u^j."""
    return solve_weights(moments(n_time, width, 2 * degree + 1), deriv)


def solve_weights(sums: list[Doubles], deriv: int, ridge: float = 0) -> list[Doubles]:
    """`weight_polynomial`, from the `moments`. The `ridge` holds back all terms but the level."""
    size = (len(sums) + 1) // 2
    # The normal equations are positive definite, so elimination needs no pivoting.
    rows = [[*sums[i : i + size], np.array(float(i == deriv))] for i in range(size)]
    for i in range(1, size if ridge else 0):
        rows[i][i] = rows[i][i] + ridge
    for i in range(size):
        for k in range(i + 1, size):
            factor = rows[i][k] / rows[i][i]
            for j in range(k, size + 1):
                rows[k][j] = rows[k][j] - factor * rows[i][j]
    solution: list[Doubles] = []
    for i in reversed(range(size)):
        known = sum(rows[i][j] * c for j, c in enumerate(solution, i + 1))
        solution.insert(0, (rows[i][size] - known) / rows[i][i])
    return solution


def responses(n_time: int, length: int, width: Doubles, count: int) -> Iterator[Doubles]:
    """What the transform of a series is multiplied by, for its sums with K(u) u^j."""
    for j, kernel in enumerate(_kernels(n_time, width, count)):
        # Mirrored, an even kernel has a real transform and an odd one an imaginary transform.
        half = fft.rfft(kernel, length)
        yield -2j * half.imag if j % 2 else 2 * half.real - kernel[:, :1]


def local_polynomial(series: Doubles, width: Doubles, degree: int = 1, deriv: int = 0) -> Doubles:
    """The fitted curve, or its derivative per step, at every step."""
    n_time = series.shape[1]
    length = fft.next_fast_len(2 * n_time - 1, real=True)
    spectrum, fit = fft.rfft(series, length), np.zeros(series.shape)
    polynomial = weight_polynomial(n_time, width, degree, deriv)
    for j, response in enumerate(responses(n_time, length, width, degree + 1)):
        fit += polynomial[j] * fft.irfft(spectrum * response, length)[:, :n_time]
    return fit * (factorial(deriv) / width**deriv)


def jackknifed(series: Doubles, width: Doubles) -> Doubles:
    """The local linear fit with its leading bias term cancelled."""
    first, second = (a * local_polynomial(series, b * width) for a, b in JACKKNIFE)
    return first + second


def jackknife_norms(n_time: int, width: Doubles) -> Doubles:
    """The length of the weights of `jackknifed` at each step.

    The product of two Gaussian kernels is another, so its `moments` give the sums of products.
    """
    terms = [(a, b, weight_polynomial(n_time, b * width, 1)) for a, b in JACKKNIFE]
    squares = np.zeros((len(width), n_time))
    for (a, b, (c0, c1)), (other_a, other_b, (d0, d1)) in product(terms, terms):
        joint = (b**-2 + other_b**-2) ** -0.5
        m0, m1, m2 = moments(n_time, joint * width, 3)
        c1, d1 = c1 * joint / b, d1 * joint / other_b
        squares += a * other_a * (c0 * d0 * m0 + (c0 * d1 + c1 * d0) * m1 + c1 * d1 * m2)
    return np.sqrt(squares)


def jackknife_tiles(
    n_time: int, width: float, steps: NDArray[np.intp]
) -> list[tuple[slice, Doubles]]:
    """The weights of `jackknifed` at these steps: matrices, each with the steps that it spans.

    This is the faster form where many series share one width.
    """
    widths = np.array([[b * width] for _, b in JACKKNIFE])
    level, tilt = weight_polynomial(n_time, widths, 1)
    reach, tiles = int(7 * width) + 1, []
    for start in range(0, len(steps), 24):
        rows = steps[start : start + 24]
        span = slice(max(rows[0] - reach, 0), min(rows[-1] + reach + 1, n_time))
        u = (np.arange(n_time)[span] - rows[:, None]) / widths[:, :, None]
        weights = np.exp(-0.5 * u * u) * (level[:, rows, None] + tilt[:, rows, None] * u)
        tiles.append((span, np.tensordot([a for a, _ in JACKKNIFE], weights, 1)))
    return tiles
