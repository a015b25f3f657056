"""Polynomials in time, over a record without gaps. Series are the rows of an array.

Fits are sums along rows, as the rounding of a matrix product depends on the other rows.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial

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
