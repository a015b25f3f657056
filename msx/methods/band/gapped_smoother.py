"""The smoother, over the values present. Series are rows, and are zero in their gaps.

Far from any value the sums drown in the transforms' rounding, so fits there mean nothing.
"""

from functools import cached_property
from itertools import combinations_with_replacement
from math import factorial

import numpy as np
from scipy import fft

from msx.methods.band.smoother import JACKKNIFE, moments, responses, solve_weights
from msx.methods.common.cells import Doubles
from msx.methods.common.gaps import Present

RIDGE = 1e-9
"""Added to the normal equations, in which a value has a weight of up to 1. Where too few values
are within reach, the fit then drops to a lower degree."""


class GappedSmoother:
    """Local polynomials for one pattern of gaps in each row."""

    def __init__(self, present: Present) -> None:
        self.present, self.n_time = present, present.shape[1]
        self._length = fft.next_fast_len(2 * self.n_time - 1, real=True)

    @cached_property
    def _spectrum(self) -> Doubles:
        return np.asarray(fft.rfft(self.present.astype(float), self._length))

    def _sums(self, spectrum: Doubles, width: Doubles, count: int) -> list[Doubles]:
        each = responses(self.n_time, self._length, width, count)
        return [fft.irfft(spectrum * one, self._length)[:, : self.n_time] for one in each]

    def moments(self, width: Doubles, count: int) -> list[Doubles]:
        """The sums of K(u) u^j over the values, from each step, for j below `count`."""
        return self._sums(self._spectrum, width, count)

    def weights(self, width: Doubles, degree: int = 1, deriv: int = 0) -> list[Doubles]:
        """The polynomial of the weights, as from `weight_polynomial`, over the values present."""
        return solve_weights(self.moments(width, 2 * degree + 1), deriv, RIDGE)

    def fit(self, series: Doubles, width: Doubles, degree: int = 1, deriv: int = 0) -> Doubles:
        """The local polynomial estimate, as from `local_polynomial`, over the values present."""
        sums = self._sums(fft.rfft(series, self._length), width, degree + 1)
        terms = [c * each for c, each in zip(self.weights(width, degree, deriv), sums, strict=True)]
        return np.asarray(sum(terms) * (factorial(deriv) / width**deriv))

    def jackknifed(self, series: Doubles, width: Doubles) -> Doubles:
        """The jackknifed local linear estimate, over the values present."""
        first, second = (a * self.fit(series, b * width) for a, b in JACKKNIFE)
        return first + second

    def variances(self, width: Doubles) -> tuple[Doubles, Doubles]:
        """The variance of the estimate at each step under white noise, with these gaps and with
        none.
        """
        found = []
        for sums in (self.moments, lambda width, count: moments(self.n_time, width, count)):
            fits = [(a, b, solve_weights(sums(b * width, 3), 0, RIDGE)) for a, b in JACKKNIFE]
            total = np.zeros(self.present.shape)
            for (a, b, one), (c, d, other) in combinations_with_replacement(fits, 2):
                both = (b**-2 + d**-2) ** -0.5  # a product of kernels is a narrower one
                s0, s1, s2 = sums(both * width, 3)
                tilt, other_tilt = one[1] * (both / b), other[1] * (both / d)
                overlap = one[0] * other[0] * s0 + tilt * other_tilt * s2
                overlap += (one[0] * other_tilt + tilt * other[0]) * s1
                total += (1 if b == d else 2) * a * c * overlap
            found.append(total)
        return found[0], found[1]
