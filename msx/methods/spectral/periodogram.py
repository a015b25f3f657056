"""From series to local periodograms. Time, or frequency, is the last axis."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from msx.methods.common.cells import Floats


class Grid(NamedTuple):
    """Frequencies up to pi, and their weights in a sum round the circle."""

    frequencies: Floats
    weights: Floats


def split_blocks(series: Floats, shape: tuple[int, int]) -> Floats:
    """Cut the last M x N steps of each series into M blocks of N."""
    return series[..., -shape[0] * shape[1] :].reshape(series.shape[:-1] + shape)


def local_periodograms(series: Floats, shape: tuple[int, int]) -> Floats:
    """Return (2.11) as (..., block, frequency), on the `fourier_grid` of a block."""
    transform = fft.rfft(split_blocks(series, shape))[..., 1:]
    return (transform.real**2 + transform.imag**2) / shape[1]


def fourier_grid(count: int) -> Grid:
    """Return the Fourier frequencies 2 pi k / N for k = 1 to N / 2, where `count` is N / 2."""
    weights = np.append(np.ones(count - 1), 0.5)  # The frequency pi has no mirror image.
    return Grid(np.pi * np.arange(1, count + 1) / count, weights)


def midpoint_grid(count: int) -> Grid:
    """Return the middles of `count` equal bands from 0 to pi, to integrate a known spectrum."""
    return Grid(np.pi * (np.arange(count) + 0.5) / count, np.ones(count))
