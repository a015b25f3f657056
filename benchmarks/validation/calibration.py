"""False alarms and power of the multiscale test: in the tail, with gaps and under other options."""

from typing import Any

import numpy as np

import msx
from benchmarks.report import print_table
from tests.helpers.noise import Doubles, ar_noise, gap_patterns
from tests.helpers.trends import power_trends, rescaled_time


def alarms(y: Doubles, **options: Any) -> str:
    """The share flagged among the series tested, and in brackets any share over 2% not tested."""
    got = msx.trend_test(y, 0, **options)
    untested = np.mean(got.status != 0)
    note = f" [{untested:.2f}]" if untested > 0.02 else ""
    return f"{got.significant[got.status == 0].mean():.3f}{note}"


def power(y: Doubles, **options: Any) -> str:
    """The share flagged among all the series."""
    return f"{msx.trend_test(y, 0, **options).significant.mean():.2f}"


def hidden_memory(rng: np.random.Generator, n_time: int, runs: int) -> Doubles:
    """Weak but persistent noise under white noise."""
    return 0.3 * ar_noise(rng, n_time, runs, 0.8) + rng.standard_normal((n_time, runs))


def small_alpha(rng: np.random.Generator, runs: int) -> None:
    coefficients, rows = (0, 0.25, 0.5, 0.7, 0.9), []
    for n in (45, 170, 500):
        found = [msx.trend_test(ar_noise(rng, n, runs, a), 0).p_value for a in coefficients]
        rows.append([n, *(f"{np.mean(p <= 0.05):.3f} / {np.mean(p <= 0.01):.3f}" for p in found)])
    print_table(["T", *coefficients], rows, "False alarms at 5% / at 1%")


def weak_noise_memory(rng: np.random.Generator, runs: int) -> None:
    choices: dict[str, Any] = {"default": None, "order 2": 2, "order 4": 4, "order 8": 8}
    rows = []
    for n in (45, 170, 500):
        null, noise = hidden_memory(rng, n, runs), ar_noise(rng, n, runs, 0.2)
        trend = noise + power_trends(n)["2ku"]
        rows.append([n])
        for order in choices.values():
            options = {"ar_order": order, "n_sim": 5000, "min_valid": 1} if order else {}
            rows[-1].append(f"{alarms(null, **options)} / {power(trend, **options)}")
    print_table(["T", *choices], rows, "Hidden memory: false alarms / power against 2ku")


def small_p_values(rng: np.random.Generator, runs: int) -> None:
    levels, rows = (1e-2, 1e-3, 1e-4, 1e-5), []
    for n in (45, 170):
        for a in (0, 0.5):
            draws = (ar_noise(rng, n, runs, a) for _ in range(200))
            p = np.concatenate([msx.trend_test(y, 0).p_value for y in draws])
            rows.append([n, a, *(f"{np.mean(p <= level) / level:.2f}" for level in levels)])
    title = f"Share of p-values up to a level, over that level ({200 * runs:,} series)"
    print_table(["T", "AR(1)", *map("{:.0e}".format, levels)], rows, title)


def gaps(rng: np.random.Generator, runs: int) -> None:
    rows = []
    for n in (68, 150):
        for name, mask in gap_patterns(rng, n, runs).items():
            ys = [
                np.where(mask, np.nan, ar_noise(rng, n, runs, a)) for a in (0, 0.25, 0.5, 0.7, 0.2)
            ]
            rows.append([n, name, *map(alarms, ys[:-1]), power(ys[-1] + 4 * rescaled_time(n))])
    print_table(["T", "Missing", "0", "0.25", "0.5", "0.7", "Power: 4u"], rows, "Gaps")


def level_and_curvature(rng: np.random.Generator, runs: int) -> None:
    rows = []
    for method in ("calibrated", "published"):
        for deriv in (0, 2):
            for n in (45, 100, 250):
                options, u = {"method": method, "deriv": deriv, "min_valid": 1}, rescaled_time(n)
                ys = [ar_noise(rng, n, runs, a) for a in (0, 0.25, 0.5)]
                steep = msx.trend_test(ys[1] + 100 * u, 0, **options).significant.mean()
                signal = np.sqrt(75 / n) * (15 * u**2 if deriv else 1)
                rates = [alarms(y, **options) for y in ys]
                extra = [f"{steep:.3f}" if deriv else "", power(ys[1] + signal, **options)]
                rows.append([method, deriv, n, *rates, *extra])
    header = ["Method", "deriv", "T", "0", "0.25", "0.5", "0.25, line of 100", "Power"]
    print_table(header, rows, "Level and curvature")


def field_significance(rng: np.random.Generator, runs: int) -> None:
    rows = []
    for n in (45, 170):
        rows.append([n])
        for a in (0, 0.5, 0.7):
            batches = (ar_noise(rng, n, 20_000, a) for _ in range(runs // 200))
            maps = np.vstack([msx.trend_test(y, 0).p_value.reshape(-1, 1000) for y in batches])
            found = msx.fdr(maps, dim=1).significant
            rows[-1].append(f"{float(found.any(found.dims[1]).mean()):.3f}")
    title = f"Share of {runs // 10:,} trendless maps of 1,000 cells with any discovery"
    print_table(["T", 0, 0.5, 0.7], rows, title)


def main(runs: int = 10_000) -> None:
    """Print every table, from `runs` series for each rate."""
    parts = (small_alpha, weak_noise_memory, small_p_values, gaps)
    for seed, part in (*enumerate(parts), (6, level_and_curvature), (7, field_significance)):
        part(np.random.default_rng(seed), runs)


if __name__ == "__main__":
    main()
