"""The two bootstraps of section 3. Every cell gets the same Gaussian draws."""

from collections.abc import Callable, Iterator

import numpy as np

from msx.methods.common.cells import Floats
from msx.methods.common.polynomials import remove_polynomial
from msx.methods.spectral.periodogram import local_periodograms
from msx.methods.spectral.spectral_options import SpectralOptions

STEP_ELEMENTS = 2**17
"""Simulated values in hand at once: few enough to stay in the processor's cache."""

Resampler = Callable[[Floats], Floats]
"""Turns (draw, time) white noise into (cell, draw, block, frequency) periodograms."""


def _frequency_resampler(spectrum: Floats, shape: tuple[int, int], degree: int) -> Resampler:
    """Colour the periodogram of white noise with the fitted spectrum, as in (3.1).

    Detrending dents the lowest frequencies of the data, so the noise is detrended too.
    """
    return lambda noise: (
        spectrum[:, None] * local_periodograms(remove_polynomial(noise, degree), shape)
    )


def rolling_fit(series: Floats, order: int, width: int) -> tuple[Floats, Floats]:
    """Regress on `order` lags in the `width` steps round each time, or those the record has.

    Returns the coefficients, by (cell, time, lag), and the residual variance. Yule-Walker
    estimates would shrink towards zero, and make the test too keen in short blocks.
    """
    from scipy.ndimage import correlate1d  # slow to import, and only this bootstrap needs it

    lagged = np.zeros((*series.shape, order + 1))
    for lag in range(order + 1):
        lagged[:, order:, lag] = series[:, order - lag : series.shape[1] - lag]
    # The window of time t runs from t - width/2 + 1 to t + width/2, and holds every lag.
    window = 1.0 * (np.arange(width + 1) > order)
    counts = correlate1d(1.0 * (np.arange(series.shape[1]) >= order), window, mode="constant")
    sums = correlate1d(lagged[..., None] * lagged[..., None, :], window, axis=1, mode="constant")
    # A trace of ridge keeps a flat stretch solvable.
    ridge = 1e-12 * np.trace(sums, axis1=2, axis2=3)[..., None, None] + 1e-300
    coefficients = np.linalg.solve(sums[..., 1:, 1:] + ridge * np.eye(order), sums[..., 1:, :1])
    explained = (coefficients * sums[..., 1:, :1]).sum((2, 3))
    return coefficients[..., 0], np.maximum(sums[..., 0, 0] - explained, 0) / counts


def _time_resampler(series: Floats, shape: tuple[int, int], options: SpectralOptions) -> Resampler:
    """Run the rolling AR fit forward from the first values, and detrend as the data were."""
    order = options.ar_order
    coefficients, variance = rolling_fit(series, order, shape[1])
    spread = np.sqrt(variance) if options.innovation_variance is None else np.ones(series.shape)

    def resample(noise: Floats) -> Floats:
        paths = np.multiply(spread.T[:, :, None], noise.T[:, None, :], order="C")
        paths[:order] = series.T[:order, :, None]
        for time in range(order, len(paths)):
            for lag in range(order):
                paths[time] += coefficients[:, time, lag, None] * paths[time - lag - 1]
        residuals = remove_polynomial(np.moveaxis(paths, 0, -1), options.trend_degree(len(paths)))
        return local_periodograms(residuals, shape)

    return resample


def replicates(series: Floats, spectrum: Floats, options: SpectralOptions) -> Iterator[Floats]:
    """Yield the `n_sim` bootstrap periodograms of (cell, time) `series`, some draws at a time."""
    n_time = series.shape[-1]
    shape = options.block_shape(n_time)
    if options.calibration == "time":
        resample = _time_resampler(series, shape, options)
    else:
        resample = _frequency_resampler(spectrum, shape, options.trend_degree(n_time))
    generator = np.random.default_rng(options.seed)
    step = max(1, STEP_ELEMENTS // series.size)
    for start in range(0, options.n_sim, step):
        yield resample(generator.standard_normal((min(step, options.n_sim - start), n_time)))
