"""The noise of weighted sums of a series, such as its slopes and regression coefficients."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles
from msx.methods.noise.noise_model import NoiseModel


def overlap(weights: Doubles) -> Doubles:
    """What the autocovariance at each lag is multiplied by in the variance of the sum."""
    found = fft.irfft(np.abs(fft.rfft(weights, 2 * len(weights))) ** 2)[: len(weights)]
    found[1:] *= 2
    return np.asarray(found)


def overlaps(weights: Sequence[Doubles]) -> Doubles:
    """(lag, sum): the `overlap` of each of these weights."""
    found = np.zeros((max(map(len, weights)), len(weights)))
    for k, each in enumerate(weights):
        found[: len(each), k] = overlap(each)
    return found


def fitted_sigmas(noise: NoiseModel, fit: Arrays, overlaps: Doubles, n_time: int) -> Doubles:
    """The (cell, sum) standard deviations under a noise fit, for weights with a norm of 1.

    Without an AR fit they are the long-run standard deviation.
    """
    variances = np.full((len(fit["lrv"]), overlaps.shape[1] + 1), np.nan)
    if noise.estimator in ("kv", "hvk") and fit["ar_coef"].shape[1]:
        with_one_value = np.column_stack([np.arange(len(overlaps)) == 0, overlaps])
        core.weighted_variances(fit["ar_coef"], with_one_value, variances)
        variances *= fit["innovation_variance"][:, None]
        variances = with_gaps(variances, variances[:, 0], fit["n_valid"] / n_time)
    return np.sqrt(np.where(variances > 0, variances, fit["lrv"][:, None]))[:, 1:]


def with_gaps(variances: Doubles, of_one_value: Doubles, present: Doubles) -> Doubles:
    """Gaps mix fast noise into a sum, which matters where that is the larger."""
    return variances + (1 - present[:, None]) * np.maximum(of_one_value[:, None] - variances, 0)
