"""False alarms on odd noise and power against every shape and height, with two rivals beside."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import msx
from benchmarks.report import print_table
from benchmarks.validation import pictures
from tests.helpers.noise import (
    CENTRAL_ENGLAND,
    Doubles,
    ar_noise,
    hard_noises,
    odd_noises,
    smoothed_noise,
    water_years,
)
from tests.helpers.rivals import least_squares_p, mann_kendall_p
from tests.helpers.scoreboard import (
    HEIGHTS,
    coverage,
    false_intervals,
    other_methods,
    right_direction,
)
from tests.helpers.trends import trend_shapes
from tests.helpers.unfitted_series import annual_differences, stretches

LENGTHS = (30, 45, 75, 170)

TESTS: dict[str, Callable[[Doubles], Any]] = {
    "msx": lambda y: msx.trend_test(y, 0).significant,
    "least squares": lambda y: least_squares_p(y, corrected=True) <= 0.05,
    "Mann-Kendall": lambda y: mann_kendall_p(y, corrected=True) <= 0.05,
}


def _rates(y: Doubles) -> Doubles:
    return np.array([test(y).mean() for test in TESTS.values()])


def _beside(rates: Doubles, digits: int) -> str:
    return " / ".join(f"{each:.{digits}f}" for each in rates)


def _by_length(
    title: str, first: str, column: Callable[[int], dict[str, str]], lengths: Any = LENGTHS
) -> None:
    columns = [column(n) for n in lengths]
    rows = [[name, *(each.get(name, "") for each in columns)] for name in columns[-1]]
    print_table([first, *(f"T = {n}" for n in lengths)], rows, title)


def false_alarms(rng: np.random.Generator, runs: int) -> None:
    rates = {}

    def column(n: int) -> dict[str, str]:
        noises = {f"AR(1) {a}": ar_noise(rng, n, runs, a) for a in (-0.5, 0, 0.25, 0.5, 0.7, 0.9)}
        noises["AR(2) 0.167, 0.178"] = ar_noise(rng, n, runs, CENTRAL_ENGLAND)
        noises["AR(2) 0.3, -0.3"] = ar_noise(rng, n, runs, (0.3, -0.3))
        noises |= odd_noises(rng, n, runs) | hard_noises(rng, n, runs)
        rates[n] = {name: _rates(y) for name, y in noises.items()}
        return {name: _beside(each, 3) for name, each in rates[n].items()}

    _by_length(f"False alarms: {' / '.join(TESTS)}", "Noise", column)
    pictures.false_alarms(rates)


def power(rng: np.random.Generator, runs: int) -> None:
    found, means, weak = {}, [], []
    for n in LENGTHS:
        noise, shapes = ar_noise(rng, n, runs // 10, 0.2), trend_shapes(n)
        trends = [[h * shape[:, None] for h in HEIGHTS] for shape in shapes.values()]
        found[n] = np.array([[_rates(noise + trend) for trend in row] for row in trends])
        for name, rates in zip(TESTS, found[n].mean(axis=0).T, strict=True):
            means.append([n, name, *(f"{rate:.2f}" for rate in rates)])
        line = 2 * np.sqrt(75 / n) * shapes["line"][:, None]
        weak.append(_beside(_rates(ar_noise(rng, n, runs, 0.2) + line), 2))
    print_table(["T", "Test", *HEIGHTS], means, "Mean power over the shapes, by height")
    pictures.power(HEIGHTS, found, 45)
    _by_kind_of_shape(found)
    print_table([f"T = {n}" for n in LENGTHS], [weak], "Power against a weak line")


def _by_kind_of_shape(found: dict[int, Doubles]) -> None:
    """From the (shape, height, test) rates for each length."""
    names, at = list(trend_shapes(75)), HEIGHTS.index
    returning = np.isin(names, ["bump", "wide bump", "plateau", "wave", "sawtooth"])
    rates = {
        "Eight shapes that rise, of height 4, in 75 years": found[75][~returning, at(4)].mean(0),
        "Five shapes that rise and fall, of height 4, in 75 years": found[75][
            returning, at(4)
        ].mean(0),
    }
    for shape, n in ("wave", 75), ("hinge", 30), ("rise, pause, rise", 45):
        rates[f"{shape.capitalize()}, of height 10, in {n} years"] = found[n][
            names.index(shape), at(10)
        ]
    rows = [[name, *(f"{each:.2f}" for each in own)] for name, own in rates.items()]
    print_table(["Trend", *TESTS], rows, "Power by the kind of shape")


def gridded_noise(folder: Path) -> None:
    """The difference of two members of one model has no trend."""
    rows = [
        [name, n, *(f"{each:.3f}" for each in _rates(stretches(y, n)))]
        for name, y in annual_differences(folder / "data").items()
        for n in (20, 30, 45, 75, len(y))
    ]
    print_table(["Model", "Years", *TESTS], rows, "False alarms on real gridded noise")


def strong_trends(rng: np.random.Generator, runs: int) -> None:
    def column(n: int) -> dict[str, str]:
        noise, cells = ar_noise(rng, n, runs // 10, 0.2), {}
        gaps = rng.random(noise.shape).argsort(axis=0) < 0.15 * n
        cases = {"Complete": (0, False), "15% gaps": (0, gaps), "First 60% empty": (0.6, False)}
        for name, (empty, missing) in cases.items():
            lead = round(empty * n)
            if n - lead < 20:
                continue
            strong, huge = [], []
            for shape in trend_shapes(n - lead).values():
                trend = np.where(missing, np.nan, np.r_[np.full(lead, np.nan), shape][:, None])
                options = {"min_valid": 0.3} if lead else {}
                one, other = (msx.trend_test(noise + h * trend, 0, **options) for h in (100, 1e4))
                strong.append(right_direction(one, shape).mean())
                huge.append(np.mean((other.status == 0) & ~other.significant))
            cells[name] = f"{min(strong):.2f} / {max(huge):.3f}"
        return cells

    _by_length("Worst shape: found at 100 / not significant at 10,000", "Record", column)


def honest_intervals(rng: np.random.Generator, runs: int) -> None:
    def column(n: int) -> dict[str, str]:
        shapes, cells = trend_shapes(n), {}
        trends = [h * shapes[s] for s in ("step", "bump", "hinge", "plateau") for h in (6, 20)]
        for a in (0, 0.4, 0.7):
            noise = ar_noise(rng, n, min(runs // 4, 1000), a)
            worst = max(false_intervals(noise + trend[:, None], trend) for trend in trends)
            cells[f"AR(1) {a}"] = f"{worst:.3f}"
        return cells

    _by_length("False intervals, for the worst of eight trends", "Noise", column)


def prepared_data(rng: np.random.Generator, runs: int) -> None:
    def column(n: int) -> dict[str, str]:
        hann = smoothed_noise(rng, n, runs // 2, np.hanning(11))
        filtered = {
            "9-point Hann filter": hann,
            "The same, rounded to a twentieth of its spread": np.round(20 * hann / hann.std()),
            "The same, with 10% gaps": np.where(rng.random(hann.shape) < 0.1, np.nan, hann),
            "11-step mean": smoothed_noise(rng, n, runs // 2, np.ones(11)),
        }
        found = {name: msx.trend_test(y, 0) for name, y in filtered.items()}
        cells = {
            name: f"{each.significant.mean():.2f} [{np.mean(each.status == 5):.2f}]"
            for name, each in found.items()
        }
        years = (water_years(rng, n, runs // 2, amplitude) for amplitude in (1, 3, 10, 30))
        worst = max(float(each.mstrend.test().significant.mean()) for each in years)
        return cells | {"Partial years at both ends": f"{worst:.2f}"}

    _by_length("Flagged [status 5]", "Trendless series", column)


def related_methods(rng: np.random.Generator, runs: int) -> None:
    n, runs = 75, runs // 4
    plain, shapes, rows = ar_noise(rng, n, runs, 0.2), trend_shapes(n), []
    cases = {name: (y, np.zeros(n)) for name, y in odd_noises(rng, n, runs).items()}
    for name in ("bump", "hinge", "step", "stairs", "plateau", "wave", "rise, pause, rise"):
        trend = 20 * shapes[name]
        cases[f"{name.capitalize()} of 20"] = ar_noise(rng, n, runs, 0.2) + trend[:, None], trend
    for name, (y, trend) in cases.items():
        rates = other_methods(y, plain) | {"`band` covers": coverage(msx.trend_band(y.T), trend)}
        rows.append([name, *(f"{rate:.2f}" for rate in rates.values())])
    print_table(["Series", *rates], rows, "The related methods at T = 75")


def real_series(folder: Path) -> None:
    hadcrut = pd.read_csv(folder / "data/hadcrut5_global_annual.csv", index_col=0).iloc[:, 0]
    found = [msx.trend_test(hadcrut.loc[:year]) for year in range(2012, 2023)]
    worst, rising = max(each.p_value for each in found), sum(each.direction == 1 for each in found)
    print(f"HadCRUT5 to 2012 ... 2022: {rising} of 11 increase, p at most {worst:.1g}")
    level = xr.load_dataset(folder / "data/altimetry_MSL.nc").msl.resample(time="YS").mean()
    maps = level.mstrend.test()
    print(f"Sea level: direction {maps.direction:.0f}, p = {maps.p_value:.1g}")
    (data,) = xr.load_dataset(folder / "data/gistemp_annual_1951-2018_converted.nc").values()
    for first in (1951, 1974):
        maps = data.sel(year=slice(first, None)).mstrend.test().where(data.notnull().all("year"))
        shares = maps.significant.mean(), (maps.n_outliers / maps.n_valid).mean()
        print(f"GISTEMP from {first}: {shares[0]:.3f} significant, {shares[1]:.4f} of values moved")


def main(runs: int = 4000) -> None:
    """Print every table."""
    parts = (false_alarms, power, strong_trends, honest_intervals, prepared_data, related_methods)
    for seed, part in enumerate(parts):
        part(np.random.default_rng(seed), runs)
    if folder := os.environ.get("MSX_REFERENCE_DIR"):
        gridded_noise(Path(folder))
        real_series(Path(folder))


if __name__ == "__main__":
    main()
