"""The models, experiments and printed tables of Preuss, Vetter and Dette (2011)."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import msx
from tests.helpers.noise import Doubles

PRINTED_RUNS = 500
LEVELS = (0.05, 0.10)
SERIES_PER_SEED = 10
"""Series in one call share their bootstrap draws, so a rate needs many calls."""


Coefficient = Callable[[float], float]
Column = tuple[str, Coefficient, float, dict[str, Any]]
"""A heading, the lag-1 coefficient over rescaled time, the lag-2 coefficient, and options."""
Printed = Mapping[tuple[int, int], Sequence[int]]
"""For each (T, N), the rates in thousandths: at 5% and at 10% for each column."""


def wave(u: float) -> float:
    """The lag-1 coefficient of model (4.1)."""
    return 0.5 * np.cos(4 * np.pi * u)


def rising(u: float) -> float:
    """A lag-1 coefficient of model (4.2)."""
    return 0.9 * u


def falling(u: float) -> float:
    """The other lag-1 coefficient of model (4.2)."""
    return -0.9 * u


TABLE_1: Printed = {
    (64, 8): (4, 22, 104, 162, 70, 104, 164, 214, 54, 100, 160, 248),
    (128, 16): (14, 34, 146, 216, 38, 86, 272, 346, 50, 100, 262, 350),
    (128, 8): (6, 30, 90, 170, 56, 78, 226, 276, 64, 116, 228, 314),
    (256, 32): (24, 36, 298, 398, 80, 110, 448, 588, 56, 104, 480, 576),
    (256, 16): (6, 36, 220, 322, 48, 92, 424, 506, 48, 106, 402, 480),
    (256, 8): (4, 44, 92, 200, 48, 60, 286, 332, 66, 122, 292, 396),
    (512, 64): (28, 50, 592, 696, 50, 100, 724, 828, 56, 138, 692, 794),
    (512, 32): (16, 26, 500, 628, 68, 116, 750, 818, 64, 118, 690, 778),
    (512, 16): (8, 32, 348, 486, 32, 72, 626, 688, 76, 112, 582, 646),
    (512, 8): (6, 100, 142, 314, 26, 44, 328, 372, 60, 128, 306, 396),
    (1024, 128): (44, 76, 852, 908, 82, 136, 906, 954, 58, 100, 882, 944),
    (1024, 64): (20, 24, 832, 890, 54, 122, 906, 970, 74, 136, 926, 962),
    (1024, 32): (4, 12, 696, 786, 54, 80, 938, 958, 52, 94, 868, 920),
    (1024, 16): (4, 38, 510, 648, 50, 90, 758, 802, 82, 106, 680, 754),
    (1024, 8): (18, 198, 192, 440, 16, 32, 368, 424, 80, 148, 332, 408),
}
TABLE_2: Printed = {
    (64, 8): (42, 90, 62, 98, 90, 146, 198, 280),
    (128, 16): (56, 94, 56, 96, 166, 236, 278, 348),
    (128, 8): (50, 116, 58, 96, 96, 156, 168, 248),
    (256, 32): (48, 108, 48, 94, 172, 268, 334, 456),
    (256, 16): (54, 102, 56, 104, 184, 248, 322, 390),
    (256, 8): (56, 112, 48, 98, 80, 142, 140, 198),
}
TABLE_3: Printed = {
    (64, 8): (28, 42, 12, 56, 24, 60, 96, 182),
    (128, 16): (66, 88, 22, 62, 138, 240, 420, 574),
    (128, 8): (24, 78, 2, 22, 8, 18, 46, 98),
    (256, 32): (60, 72, 38, 80, 118, 244, 670, 784),
    (256, 16): (42, 90, 20, 74, 75, 160, 638, 750),
    (256, 8): (8, 44, 2, 26, 16, 44, 34, 124),
}
TABLE_4: Printed = {
    (64, 8): (45, 105, 45, 120, 35, 105, 108, 190, 90, 182, 68, 152),
    (128, 16): (134, 234, 78, 150, 58, 136, 306, 424, 204, 324, 192, 308),
    (128, 8): (56, 108, 46, 84, 34, 90, 126, 242, 104, 228, 98, 152),
    (256, 32): (238, 352, 140, 262, 136, 230, 600, 710, 484, 604, 346, 496),
    (256, 16): (132, 230, 126, 238, 66, 146, 336, 514, 288, 458, 218, 344),
    (256, 8): (34, 98, 40, 98, 36, 74, 134, 252, 86, 198, 92, 208),
}
TABLE_5 = {8: {"absolute": 0.139, "relative": 0.223}, 16: {"absolute": 0.180, "relative": 0.524}}


def _ramp_columns(statistic: str) -> list[Column]:
    options = {"statistic": statistic, "calibration": "time"}
    powers = [(f"0.9u, c={c}", rising, c, options) for c in (0, 0.2, 0.3)]
    return [("-0.9u, c=0", falling, 0, options), *powers]


TABLES: dict[str, tuple[Printed, list[Column]]] = {
    "Table 1: absolute distance, by calibration": (
        TABLE_1,
        [
            (f"{name}, c={c}", wave, c, {"statistic": "absolute", "calibration": name})
            for name in ("normal", "frequency", "time")
            for c in (0, 0.3)
        ],
    ),
    "Table 2: absolute distance": (TABLE_2, _ramp_columns("absolute")),
    "Table 3: relative distance": (TABLE_3, _ramp_columns("relative")),
    "Table 4: kernel statistic": (
        TABLE_4,
        [
            (
                f"c={c}, b={b}",
                rising,
                c,
                {"statistic": "kernel", "calibration": "time", "bandwidth": b},
            )
            for c in (0.2, 0.3)
            for b in (0.4, 0.5, 0.6)
        ],
    ),
}


def simulate(first: Coefficient, second: float, n_time: int, runs: int) -> Doubles:
    """Draw series with X(t) + first(t/T) X(t-1) + second X(t-2) = Z(t), started from zero."""
    series = np.zeros((runs, n_time + 2))
    series[:, 2:] = np.random.default_rng([2011, n_time]).standard_normal((runs, n_time))
    for t in range(1, n_time + 1):
        series[:, t + 1] -= first(t / n_time) * series[:, t] + second * series[:, t - 1]
    return series[:, 2:]


def rates(n_time: int, block_length: int, column: Column, runs: int) -> list[float]:
    """Return the shares rejected at 5% and 10%, with the paper's settings."""
    _, first, second, options = column
    paper = {"n_blocks": n_time // block_length, "innovation_variance": 1, "detrend": "none"}
    series = simulate(first, second, n_time, runs)
    groups = np.array_split(series, max(1, runs // SERIES_PER_SEED))
    p_values = np.concatenate(
        [
            msx.spectral_test(group, n_sim=199, seed=seed, **(paper | options)).p_value
            for seed, group in enumerate(groups)
        ]
    )
    return [float(np.mean(p_values <= level)) for level in LEVELS]


def sp500_returns() -> Doubles:
    """Return the 2,048 daily log returns of the S&P 500 up to the end of 2009."""
    from arch.data import sp500

    return np.diff(np.log(sp500.load().loc[:"2009-12-31", "Close"].to_numpy()[-2049:]))
