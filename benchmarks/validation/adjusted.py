"""Covariates, ensembles and drifting control runs: false alarms, coverage and power."""

import warnings

import numpy as np

import msx
from benchmarks.report import print_table
from tests.helpers.covariates import covered, indices
from tests.helpers.noise import Doubles, ar_noise, long_memory_noise, odd_noises
from tests.helpers.trends import weak_line

RUNS = 6000


def _rate(y: Doubles, **options: object) -> str:
    return f"{msx.trend_test(y, 0, **options).significant.mean():.3f}"


def covariates(rng: np.random.Generator) -> None:
    rows = []
    for n in (30, 45, 110):
        sets = [{k: v} for k, v in indices(n).items()] + [indices(n, seed) for seed in range(3)]
        rows.append([n])
        for coefficient in (0, 0.4, 0.7):
            y, rates, held = ar_noise(rng, n, RUNS, coefficient), [], []
            for x in sets:
                line = msx.trend_slope(y, 0, covariates=x)
                rates.append(_rate(y, covariates=x))
                held += [covered(line.slope_lower, line.slope_upper)]
                held += [*covered(line.coefficient_lower, line.coefficient_upper)]
            rows[-1].append(f"{max(rates)} ({min(held):.3f} to {max(held):.3f})")
        y = ar_noise(rng, n, RUNS, 0.2) + weak_line(n) + 1.5 * indices(n)["enso"][:, None]
        rows[-1].append(f"{_rate(y, covariates=indices(n)['enso'])} ({_rate(y)})")
    print_table(["Years", "AR(1) 0", "AR(1) 0.4", "AR(1) 0.7", "Power"], rows, "Covariates")
    odd = odd_noises(rng, 45, RUNS)
    print_table(
        ["Noise", "False alarms"], [[k, _rate(y, covariates=indices(45))] for k, y in odd.items()]
    )


def ensembles(rng: np.random.Generator) -> None:
    rows = []
    for count in (3, 5, 10, 40):
        size = 45, RUNS * count
        cases = {
            "White": ar_noise(rng, *size, 0),
            "AR(1) 0.9": ar_noise(rng, *size, 0.9),
            "H = 0.9": long_memory_noise(rng, *size, 0.9),
            "Different models": ar_noise(rng, *size, 0)
            + 4 * weak_line(45) * rng.normal(size=size[1]),
            "Power": ar_noise(rng, *size, 0.2) + weak_line(45) / np.sqrt(count),
        }
        rows.append([count])
        for noise in cases.values():
            y = noise.reshape(45, RUNS, count)
            rows[-1].append(
                f"{_rate(y, members=2)} / {msx.trend_slope(y, 0, members=2).significant.mean():.3f}"
            )
    print_table(["Members", *cases], rows, "Ensembles: test / slope")


def drift(rng: np.random.Generator) -> None:
    rows, t = [], np.arange(300)[:, None]
    for years in (100, 300):
        y, control = (ar_noise(rng, n, RUNS, 0.2) for n in (45, years))
        both = {"y": y + 0.04 * t[:45], "control": control + 0.04 * t[:years]}
        spin_ups = (control + height * np.exp(-t[:years] / 60) for height in (0, 3, 10, 30, 300))
        power = [_rate(y + weak_line(45), control=each) for each in spin_ups]
        rows.append([years, _rate(**both), _rate(**both, remove_drift=True), *power])
    header = [
        "Control's years",
        "Shared drift",
        "With remove_drift",
        "Spin-up of 0",
        3,
        10,
        30,
        300,
    ]
    print_table(header, rows, "Drift")


def main() -> None:
    """Print every table."""
    warnings.filterwarnings("ignore", "the covariate")
    for table in (covariates, ensembles, drift):
        table(np.random.default_rng(0))


if __name__ == "__main__":
    main()
