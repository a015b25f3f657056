"""The noise of an ensemble's mean, as the spread of its members shows it.

What the mean leaves of each member is a run of the same noise, so these serve as a control.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from msx.methods.common.cells import Doubles, Floats
from msx.methods.common.runs import Runs
from msx.methods.constants import EDGE_ALLOWANCE, MEMBER_STRETCH, MOST_CONTROL
from msx.methods.noise.control import LAGS, Control, is_noise, kurtosis


@dataclass(frozen=True)
class Ensemble(Control):
    """Members of a given number and length. Its `runs` are their contrasts, which are one fewer."""

    @classmethod
    def of_members(cls, n_members: int, n_time: int) -> "Ensemble":
        """The contrasts have no drift, and their spikes stay."""
        return cls(Runs(n_members - 1, n_time), n_time, tame=False, shared_drift=False)

    def condense(self, runs: Floats, screened: bool = True) -> Doubles:
        return self.split(runs)[1]

    def split(self, members: Floats) -> tuple[Doubles, Doubles]:
        """From (time, cell, member) values, the (cell, time) mean and its noise, condensed."""
        series, present = member_series(members)
        mean, rest = mean_and_rest(series, present)
        count = present.sum(axis=1)
        inverse = np.divide(1, count, out=np.zeros(count.shape), where=count > 1)
        steps = np.count_nonzero(inverse, axis=1)
        steps = np.where(is_noise(rest, series), steps, np.nan)

        # Summed over the members, the products of these are those of the noise of the mean.
        sums = self.lagged_products(rest * np.sqrt(inverse / np.maximum(count - 1, 1))[:, None])
        worst = scipy.ndimage.uniform_filter1d(inverse, MEMBER_STRETCH, axis=1).max(axis=1)
        uneven = np.where(
            present.all(axis=(1, 2)), 1, np.maximum(worst * steps / inverse.sum(axis=1), 1)
        )
        gamma = sums * (uneven * series.shape[2] / steps**2)[:, None]
        n_values = (count * (count > 1)).sum(axis=1)
        tails = 3 + (kurtosis(rest, n_values) - 3) * steps / n_values
        return mean, np.column_stack([n_values - steps, tails, 0 * steps, 0 * steps, gamma])

    def variances(self, condensed: Doubles, weights: Sequence[Doubles]) -> Doubles:
        found = super().variances(condensed, weights)
        return found * (1 + EDGE_ALLOWANCE * found / (self.n_time * condensed[:, LAGS, None]))

    @property
    def _totals(self) -> NDArray[np.int_]:
        most = min(self.runs.count, MOST_CONTROL)
        counts = np.geomspace(1, most, 1 + math.ceil(math.log(most, 1.5)))
        return self.n_time * np.unique(counts.round().astype(int))

    def _simulated_size(self, total: int) -> tuple[int, int]:
        return self.n_time, total // self.n_time + 1

    def _simulated_scale(self, n_runs: int) -> float:
        return n_runs


def member_series(members: Floats) -> tuple[Doubles, NDArray[np.bool_]]:
    """(cell, member, time) values with zeros in their gaps, and which of them are present."""
    series = np.array(members.transpose(1, 2, 0), float, order="C")
    present = np.isfinite(series)
    series[~present] = 0
    return series, present


def mean_and_rest(series: Doubles, present: NDArray[np.bool_]) -> tuple[Doubles, Doubles]:
    """The least-squares fit of one series for all members, plus a constant for each.

    The constants keep the mean from moving when a member is missing. Returns that series, NaN at
    the steps with under two members, and the residuals, which are zero there and in the gaps.
    """
    count = present.sum(axis=1, keepdims=True)
    used, count = present & (count > 1), np.maximum(count, 1)

    def mean_of(values: Doubles) -> Doubles:
        return np.asarray(sum(values[:, k : k + 1] for k in range(values.shape[1])) / count)

    # Measured from the highest, members that are all the same leave exact zeros.
    origin = np.where(present, series, -np.inf).max(axis=(1, 2), keepdims=True, initial=-np.inf)
    series = np.where(used, series - np.where(np.isfinite(origin), origin, 0), 0)
    excess = ((series - mean_of(series)) * used).sum(axis=2)
    offsets = excess / series.shape[2]
    if (gapped := ~used.all(axis=(1, 2))).any():
        has = used[gapped].astype(float)
        normal = -(has / count[gapped]) @ has.transpose(0, 2, 1)
        normal += np.eye(has.shape[1]) * (has.sum(axis=2, keepdims=True) + 1e-6)
        offsets[gapped] = np.linalg.solve(normal, excess[gapped, :, None])[..., 0]
    series = (series - offsets[..., None]) * used
    mean = mean_of(series)
    return np.where(count > 1, mean + origin, np.nan)[:, 0], (series - mean) * used
