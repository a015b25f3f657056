"""Slow noise and its two remedies; ranks; and the slope's interval."""

import os
from pathlib import Path
from typing import Any

import numpy as np

import msx
from benchmarks.report import print_table
from tests.helpers.control_runs import control_segments, with_controls
from tests.helpers.noise import Doubles, ar_noise, long_memory_noise, with_outliers
from tests.helpers.rivals import least_squares_p, mann_kendall_p
from tests.helpers.trends import rescaled_time, trend_shapes, weak_line

RUNS = 4000
CONTROL_YEARS = {45: 300, 100: 400, 150: 350}


def _rate(y: Doubles, **options: Any) -> str:
    return f"{msx.trend_test(y, 0, **options).significant.mean():.3f}"


def control_runs(folder: Path) -> None:
    rows = []
    for n, years in CONTROL_YEARS.items():
        y, (segments, controls) = control_segments(folder, n), with_controls(folder, n, years)
        rivals = [(p(y, corrected=True) <= 0.05).mean() for p in (least_squares_p, mann_kendall_p)]
        remedies = _rate(y, noise="long_memory"), f"{_rate(segments, control=controls)} ({years})"
        rows.append([n, _rate(y), *remedies, *(f"{each:.3f}" for each in rivals)])
    header = ["Years", "Default", "Long memory", "Control (its years)"]
    print_table([*header, "Least squares", "Mann-Kendall"], rows, "CMIP6 control runs")


def remedies(rng: np.random.Generator) -> None:
    lengths, columns = {45: 300, 170: 500}, []
    for n, years in lengths.items():
        size = n + years, RUNS
        series = {f"H = {h}": long_memory_noise(rng, *size, h) for h in (0.5, 0.65, 0.8, 0.9)}
        series["AR(1) 0.9"] = ar_noise(rng, *size, 0.9)
        series["Strong red under white"] = ar_noise(rng, *size, 0.9) + rng.standard_normal(size)
        series["Lognormal, AR(1) 0.5 in its log"] = np.exp(0.75**0.5 * ar_noise(rng, *size, 0.5))
        shapes = np.column_stack(list(trend_shapes(n).values()))[:, np.arange(RUNS) % 13]
        for name, trend in {
            "the weak line": weak_line(n),
            "shapes of height 4": 4 * shapes,
        }.items():
            series[f"Power: {name}"] = ar_noise(rng, *size, 0.2) + np.pad(
                trend, ((0, years), (0, 0))
            )
        columns.append(
            {
                name: " / ".join(
                    _rate(y[:n], **each)
                    for each in ({}, {"noise": "long_memory"}, {"control": y[n:]})
                )
                for name, y in series.items()
            }
        )
    header = ["Noise", *(f"T = {n}, control of {years}" for n, years in lengths.items())]
    rows = [[name, *(each[name] for each in columns)] for name in columns[0]]
    print_table(header, rows, "Simulated slow noise: default / long memory / control")


def ranks(rng: np.random.Generator) -> None:
    lengths, columns = (30, 45, 170), []
    for n in lengths:
        size, u = (n, RUNS), rescaled_time(n)
        red, shapes = ar_noise(rng, *size, 0.2), trend_shapes(n)
        series = {
            "AR(1) 0.5": ar_noise(rng, *size, 0.5),
            "First quarter three times as noisy": rng.standard_normal(size) * (1 + 2 * (u <= 0.25)),
            "Very skewed: exp(2 x AR(1) 0.5)": np.exp(2 * ar_noise(rng, *size, 0.5)),
            "Counts with a mean of 2": rng.poisson(2, size),
            "Power: counts rising from 0.2 to 25": rng.poisson(
                np.linspace(0.2, 25, n)[:, None], size
            ),
            "Power: the same, exponentially": rng.poisson(np.geomspace(0.2, 25, n)[:, None], size),
            "Power: the weak line": red + weak_line(n),
            **{
                f"Power: {k} of 100": red + 100 * shapes[k][:, None]
                for k in ("hinge", "step", "bump")
            },
        }
        columns.append({name: f"{_rate(y)} / {_rate(y, ranks=True)}" for name, y in series.items()})
    rows = [[name, *(each[name] for each in columns)] for name in columns[0]]
    print_table(["Series", *(f"T = {n}" for n in lengths)], rows, "Ranks: without / with")


def slopes(rng: np.random.Generator) -> None:
    lengths, columns = (30, 45, 75, 170), []
    for n in lengths:
        size = n, RUNS
        series = {f"AR(1) {a}": ar_noise(rng, *size, a) for a in (0, 0.3, 0.5, 0.7, 0.9)}
        series |= {
            "AR(1) 0.5 with 15% gaps": np.where(
                rng.random(size) < 0.15, np.nan, series["AR(1) 0.5"]
            ),
            "Student's t(3)": rng.standard_t(3, size),
            "5% outliers": with_outliers(rng, series["AR(1) 0.3"]),
            "First quarter three times as noisy": series["AR(1) 0"]
            * (1 + 2 * (rescaled_time(n) <= 0.25)),
            "Long memory, H = 0.8": long_memory_noise(rng, *size, 0.8),
            "Power: the weak line": ar_noise(rng, *size, 0.2) + weak_line(n),
        }
        column = {}
        for name, y in series.items():
            lines = [msx.trend_slope(y, 0, estimator=each) for each in ("ols", "theil_sen")]
            held = [(each.slope_lower <= 0) & (each.slope_upper >= 0) for each in lines]
            shares = [each.significant for each in lines] if name.startswith("Power") else held
            column[name] = " / ".join(f"{each.mean():.3f}" for each in shares)
        columns.append(column)
    rows = [[name, *(each[name] for each in columns)] for name in columns[0]]
    print_table(
        ["Noise", *(f"T = {n}" for n in lengths)], rows, "Slopes: least squares / Theil-Sen"
    )


def main() -> None:
    """Print the tables; the first only where MSX_REFERENCE_DIR has the runs."""
    if folder := os.environ.get("MSX_REFERENCE_DIR"):
        control_runs(Path(folder))
    for table in (remedies, ranks, slopes):
        table(np.random.default_rng(12))
