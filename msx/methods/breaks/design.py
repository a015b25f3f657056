"""The smooth curve beside which the kernel fits a step or a bend at each position."""

from functools import lru_cache

import numpy as np

from msx._dispatch import core
from msx.methods.common.cells import Doubles
from msx.methods.common.polynomials import orthonormal_terms


@lru_cache(maxsize=16)
def break_design(n_time: int, window: int, deriv: int, n_terms: int) -> tuple[Doubles, Doubles]:
    """Give the arrays that the kernel `scan_breaks` takes as `basis` and `shapes`."""
    span = (deriv + 2) * window
    if n_terms == 0:
        return np.empty((0, n_time)), np.zeros((n_time - span + 1, core.FIRST_TERM))
    basis = np.ascontiguousarray(orthonormal_terms(n_time, n_terms, "powers").T[1:])
    after = np.arange(n_time - span + 1) + (span + 1) // 2  # the first step after each corner
    lead = 0.5 if span % 2 == 0 else 1.0  # how far after

    def from_each_step(rows: Doubles) -> Doubles:
        return np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]

    tails = from_each_step(np.vstack([np.ones(n_time), basis]))
    products = (from_each_step(tails) + (lead - 1) * tails if deriv else tails)[:, after]
    squares = np.cumsum((np.arange(n_time) + lead) ** (2 * deriv))[n_time - 1 - after]
    total, terms = products[0], products[1:]
    plain = squares - total**2 / n_time - (terms[:-2] ** 2).sum(axis=0)
    bent = plain - (terms[-2:] ** 2).sum(axis=0)
    return basis, np.ascontiguousarray(np.vstack([1 / plain, 1 / bent, total / n_time, terms]).T)
