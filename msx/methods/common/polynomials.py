"""Polynomials in time. Series are the rows of an array.

Fits are sums along rows, as the rounding of a matrix product depends on the other rows.
"""

from collections.abc import Callable, Iterator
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


def terms_where(
    present: NDArray[np.bool_], u: Doubles, degree: int
) -> Iterator[tuple[Doubles, Doubles]]:
    """Polynomials in `u`, of about 1 in size, that are orthonormal over each row's own values.

    Yields each, zero in the gaps, and its (..., power of u) coefficients.
    """
    term, powers = present.astype(float), np.zeros((*present.shape[:-1], degree + 1))
    powers[..., 0] = 1
    last, last_powers = 0 * term, 0 * powers
    for j in range(degree + 1):  # by their three-term recurrence
        norm = np.sqrt(np.maximum(_dot(term, term), 1e-30))
        term, powers = term / norm, powers / norm
        yield term, powers
        if j < degree:
            middle = _dot(u * term, term)
            term, last = (u - middle) * term - norm * last, term
            raised = np.roll(powers, 1, -1)
            powers, last_powers = raised - middle * powers - norm * last_powers, powers


def _dot(a: Doubles, b: Doubles) -> Doubles:
    return np.asarray((a * b).sum(axis=-1, keepdims=True))


def fit_where(
    series: Doubles, present: NDArray[np.bool_], u: Doubles, degree: int
) -> tuple[Doubles, Doubles]:
    """Least squares on `terms_where`: the residuals, zero in the gaps, and the coefficients."""
    rest, found = np.where(present, series, 0.0), np.zeros((*series.shape[:-1], degree + 1))
    for term, powers in terms_where(present, u, degree):
        weight = _dot(rest, term)
        rest -= weight * term
        found += weight * powers
    return rest, found


def remove_polynomial_where(series: Doubles, present: NDArray[np.bool_], degree: int) -> Doubles:
    """`remove_polynomial`, over the values present; NaN elsewhere."""
    rest = fit_where(series, present, np.linspace(-1, 1, series.shape[-1]), degree)[0]
    return np.where(present, rest, np.nan)
