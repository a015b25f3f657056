"""Polynomials in time. Series are the rows of an array.

Fits are sums along rows, as the rounding of a matrix product depends on the other rows.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from msx.methods.common.cells import Doubles, Floats

_FAMILIES: dict[str, Callable[[Doubles, int], Any]] = {
    "legendre": legendre.legvander,
    "powers": polynomial.polyvander,
}


def polynomial_terms(n_time: int, degree: int, family: str = "legendre") -> Doubles:
    """(time, term), in rising degree, with the record running from -1 to 1."""
    return np.asarray(_FAMILIES[family](np.linspace(-1, 1, n_time), degree))


@lru_cache(maxsize=16)
def orthonormal_terms(n_time: int, degree: int, family: str = "legendre") -> Doubles:
    """`polynomial_terms`, made orthonormal over the record's steps. Never write to them."""
    return np.linalg.qr(polynomial_terms(n_time, degree, family))[0]


def legendre_fit(series: Doubles, degree: int) -> tuple[list[Doubles], Doubles]:
    """The least-squares polynomial: its (cell, 1) Legendre coefficients, and its values."""
    design = polynomial_terms(series.shape[1], degree)
    terms = [(series * row).sum(axis=1, keepdims=True) for row in np.linalg.pinv(design)]
    return terms, np.sum([c * column for c, column in zip(terms, design.T, strict=True)], axis=0)


def remove_polynomial(series: Floats, degree: int) -> Doubles:
    """What the least-squares polynomial leaves."""
    residuals = np.array(series, dtype=np.float64, order="C")
    for term in np.ascontiguousarray(orthonormal_terms(series.shape[-1], degree).T):
        residuals -= (residuals * term).sum(-1, keepdims=True) * term
    return residuals


def fit_where(
    series: Doubles, present: NDArray[np.bool_], u: Doubles, degree: int
) -> tuple[Doubles, Doubles]:
    """Least squares over the values `present`, which lie at `u`: of about 1 in size.

    Returns the residuals, zero in the gaps, and the (..., power of u) coefficients. The terms are
    made orthogonal over each series' own values, by their three-term recurrence.
    """

    def dot(a: Doubles, b: Doubles) -> Doubles:
        return np.asarray((a * b).sum(axis=-1, keepdims=True))

    rest, term = np.where(present, series, 0.0), present.astype(float)
    found, powers = np.zeros((2, *series.shape[:-1], degree + 1))
    powers[..., 0] = 1
    last, last_powers, last_squares = 0 * term, 0 * powers, np.ones(1)
    for j in range(degree + 1):
        squares = np.maximum(dot(term, term), 1e-300)
        weight = dot(rest, term) / squares
        rest -= weight * term
        found += weight * powers
        if j < degree:
            raised = u * term
            a, b = dot(raised, term) / squares, squares / last_squares
            term, last = raised - a * term - b * last, term
            powers, last_powers = np.roll(powers, 1, -1) - a * powers - b * last_powers, powers
            last_squares = squares
    return rest, found


def remove_polynomial_where(series: Doubles, present: NDArray[np.bool_], degree: int) -> Doubles:
    """`remove_polynomial`, over the values present; NaN elsewhere."""
    rest = fit_where(series, present, np.linspace(-1, 1, series.shape[-1]), degree)[0]
    return np.where(present, rest, np.nan)
