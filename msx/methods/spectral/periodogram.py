"""From series to local periodograms. Time, or frequency, is the last axis."""

import numpy as np
from scipy import fft

from msx.methods.common.cells import Floats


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
