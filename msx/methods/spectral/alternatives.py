"""The sieve bootstrap: the distances of spectra that could have given a series.

A bootstrap from the fitted model sees neither the misfit nor how the estimate of it is biased.
This one draws from the sieve, and measures the distance on spectra rather than on periodograms.
"""

from collections.abc import Iterator
from math import ceil, sqrt
from typing import NamedTuple, Self

import numpy as np
from scipy.fft import next_fast_len

from msx.methods.common.cells import Floats
from msx.methods.common.polynomials import remove_polynomial
from msx.methods.spectral import sieve
from msx.methods.spectral.models import fitted_spectrum
from msx.methods.spectral.periodogram import midpoint_grid, split_blocks
from msx.methods.spectral.spectral_options import SpectralOptions

STEP_ELEMENTS = 2**15
"""Simulated values in hand at once. Several arrays of this size must share the cache."""
SHORTEST_BLOCK = 30
"""A raised `n_blocks` is followed only while the sieve's blocks keep this many steps."""
BURN_IN = 100
SLOW_MEMORY = 30
"""The steps that hidden slow noise is taken to remember, unless the blocks are long."""
EXTRA_PERSISTENCE = 0.5
"""Detrending lowers each partial autocorrelation r by about (degree + 1)(1 + r) / T, and by more
the redder the noise. The bootstrap starts from the lowered fit and so finds too little of that.
Each draw gets this share of the bias at its own r on top. It was chosen by simulation."""


class Design(NamedTuple):
    """The sizes of the sieve bootstrap, which the options and the record's length settle."""

    shape: tuple[int, int]
    order: int
    degree: int
    slow_root: float
    n_frequencies: int
    n_draws: int

    @classmethod
    def of(cls, options: SpectralOptions, n_time: int) -> Self:
        # Fewer blocks than the default would average a changing misfit away.
        default = options.but(n_blocks=None).block_shape(n_time)[0]
        asked = min(options.block_shape(n_time)[0], n_time // SHORTEST_BLOCK)
        shape = options.but(n_blocks=max(default, asked)).block_shape(n_time)
        length = shape[1]
        order = options.ar_order + options.ma_order + round(sqrt(length)) - 1
        memory = max(SLOW_MEMORY, 2 * sqrt(length))
        return cls(
            shape=shape,
            order=order,
            degree=options.trend_degree(n_time),
            slow_root=1 - 1 / memory,
            n_frequencies=next_fast_len(max(64, 5 * order), real=True),
            # A draw costs about thirty of the test's, and only a mean and a spread are taken.
            n_draws=min(max(ceil(options.n_sim / 30), 20), 500),
        )


class Alternatives(NamedTuple):
    """Distances from the model, with cells as the first axis.

    Attributes
    ----------
    centre : array
        Of the sieve, less its bias.
    plain, slow : array
        Of each draw round that centre, without and with the slow noise that it leaves room for.
    scale : array
        The distance of a spectrum that is twice the model's.
    """

    centre: Floats
    plain: Floats
    slow: Floats
    scale: Floats


def alternatives(series: Floats, design: Design, options: SpectralOptions) -> Alternatives:
    """Bootstrap detrended (cell, time) `series`. Every cell gets the same random numbers."""
    series = series[:, None]  # From here on the axes start with cell and draw.
    fit, errors = sieve.burg(split_blocks(series, design.shape), design.order)
    parts = zip(*_refits(series, fit, errors, design, options.seed), strict=True)
    refits, room = (np.concatenate(each, axis=1) for each in parts)
    mean = refits.mean(1, keepdims=True)
    centre = 2 * fit - mean
    draws = centre - (refits - mean)
    share = (design.degree + 1) / series.shape[-1]
    for each in (centre, draws):
        each[..., 1:] -= EXTRA_PERSISTENCE * share / (1 + np.tanh(each[..., 1:]))

    count, root = design.n_frequencies, design.slow_root
    cosines = np.cos(midpoint_grid(count).frequencies)
    peak = np.exp(fit[..., :1]) / (1 + root**2 - 2 * root * cosines)
    plain, slow = np.empty((2, *room.shape))
    for part in steps(design.n_draws, peak.size):
        spectra = sieve.spectra(draws[:, part], count)
        plain[:, part] = _distance(spectra, options)[0]
        slow[:, part] = _distance(spectra + room[:, part, None, None] * peak, options)[0]
    distance, model = _distance(sieve.spectra(centre, count), options)
    scale = _half_square(model if options.statistic == "absolute" else np.ones(model.shape))
    return Alternatives(distance[:, 0], plain, slow, scale[:, 0])


def steps(count: int, size: int) -> Iterator[slice]:
    """Cut `count` things of `size` elements each into runs that fit in the processor's cache."""
    step = max(1, STEP_ELEMENTS // size)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _refits(
    series: Floats, fit: Floats, errors: Floats, design: Design, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the sieve's fit to each draw, and the draw's room for slow noise, some at a time.

    Shocks are drawn from the cell's own prediction errors, so heavy tails widen the bound.
    """
    n_time, length, root = series.shape[-1], design.shape[1], design.slow_root
    errors = errors - errors.mean(-1, keepdims=True)
    pool = (errors / errors.std(-1, keepdims=True)).reshape(len(series), -1)
    block_of_step = np.maximum(np.arange(-n_time, 0) // length, -design.shape[0])
    spread = np.exp(fit[..., 0] / 2)[..., block_of_step]
    generator = np.random.default_rng(seed)
    for part in steps(design.n_draws, series.size):
        uniform = generator.random((part.stop - part.start, BURN_IN + 2 * n_time))
        shocks = pool.take((uniform * pool.shape[1]).astype(np.intp), axis=1)
        paths = sieve.simulate(fit[:, 0], shocks[..., :-n_time], length)[..., BURN_IN:]
        paths = remove_polynomial(paths, design.degree)
        shocks[..., -n_time] /= sqrt(1 - root**2)  # A stationary start.
        slow = remove_polynomial(spread * _redden(shocks[..., -n_time:], root), design.degree)
        yield (
            sieve.burg(split_blocks(paths, design.shape), design.order)[0],
            _room(series, paths, slow, root),
        )


def _redden(series: Floats, root: float) -> Floats:
    from scipy.signal import lfilter  # slow to import

    return np.asarray(lfilter([1.0], [1.0, -root], series))


def _room(series: Floats, paths: Floats, slow: Floats, root: float) -> Floats:
    """Return the t that gives each of `paths` + sqrt(t) `slow` the slow power of `series`.

    The trend takes the lowest frequencies with it, so no fit shows a peak there. This inverts a
    test of how high one can be. Slow power is the sum of squares after an AR(1) filter, which
    makes the equation a quadratic in sqrt(t). A path that has enough already gets 0.
    """
    series, paths, slow = (_redden(each, root) for each in (series, paths, slow))
    lack = (series**2).sum(-1) - (paths**2).sum(-1)
    cross, power = (paths * slow).sum(-1), (slow**2).sum(-1)
    amplitude = (np.sqrt(cross**2 + power * np.maximum(lack, 0)) - cross) / power
    return np.where(lack > 0, amplitude**2, 0)


def _distance(spectra: Floats, options: SpectralOptions) -> tuple[Floats, Floats]:
    """Return (2.9) or (2.10) for (..., block, frequency) spectra, and the model's fit to them."""
    model = fitted_spectrum(spectra, options, midpoint_grid(spectra.shape[-1]))
    misfit = spectra - model if options.statistic == "absolute" else spectra / model - 1
    return _half_square(misfit), model


def _half_square(values: Floats) -> Floats:
    """Return half the mean square over blocks and frequencies."""
    return np.asarray((values**2).mean(-1).mean(-1) / 2)
