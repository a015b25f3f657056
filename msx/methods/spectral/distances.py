"""How far periodograms lie from fitted spectra. Both come as (..., block, frequency)."""

import numpy as np
from scipy import fft

from msx.methods.common.cells import Floats
from msx.methods.spectral.spectral_options import DEFAULT_BANDWIDTH, SpectralOptions


def _length(power: Floats) -> int:
    """Return T, the number of steps in all the blocks."""
    return 2 * power.shape[-2] * power.shape[-1]


def _total(terms: Floats) -> Floats:
    """Return the sum over blocks and frequencies, divided by T."""
    return terms.reshape(*terms.shape[:-2], _length(terms) // 2).sum(-1) / _length(terms)


def distance(power: Floats, spectrum: Floats, options: SpectralOptions) -> Floats:
    """Estimate D^2 by (2.13) for the absolute statistic, and otherwise R^2."""
    if options.statistic == "absolute":
        return _total(power * (0.5 * power - 2 * spectrum) + spectrum**2)
    ratio = power / spectrum
    return _total(ratio * (0.5 * ratio - 2)) + 0.5


def null_variance(spectrum: Floats, options: SpectralOptions) -> Floats | float:
    """Return T times the variance of `distance` where the model holds: (2.14), or 1/2."""
    return _total((spectrum**2) ** 2) if options.statistic == "absolute" else 0.5


def standard_error(power: Floats, spectrum: Floats, options: SpectralOptions) -> Floats:
    """Estimate the standard error of `distance` whether or not the model holds, as in (2.16).

    That estimate can be negative, so the variance under the model is its floor.
    """
    ratio = power / spectrum
    terms = ratio**2 * (5 / 24 * ratio**2 - 4 / 3 * ratio + 2)
    if options.statistic == "absolute":
        terms = terms * (spectrum**2) ** 2
    return np.sqrt(np.maximum(_total(terms), null_variance(spectrum, options)) / _length(power))


def _kernel_overlap(count: int, bandwidth: float) -> Floats:
    """Integrate K_b(x) K_b(x - d) round the circle, for d = 0 to pi in `count` steps.

    K is the Bartlett-Priestley kernel, 1.5 (1 - (x / pi)^2) on [-pi, pi].
    """
    apart = np.arange(count + 1) / count
    u = np.minimum(np.stack([apart, 2 - apart]) / bandwidth, 2)
    return 4 * np.pi / bandwidth * 3 / 160 * ((2 - u) ** 3 * (u**2 + 6 * u + 4)).sum(0)


def kernel_statistic(power: Floats, spectrum: Floats, bandwidth: float) -> Floats:
    """Return Q_T of Sergides and Paparoditis, with its integral done exactly.

    It is a circulant quadratic form in the excess, which the cosine transform makes diagonal.
    """
    count = power.shape[-1]
    excess = np.zeros((*power.shape[:-1], count + 1))
    excess[..., 1:] = power / spectrum - 1
    weights = fft.dct(_kernel_overlap(count, bandwidth), 1) / (2 * count) ** 3
    weights[1:-1] *= 2
    return (fft.dct(excess, 1) ** 2 * weights).sum(-1).mean(-1)


def statistic(power: Floats, spectrum: Floats, options: SpectralOptions) -> Floats:
    """Return the left side of (2.15) or (2.17), or the kernel statistic."""
    if options.statistic == "kernel":
        return kernel_statistic(power, spectrum, options.bandwidth or DEFAULT_BANDWIDTH)
    variance = null_variance(spectrum, options) / _length(power)
    return distance(power, spectrum, options) / np.sqrt(variance)
