"""Tables 1 to 5 of Preuss, Vetter and Dette (2011), beside the printed figures.

`defaults` measures what the paper does not: the default test on records of climate length.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks.report import beside, print_table, rate_beside
from msx.methods.common.cells import Floats
from msx.methods.spectral import spectral_test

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


def simulate(first: Coefficient, second: float, n_time: int, runs: int) -> Floats:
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
            spectral_test(group, n_sim=199, seed=seed, **(paper | options)).p_value
            for seed, group in enumerate(groups)
        ]
    )
    return [float(np.mean(p_values <= level)) for level in LEVELS]


def sp500_returns() -> Floats:
    """Return the 2,048 daily log returns of the S&P 500 up to the end of 2009."""
    from arch.data import sp500

    return np.diff(np.log(sp500.load().loc[:"2009-12-31", "Close"].to_numpy()[-2049:]))


def _print_rates(title: str, printed: Printed, columns: list[Column], runs: int) -> None:
    rows = []
    for (n_time, block_length), theirs in printed.items():
        ours = [rate for column in columns for rate in rates(n_time, block_length, column, runs)]
        pairs = zip(ours, theirs, strict=True)
        cells = [rate_beside(a, runs, b / 1000, PRINTED_RUNS) for a, b in pairs]
        rows.append([n_time, block_length, *cells])
    header = [f"{column[0]}, {level:.0%}" for column in columns for level in LEVELS]
    print_table(["T", "N", *header], rows, title)


def _print_sp500() -> None:
    returns = sp500_returns()
    rows = []
    for n_blocks, printed in TABLE_5.items():
        for calibration in ("time", "frequency"):
            options = {"n_blocks": n_blocks, "calibration": calibration, "detrend": "none"}
            row: list[object] = [len(returns) // n_blocks, calibration]
            for name, theirs in printed.items():
                ours = float(spectral_test(returns, ar_order=0, statistic=name, **options).p_value)
                row.append(beside(ours, theirs, agrees=ours > 0.1))
            rows.append(row)
    title = "Table 5: p-values for the S&P 500 (bold: rejected at 10%, unlike the paper)"
    print_table(["N", "calibration", "absolute", "relative"], rows, title)


def main(runs: int = PRINTED_RUNS) -> None:
    """Print each table as ``ours (printed)``, in bold where beyond Monte Carlo error."""
    for title, (printed, columns) in TABLES.items():
        _print_rates(title, printed, columns, runs)
    _print_sp500()


def ar_noise(ar: Sequence[float], n_time: int, runs: int, seed: int = 0) -> Floats:
    """Draw stationary series with X(t) = ar[0] X(t-1) + ar[1] X(t-2) + ... + Z(t)."""
    draws = np.random.default_rng([seed, n_time]).standard_normal((runs, n_time + 200))
    return lfilter([1], [1, *np.negative(ar)], draws)[:, 200:]


def _climate_cases(n_time: int, runs: int) -> dict[str, tuple[Floats, int]]:
    """Return series and the AR order to test them at: first models that hold, then others."""
    u = np.linspace(0, 1, n_time)
    white = ar_noise([], n_time, runs)  # Red noise would hide what is left of a trend.
    hidden = 0.3 * ar_noise([0.8], n_time, runs) + ar_noise([], n_time, runs, seed=1)
    return {
        **{f"AR(1) {a}": (ar_noise([a], n_time, runs), 1) for a in (-0.5, 0, 0.5, 0.9)},
        "White, flat and then rising by 10": (white + 20 * np.maximum(u - 0.5, 0), 1),
        "White, with an S-shaped rise of 5": (white + 2.5 * np.tanh(8 * (u - 0.5)), 1),
        "AR(2) 0.167, 0.178, tested as AR(2)": (ar_noise([0.167, 0.178], n_time, runs), 2),
        **{
            f"Power: AR(2) {a}, {b}": (ar_noise([a, b], n_time, runs), 1)
            for a, b in ((0.9, -0.5), (0, 0.4), (0.167, 0.178))
        },
        "Power: white plus 0.3 x AR(1) 0.8, tested as AR(2)": (hidden, 2),
    }


def defaults(runs: int = 1000) -> None:
    """Print false alarms and power with the default options, and the coverage of the bound."""
    lengths = (60, 120, 240)
    shares: dict[str, list[str]] = {}
    for n_time in lengths:
        for name, (series, order) in _climate_cases(n_time, runs).items():
            pair = (
                spectral_test(series, ar_order=order, statistic=s) for s in ("relative", "kernel")
            )
            shares.setdefault(name, []).append(
                " / ".join(f"{r.significant.mean():.3f}" for r in pair)
            )
    rows = [[name, *cells] for name, cells in shares.items()]
    title = "Share rejected at 5%: relative / kernel"
    print_table(["Series", *(f"T = {n}" for n in lengths)], rows, title)
    rows = []
    for second in (0.2, 0.3, 0.5):
        truth = second**2 / (1 - second**2)  # R^2 of an AR(2) process from its best AR(1).
        row = [f"0, {second}", f"{truth:.3f}"]
        for n_time in (*lengths, 1024, 8192):
            result = spectral_test(ar_noise([0, second], n_time, runs), calibration="normal")
            row.append(f"{np.mean(result.distance_upper >= truth):.2f}")
        rows.append(row)
    header = ["AR(2)", "True distance", *(f"T = {n}" for n in (*lengths, 1024, 8192))]
    print_table(header, rows, "Coverage of the 95% bound")


if __name__ == "__main__":
    main()
