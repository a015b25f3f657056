"""From series to local periodograms. Time, or frequency, is the last axis."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from msx.methods.common.cells import Floats


@lru_cache(maxsize=8)
def _polynomial_basis(n_time: int, degree: int) -> Floats:
    """Return orthonormal polynomials as rows."""
    return np.linalg.qr(legvander(np.linspace(-1, 1, n_time), degree))[0].T.copy()


def remove_polynomial(series: Floats, degree: int) -> Floats:
    """Return the residuals from each series' least-squares polynomial."""
    residuals = np.array(series, dtype=np.float64, order="C")
    # A matrix product would round differently with the number of series.
    for term in _polynomial_basis(series.shape[-1], degree):
        residuals -= (residuals * term).sum(-1, keepdims=True) * term
    return residuals


def split_blocks(series: Floats, shape: tuple[int, int]) -> Floats:
    """Cut the last M x N steps of each series into M blocks of N."""
    return series[..., -shape[0] * shape[1] :].reshape(series.shape[:-1] + shape)


def local_periodograms(series: Floats, shape: tuple[int, int]) -> Floats:
    """Return (2.11) as (..., block, frequency), at the `frequencies` of a block."""
    transform = fft.rfft(split_blocks(series, shape))[..., 1:]
    return (transform.real**2 + transform.imag**2) / shape[1]


def frequencies(count: int) -> Floats:
    """Return the Fourier frequencies 2 pi k / N for k = 1 to N / 2, where `count` is N / 2."""
    return np.pi * np.arange(1, count + 1) / count
