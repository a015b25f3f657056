"""The upper bound on the distance, and the test that is its dual."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from msx.methods.common.cells import Arrays, Floats
from msx.methods.spectral.alternatives import Design, alternatives, steps
from msx.methods.spectral.spectral_options import SpectralOptions

NOISE_REMOVED = 1.5
"""Sampling noise in a spectrum adds to its distance, and a draw holds it twice: the fit's and its
own. This much is taken off. The rest, chosen by simulation, stands for misfit that the sieve
cannot follow, such as change within a block. It shrinks as the blocks grow."""


class NormalBound(NamedTuple):
    """The upper confidence bound of the paper's remark 2.8, for each cell."""

    distance: Floats
    error: Floats

    def upper(self, alpha: float) -> Floats:
        return np.asarray(np.maximum(self.distance - ndtri(alpha) * self.error, 0))

    def p_value(self, tolerance: float) -> Floats:
        return np.asarray(ndtr((self.distance - tolerance) / self.error))


class SieveBound(NamedTuple):
    """The upper confidence bound from the sieve bootstrap, for each cell.

    Noise multiplies a spectrum, so it adds a nearly fixed `excess` to log(1 + distance / `scale`).
    The root of that log is near normal over the draws, and Student's t allows for their number.
    A series that the sieve cannot be fitted to has no finite bound.
    """

    mean: Floats
    spread: Floats
    excess: Floats
    scale: Floats
    n_draws: int

    def upper(self, alpha: float) -> Floats:
        root = np.maximum(self.mean - stdtrit(self.n_draws - 1, alpha) * self.spread, 0)
        upper = self.scale * np.expm1(np.maximum(root**2 - self.excess, 0))
        return np.where(np.isnan(upper), np.inf, upper)

    def p_value(self, tolerance: float) -> Floats:
        root = np.sqrt(np.log1p(tolerance / self.scale) + self.excess)
        p_value = stdtr(self.n_draws - 1, (self.mean - root) / self.spread)
        return np.where(np.isnan(p_value), 1, p_value)


def sieve_bound(
    noise: Floats, tested: NDArray[np.bool_], units: Floats, options: SpectralOptions
) -> SieveBound:
    """Bootstrap the `tested` rows of (cell, time) `noise`, whose distances are in `units`."""
    design = Design.of(options, noise.shape[-1])
    mean, spread, excess, scale = np.full((4, len(noise)), np.nan)
    rows = np.flatnonzero(tested)
    for part in steps(len(rows), design.n_draws * noise.shape[-1]):
        cells = rows[part]
        found = alternatives(noise[cells], design, options)
        plain, slow = (np.log1p(each / found.scale[:, None]) for each in (found.plain, found.slow))
        # Less slow noise is as possible, and can be the worse fit.
        roots = np.sqrt(np.maximum(plain, slow))
        mean[cells] = roots.mean(-1)
        spread[cells] = roots.std(-1, ddof=1) * np.sqrt(1 + 1 / design.n_draws)
        added = plain.mean(-1) - np.log1p(found.centre / found.scale)
        excess[cells] = NOISE_REMOVED * np.maximum(added, 0)
        scale[cells] = found.scale * units[cells]
    return SieveBound(mean, spread, excess, scale, design.n_draws)


def verdicts(bounds: Sequence[NormalBound | SieveBound], options: SpectralOptions) -> Arrays:
    """Return the highest of `bounds` and, with a tolerance, its test. NaN in any bound stays."""
    alpha, tolerance = options.alpha, options.tolerance
    upper = np.max([bound.upper(alpha) for bound in bounds], axis=0)
    if tolerance is None:
        return {"distance_upper": upper}
    p_value = np.max([bound.p_value(tolerance) for bound in bounds], axis=0)
    close = upper <= tolerance
    # Rounding must not part the two where the tolerance is the bound itself.
    above = np.nextafter(float(alpha), 1)
    p_value = np.where(close, np.minimum(p_value, alpha), np.maximum(p_value, above))
    return {"distance_upper": upper, "close_p_value": p_value, "close": close}
