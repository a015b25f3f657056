"""False alarms and power of msx's own defaults, and of the tests that people use instead."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import norm

import msx
from benchmarks.noise import (
    CENTRAL_ENGLAND,
    Doubles,
    ar_noise,
    gap_patterns,
    power_trends,
    rescaled_time,
)
from benchmarks.report import print_table
from benchmarks.rivals import least_squares_p
from msx.methods.engine import Engine
from msx.methods.multiscale import Multiscale
from msx.methods.options import TrendOptions

LENGTHS = (30, 45, 75, 170, 500)
NOISES = {str(a): a for a in (-0.5, 0, 0.25, 0.5, 0.7, 0.9)} | {"AR(2)": CENTRAL_ENGLAND}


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


def bump(n_time: int) -> Doubles:
    """A rise and fall of height 1 that takes about a third of the record."""
    return np.exp(-(((rescaled_time(n_time) - 0.5) / 0.1) ** 2))


def default_method(rng: np.random.Generator, runs: int) -> None:
    levels, powers = [], []
    for n in LENGTHS:
        noises = [ar_noise(rng, n, runs, a) for a in NOISES.values()]
        levels.append([n, *map(alarms, noises), *(alarms(y, alpha=0.01) for y in noises[1:4])])
        noise = ar_noise(rng, n, runs, 0.2)
        powers.append([n, *(power(noise + trend) for trend in power_trends(n).values())])
    print_table(["T", *NOISES, "1%: 0", "1%: 0.25", "1%: 0.5"], levels, "False alarms")
    print_table(["T", *power_trends(20)], powers, "Power")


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


def sharp_shapes(rng: np.random.Generator, runs: int) -> None:
    heights, rows = (2, 4, 10, 20), []
    for n in (45, 170):
        noise = ar_noise(rng, n, runs, 0.2)
        for name, shape in (("step", rescaled_time(n) > 0.5), ("rise and fall", bump(n))):
            found = [msx.trend_test(noise + height * shape, 0) for height in heights]
            sums = [r.ar_sum[r.status == 0] for r in found]
            medians = [f"{np.median(each):.2f}" if each.size else "none tested" for each in sums]
            cells = [
                f"{r.significant.mean():.2f} / {m}" for r, m in zip(found, medians, strict=True)
            ]
            rows.append([n, name, *cells])
    print_table(["T", "Shape", *heights], rows, "Sharp shapes by height: power / median ar_sum")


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


def zeros(rng: np.random.Generator, runs: int) -> None:
    test = Multiscale.of(TrendOptions(), 68)
    unguarded, (table,) = Engine(test.noise, 20, test.windows, screened=False), test.tables()
    shares, rows = (
        (0.2, 0.4, 0.6, 0.8, 0.9, 0.95),
        [["without the rule"], ["with it"], ["untested"]],
    )
    for share in shares:
        y = np.maximum(ar_noise(rng, 68, runs, 0.4) * np.sqrt(1 - 0.4**2) - norm.ppf(share), 0)
        found, got = unguarded.scan(y), msx.trend_test(y, 0)
        p = table.p_values(found["statistic"], found["persistence"], 0)
        for row, flags in zip(rows, (p <= 0.05, got.significant, got.status != 0), strict=True):
            row.append(f"{flags.mean():.3f}")
    print_table(["Share of zeros", *shares], rows, "Often zero: share of all cells flagged")


def anomalies(rng: np.random.Generator, runs: int) -> None:
    years, row = (3, 5, 10, 19), []
    for n in years:
        time = xr.date_range("2001-01", periods=12 * n, freq="MS")
        maps = xr.DataArray(
            ar_noise(rng, 12 * n, runs, 0.4), {"time": time}, ("time", "x")
        ).mstrend.test()
        row.append(f"{float(maps.significant[maps.status == 0].mean()):.3f}")
    print_table(["Years", *years], [["False alarms", *row]], "Monthly anomalies, AR(1) 0.4")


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


def other_tests(rng: np.random.Generator, runs: int) -> None:
    import pymannkendall

    def kendall(test: Any, y: Doubles) -> Doubles:
        with np.errstate(invalid="ignore"):
            return np.array([test(each).p for each in y.T])

    tests = {
        "msx": lambda y: msx.trend_test(y, 0).p_value,
        "msx, published": lambda y: msx.trend_test(y, 0, method="published").p_value,
        "Mann-Kendall": lambda y: kendall(pymannkendall.original_test, y),
        "Hamed-Rao": lambda y: kendall(pymannkendall.hamed_rao_modification_test, y),
        "Least squares": lambda y: least_squares_p(y, corrected=False),
        "Lag-1 corrected": lambda y: least_squares_p(y, corrected=True),
    }
    rows = []
    for n in (45, 170):
        noise, trends = ar_noise(rng, n, runs, 0.2), power_trends(n)
        cases = {
            f"No trend, {name}": ar_noise(rng, n, runs, NOISES[name])
            for name in ("0", "0.5", "AR(2)")
        }
        cases["No trend, hidden memory"] = hidden_memory(rng, n, runs)
        cases |= {name: noise + trends[name] for name in ("2ku", "6k(u-.5)+")}
        cases["Rise and fall of 3"] = noise + 3 * bump(n)
        for name, y in cases.items():
            rows.append([n, name, *(f"{np.mean(test(y) <= 0.05):.2f}" for test in tests.values())])
    print_table(["T", "Series", *tests], rows, f"Beside other tests ({runs:,} series)")


def main(runs: int = 10_000) -> None:
    """Print every table, from `runs` series for each rate."""
    parts = (default_method, weak_noise_memory, small_p_values, gaps, zeros, anomalies)
    for seed, part in enumerate((*parts, level_and_curvature)):
        part(np.random.default_rng(seed), runs)
    other_tests(np.random.default_rng(len(parts) + 1), runs // 10)
    sharp_shapes(np.random.default_rng(len(parts) + 2), runs)


if __name__ == "__main__":
    main()
