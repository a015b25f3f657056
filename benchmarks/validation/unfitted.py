"""Series with many ties, short records, anomalies and short daily records."""

import os
from pathlib import Path
from typing import Any

import numpy as np

import msx
from benchmarks.report import print_table
from tests.helpers import unfitted_series as samples
from tests.helpers.noise import Doubles, ar_noise
from tests.helpers.rivals import mann_kendall_p

RUNS = 10_000
SHARES = (0.3, 0.45, 0.6, 0.7, 0.85)


def _rate(y: Doubles, **options: Any) -> str:
    return f"{msx.trend_test(y, 0, **options).significant.mean():.3f}"


def ties(rng: np.random.Generator, folder: Path | None) -> None:
    rows = []
    for n in (20, 30, 40, 110):
        for name, a, noise in (
            ("White noise", 0, "autoregressive"),
            ("AR(1) 0.7", 0.7, "autoregressive"),
            ("AR(1) 0.9", 0.9, "autoregressive"),
            ("AR(1) 0.9, long memory", 0.9, "long_memory"),
        ):
            ys = (samples.cut_off(rng, n, RUNS, a, share) for share in SHARES)
            rows.append([n, name, *(_rate(y, noise=noise) for y in ys)])
        if folder:
            real = samples.stretches(samples.annual_difference(folder), n)
            ys = (np.maximum(real, np.quantile(real, share, axis=0)) for share in SHARES)
            rows.append([n, "Real noise", *map(_rate, ys)])
        ys = (samples.emerging_counts(rng, n, RUNS, share) for share in SHARES)
        rows.append([n, "Power: emerging counts", *map(_rate, ys)])
    line = np.linspace(-1, 1, 40)[:, None] + rng.standard_normal((40, 2000))
    weak = [np.maximum(line, np.quantile(line, share)) for share in SHARES]
    rows.append([40, "Power: a rise of 2", *map(_rate, weak)])
    with np.errstate(invalid="ignore"):  # a few of the series are constant
        rival = [np.mean(mann_kendall_p(y, corrected=True) <= 0.05) for y in weak]
    rows.append([40, "The same, by Mann-Kendall", *(f"{each:.3f}" for each in rival)])
    print_table(["T", "Share of zeros", *SHARES], rows, "Series with many ties")
    if folder:
        falls = msx.trend_test(samples.lost_ice(folder), 0).direction == -1
        print(f"Of {falls.size} cells that lose their ice, {falls.sum()} decrease.\n")


def short_records(rng: np.random.Generator, folder: Path | None) -> None:
    rows, coefficients = [], (0, 0.3, 0.5, 0.7)
    for n in (10, 13, 16, 19):
        ys = [ar_noise(rng, n, 2 * RUNS, a) for a in coefficients]
        real = _rate(samples.stretches(samples.annual_difference(folder), n)) if folder else ""
        rises = (ys[0] + rise * np.arange(n)[:, None] / n for rise in (3, 6))
        rows.append([n, *map(_rate, ys), real, *map(_rate, rises)])
    header = ["T", *coefficients, "Real noise", "Power: 3", "Power: 6"]
    print_table(header, rows, "Short records")


def anomalies(folder: Path) -> None:
    difference, rows = samples.monthly_difference(folder), []
    for years in (3, 5, 7, 10, 15, 19):
        rates = np.array([samples.anomaly_rates(difference, years, m) for m in ("test", "slope")])
        rows.append([years, *(f"{test:.3f}, {slope:.3f}" for test, slope in rates.T)])
    print_table(["Years", "False alarms", "Maps with a discovery", "Power"], rows, "Anomalies")


def daily_records(rng: np.random.Generator) -> None:
    rows = []
    for name, noise in (
        ("Snowmelt rivers", samples.snowmelt_rivers),
        ("One noisy season", samples.one_noisy_season),
    ):
        found = noise(rng, 2000).mstrend.test()
        rates = (found.status == 0).mean(), found.significant.mean()
        rows.append([name, *(f"{float(each):.3f}" for each in rates)])
    print_table(["Ten years of daily values", "Tested", "Flagged"], rows, "Short daily records")


def main() -> None:
    """Print every table. Those on real noise need `MSX_REFERENCE_DIR`."""
    given = os.environ.get("MSX_REFERENCE_DIR")
    folder = Path(given, "data") if given else None
    ties(np.random.default_rng(0), folder)
    short_records(np.random.default_rng(1), folder)
    if folder:
        anomalies(folder)
    daily_records(np.random.default_rng(2))


if __name__ == "__main__":
    main()
