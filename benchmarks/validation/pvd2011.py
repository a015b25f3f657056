"""Tables 1 to 5 of Preuss, Vetter and Dette (2011), beside the printed figures.

`defaults` measures what the paper does not: the default test on records of climate length.
"""

import numpy as np

import msx
from benchmarks.report import beside, print_table, rate_beside
from tests.helpers.noise import Doubles, ar_runs
from tests.helpers.pvd2011 import (
    LEVELS,
    PRINTED_RUNS,
    TABLE_5,
    TABLES,
    Column,
    Printed,
    rates,
    sp500_returns,
)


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
                ours = float(
                    msx.spectral_test(returns, ar_order=0, statistic=name, **options).p_value
                )
                row.append(beside(ours, theirs, agrees=ours > 0.1))
            rows.append(row)
    title = "Table 5: p-values for the S&P 500 (bold: rejected at 10%, unlike the paper)"
    print_table(["N", "calibration", "absolute", "relative"], rows, title)


def main(runs: int = PRINTED_RUNS) -> None:
    """Print each table as ``ours (printed)``, in bold where beyond Monte Carlo error."""
    for title, (printed, columns) in TABLES.items():
        _print_rates(title, printed, columns, runs)
    _print_sp500()


def _climate_cases(n_time: int, runs: int) -> dict[str, tuple[Doubles, int]]:
    """Return series and the AR order to test them at: first models that hold, then others."""
    u = np.linspace(0, 1, n_time)
    white = ar_runs([], n_time, runs)  # Red noise would hide what is left of a trend.
    hidden = 0.3 * ar_runs([0.8], n_time, runs) + ar_runs([], n_time, runs, seed=1)
    return {
        **{f"AR(1) {a}": (ar_runs([a], n_time, runs), 1) for a in (-0.5, 0, 0.5, 0.9)},
        "White, flat and then rising by 10": (white + 20 * np.maximum(u - 0.5, 0), 1),
        "White, with an S-shaped rise of 5": (white + 2.5 * np.tanh(8 * (u - 0.5)), 1),
        "AR(2) 0.167, 0.178, tested as AR(2)": (ar_runs([0.167, 0.178], n_time, runs), 2),
        **{
            f"Power: AR(2) {a}, {b}": (ar_runs([a, b], n_time, runs), 1)
            for a, b in ((0.9, -0.5), (0, 0.4), (0.167, 0.178))
        },
        "Power: white plus 0.3 x AR(1) 0.8, tested as AR(2)": (hidden, 2),
    }


def defaults(runs: int = 1000) -> None:
    """Print false alarms and power with the default options."""
    lengths = (60, 120, 240)
    shares: dict[str, list[str]] = {}
    for n_time in lengths:
        for name, (series, order) in _climate_cases(n_time, runs).items():
            pair = (
                msx.spectral_test(series, ar_order=order, statistic=s)
                for s in ("relative", "kernel")
            )
            shares.setdefault(name, []).append(
                " / ".join(f"{r.significant.mean():.3f}" for r in pair)
            )
    rows = [[name, *cells] for name, cells in shares.items()]
    title = "Share rejected at 5%: relative / kernel"
    print_table(["Series", *(f"T = {n}" for n in lengths)], rows, title)


if __name__ == "__main__":
    main()
