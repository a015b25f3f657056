"""The spectral test on arrays: screening, the test, and its results."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from msx.methods.common.cells import Arrays, Cells, Floats, in_batches
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.noise.simulated_options import make_options
from msx.methods.spectral import distances
from msx.methods.spectral.bootstrap import replicates
from msx.methods.spectral.models import fitted_spectrum
from msx.methods.spectral.periodogram import local_periodograms, remove_polynomial, split_blocks
from msx.methods.spectral.spectral_options import SpectralOptions

WORK_PER_STEP = 64
"""Work elements for each step of a cell: a batch then has room for several draws at a time."""


def spectral_test(data: ArrayLike, axis: int = -1, **options: Any) -> Result:
    """Test whether a time-varying ARMA model fits the noise of each series.

    The model is fitted afresh in each block of the record, so this is no test of stationarity.
    A significant result means that the model does *not* fit.

    Parameters
    ----------
    data : array_like
        Evenly spaced series. One with gaps is not tested.
    axis : int, default -1
        The time axis.
    **options
        ar_order, ma_order : int, default 1 and 0
            The model. With both at 0 it is white noise.
        alpha : float, default 0.05
            The level of the tests, and one minus that of `distance_upper`.
        statistic : {"relative", "absolute", "kernel"}, default "relative"
            The scale-free distance R^2, the distance D^2, or the kernel statistic of Sergides
            and Paparoditis.
        calibration : {"frequency", "time", "normal"}, default "frequency"
            The bootstrap of the periodogram, that of the series (AR models only), or the
            normal approximation, which seldom rejects in short records.
        detrend : {"smooth", "linear", "none"}, default "smooth"
            The trend taken out first. "smooth" is a polynomial whose degree is the cube root of
            the length, at most 12. The mean is always taken out.
        n_blocks : int, optional
            By default about the fourth root of the length. Blocks share one even length, and
            the steps left over are dropped from the start of the record.
        innovation_variance : float, optional
            A known value. By default it is fitted in each block.
        tolerance : float, optional
            Also test whether the distance is at most this.
        bandwidth : float, optional
            The kernel's half-width as a share of the frequency range; 0.2 by default.
        n_sim, seed : int, default 999 and 0
            The bootstrap draws, which all series share.

    Returns
    -------
    Result
        ``statistic``, ``p_value``, ``significant``, ``distance``, ``distance_upper`` and
        ``status``, each shaped like `data` without `axis`; with `tolerance`, also
        ``close_p_value`` and ``close``. Untested series have NaN and False.

    Notes
    -----
    ``distance_upper`` and ``close`` rest on large-sample theory. With a few hundred steps the
    distance is underestimated, and the bound is too low far more often than `alpha` says.

    References
    ----------
    Preuss, P., Vetter, M. and Dette, H. (2011). Testing semiparametric hypotheses in locally
    stationary processes. Preprint, Ruhr-Universitaet Bochum.
    """
    chosen = make_options(SpectralOptions, options, ["axis"])
    chosen.warn_of_tolerance()
    cells = Cells.of(data, axis)
    return Result(run_cells(chosen, cells), chosen.settings(cells.n_time))


def run_cells(options: SpectralOptions, cells: Cells) -> Arrays:
    """Return the arrays of `spectral_test`."""
    chosen = options.for_length(cells.n_time)
    flat = in_batches(
        lambda batch: _test_batch(cells.values[:, batch].T, chosen),
        cells.values.shape[1],
        WORK_PER_STEP * cells.n_time,
    )
    return cells.restore(flat)


def _screen(values: Floats, options: SpectralOptions) -> tuple[NDArray[np.int8], Floats, Floats]:
    """Return each series' status, its noise in a unit that cannot overflow, and that unit."""
    present = np.isfinite(values)
    size = np.abs(values).max(-1, keepdims=True).astype(np.float64)
    noise = remove_polynomial(values / size, options.trend_degree(values.shape[-1]))
    spread = np.sqrt((noise**2).mean(-1, keepdims=True))
    blocks = split_blocks(values, options.block_shape(values.shape[-1]))
    faults = {
        Status.NO_DATA: ~present.any(-1),
        Status.TOO_FEW_VALUES: ~present.all(-1),
        Status.CONSTANT: np.ptp(values, axis=-1) == 0,
        Status.NO_USABLE_NOISE_FIT: (np.ptp(blocks, axis=-1) == 0).any(-1)
        | (spread[:, 0] <= 4 * np.finfo(values.dtype).eps),
    }
    status = np.select(list(faults.values()), list(faults), Status.TESTED).astype(np.int8)
    known = options.innovation_variance
    unit = spread * size if known is None else np.full(size.shape, float(known) ** 0.5)
    return status, noise * (size / unit), unit[:, 0]


def _test_noise(noise: Floats, options: SpectralOptions) -> Floats:
    """Return the rows statistic, p-value, distance and its standard error."""
    power = local_periodograms(noise, options.block_shape(noise.shape[-1]))
    spectrum = fitted_spectrum(power, options)
    observed = distances.statistic(power, spectrum, options)
    if options.calibration == "normal":
        p_value = ndtr(-observed)
    else:
        reached = np.ones(len(noise))
        for draws in replicates(noise, spectrum, options):
            simulated = distances.statistic(draws, fitted_spectrum(draws, options), options)
            reached += (~(simulated < observed[:, None])).sum(-1)  # A failed draw is no evidence.
        p_value = reached / (options.n_sim + 1)
    distance = distances.distance(power, spectrum, options)
    return np.stack(
        [observed, p_value, distance, distances.standard_error(power, spectrum, options)]
    )


def _test_batch(values: Floats, options: SpectralOptions) -> Arrays:
    """Return every result for (cell, time) `values`."""
    with np.errstate(all="ignore"):  # Whatever is not finite gets a status.
        status, noise, unit = _screen(values, options)
        tested = status == Status.TESTED
        figures = np.full((4, len(values)), np.nan)
        if tested.any():
            figures[:, tested] = _test_noise(noise[tested], options)
        if options.statistic == "absolute":
            figures[2:] *= (unit**2 / (2 * np.pi)) ** 2
        failed = tested & ~(np.isfinite(figures).all(0) & (figures[3] > 0))
    status[failed] = Status.NO_USABLE_NOISE_FIT
    figures[:, failed] = np.nan
    statistic, p_value, distance, error = figures
    results = {
        "statistic": statistic,
        "p_value": p_value,
        "significant": p_value <= options.alpha,
        "distance": distance,
        "distance_upper": np.maximum(distance - ndtri(options.alpha) * error, 0),
    }
    if options.tolerance is not None:
        results["close_p_value"] = ndtr((distance - options.tolerance) / error)
        results["close"] = results["close_p_value"] <= options.alpha
    return results | {"status": status}
