"""What a pass of the kernels costs. The rates, in nanoseconds, are those of long records."""

import math

from msx import _core
from msx.methods.common.cost import NANOSECOND, Cost
from msx.methods.noise.noise_model import NoiseModel

WIDEST_LANES = 8
"""One series takes as long, and as much memory, as a block of this many."""

LANE_BYTES = 8 * WIDEST_LANES


def fit_seconds(noise: NoiseModel, n_time: int, gapped: bool) -> float:
    """To screen one series and fit its noise."""
    least, order = noise.orders
    lags = 0.4 * noise.q + order if noise.estimator == "hvk" else noise.rbar + 3 * order
    per_step = (10 + 10 * noise.tame + 0.5 * lags + noise.n_lags) * (3 if gapped else 1)
    per_step += noise.ranks * math.log2(n_time) ** 2
    once = noise.rbar * order * (0.3 * noise.rbar + 0.25 * order * (order - least + 2))
    if noise.estimator == "block_median":
        once += 0.2 * (n_time / noise.block_length) ** 2
    return NANOSECOND * (per_step * n_time + once)


def search_seconds(n_time: int, gapped: bool) -> float:
    """To search one persistent series for features."""
    return NANOSECOND * n_time * (460 if gapped else 160)


def window_seconds(n_time: int, n_windows: int, gapped: bool, kept: bool = False) -> float:
    """To pass one series through its windows, whose averages may be `kept`."""
    averaging = (20 * n_time + 2.5 * n_windows) * (3 if gapped else 1)
    return NANOSECOND * (averaging + 10 * kept * n_windows)


def fit_cost(noise: NoiseModel, n_time: int) -> Cost:
    """Of one series of the data, with the kernels' work arrays for its noise."""
    arrays = 13 + noise.ranks * _core.MAX_TERMS + noise.finds_features * (_core.MAX_FEATURES + 14)
    systems = (noise.rbar + 1) * (noise.orders[1] + 2) ** 2
    seconds = WIDEST_LANES * fit_seconds(noise, n_time, gapped=False)
    return Cost(seconds, LANE_BYTES * (arrays * n_time + systems))


def window_cost(n_time: int, n_windows: int) -> Cost:
    """Of laying out a grid, with the running moments and one series' evidence."""
    return Cost(memory=18 * LANE_BYTES * n_time + 200 * n_windows, windows=n_windows)
