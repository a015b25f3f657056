"""Whittle fits of ARMA spectra to periodograms, for any number of them at once.

A polynomial 1 + c_1 z + ... + c_p z^p is a list of p arrays, one for each coefficient.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from msx.methods.common.cells import Floats
from msx.methods.spectral.periodogram import Grid, fourier_grid, local_periodograms
from msx.methods.spectral.spectral_options import SpectralOptions

MA_LIMIT = 0.98
"""Bound on the MA reflection coefficients, which keeps the fitted spectrum away from zero."""
MA_GRID = np.linspace(-0.8, 0.8, 5)
MA_PRECISION = 1e-3
MA_MOST_ROUNDS = 100


def _extend(polynomial: Sequence[Floats], reflection: Floats) -> list[Floats]:
    """Raise the degree by one; a reflection inside (-1, 1) keeps the roots outside the circle."""
    pairs = zip(polynomial, reversed(polynomial), strict=True)
    return [*(front + reflection * back for front, back in pairs), reflection]


def _yule_walker(covariances: Sequence[Floats]) -> tuple[list[Floats], Floats]:
    """Return the AR polynomial and innovation variance for covariances at lags 0 to p."""
    polynomial: list[Floats] = []
    variance = covariances[0]
    for order in range(1, len(covariances)):
        explained = sum(c * covariances[order - lag] for lag, c in enumerate(polynomial, 1))
        reflection = -(covariances[order] + explained) / variance
        polynomial = _extend(polynomial, reflection)
        variance = variance * (1 - reflection**2)
    return polynomial, variance


def _gain(polynomial: Sequence[Floats], grid: Grid) -> Floats:
    """Return the squared modulus of a polynomial at the grid's frequencies, on a new last axis."""
    terms = [np.ones(1), *(c[..., None] for c in polynomial)]
    gain = sum((c * c for c in terms[1:]), terms[0])
    for lag in range(1, len(terms)):
        product = sum(a * b for a, b in zip(terms, terms[lag:], strict=False))
        gain = gain + product * (2 * np.cos(lag * grid.frequencies))
    return gain


def _fit_ar(power: Floats, order: int, grid: Grid) -> tuple[list[Floats], Floats]:
    """Minimise the sum of power x gain round the circle; return the polynomial and that sum."""
    waves = (grid.weights * np.cos(lag * grid.frequencies) for lag in range(order + 1))
    return _yule_walker([(power * wave).sum(-1) for wave in waves])


def _ma_gain(reflections: Floats, grid: Grid) -> Floats:
    polynomial: list[Floats] = []
    for reflection in reflections:
        polynomial = _extend(polynomial, reflection)
    return _gain(polynomial, grid)


def _fit_ma(power: Floats, ar_order: int, ma_order: int, grid: Grid) -> Floats:
    """Return the MA gain that leaves the best AR fit, for (periodogram, frequency) `power`.

    The criterion can have several minima, so a coarse grid comes before a compass search.
    Each periodogram has its own step and stops by itself, whatever the others do.
    """
    n_rows = len(power)
    best = np.zeros((ma_order, n_rows))
    loss = _fit_ar(power, ar_order, grid)[1]

    def attempt(rows: NDArray[np.intp], part: Floats, index: int, value: Floats | float) -> None:
        trial = best[:, rows]
        trial[index] = np.clip(value, -MA_LIMIT, MA_LIMIT)
        trial_loss = _fit_ar(part / _ma_gain(trial, grid), ar_order, grid)[1]
        better = trial_loss < loss[rows]
        best[:, rows[better]] = trial[:, better]
        loss[rows[better]] = trial_loss[better]

    rows = np.arange(n_rows)
    for index in range(ma_order):
        for value in MA_GRID:
            attempt(rows, power, index, value)
    step = np.full(n_rows, (MA_GRID[1] - MA_GRID[0]) / 2)
    for _ in range(MA_MOST_ROUNDS):
        part, before = power[rows], loss[rows]
        for index in range(ma_order):
            centre = best[index, rows]
            attempt(rows, part, index, centre - step[rows])
            attempt(rows, part, index, centre + step[rows])
        # With one coefficient the minimum stays bracketed, so the step can always shrink.
        moved = (loss[rows] < before) & (ma_order > 1)
        step[rows[~moved]] /= 2
        rows = rows[step[rows] > MA_PRECISION]
        if not len(rows):
            break
    return _ma_gain(best, grid)


def _fit_shape(power: Floats, options: SpectralOptions, grid: Grid) -> tuple[Floats, list[Floats]]:
    """Return the spectrum for an innovation variance of 1, and the AR polynomial."""
    if not options.ma_order:
        polynomial = _fit_ar(power, options.ar_order, grid)[0]
        return 1 / _gain(polynomial, grid), polynomial
    flat = power.reshape(-1, power.shape[-1])
    ma_gain = _fit_ma(flat, options.ar_order, options.ma_order, grid).reshape(power.shape)
    polynomial = _fit_ar(power / ma_gain, options.ar_order, grid)[0]
    return ma_gain / _gain(polynomial, grid), polynomial


def fitted_spectrum(power: Floats, options: SpectralOptions, grid: Grid | None = None) -> Floats:
    """Return the model's spectrum, fitted to each periodogram along the last axis.

    The grid is by default a periodogram's. A known innovation variance must have been scaled to 1.
    """
    shape = _fit_shape(power, options, grid or fourier_grid(power.shape[-1]))[0]
    if options.innovation_variance is None:
        shape = shape * (power / shape).mean(-1, keepdims=True)
    return np.broadcast_to(shape, power.shape)


def local_parameters(noise: Floats, length: int, options: SpectralOptions) -> Floats:
    """Return the (2, cell, time) innovation variance and sum of the AR coefficients.

    Each is fitted to the block of this length around a step, and is NaN where that overhangs.
    """
    power = local_periodograms(sliding_window_view(noise, length, axis=-1), (1, length))[..., 0, :]
    shape, polynomial = _fit_shape(power, options, fourier_grid(length // 2))
    variance = (power / shape).mean(-1)
    found = np.array([variance, -sum(polynomial, np.zeros(variance.shape))])
    return np.pad(found, ((0, 0), (0, 0), (length // 2 - 1, length // 2)), constant_values=np.nan)
