"""Measure `breaks`, `band` and `shape_test` on series with gaps.

Run ``python -m benchmarks.validation.wz2007_gaps [runs]``.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

import msx
from benchmarks.report import print_table
from tests.helpers.noise import Doubles, ar1_noise, odd_noises
from tests.helpers.trends import times
from tests.helpers.wz2007 import GAPS, TRENDS, held, with_gaps

LENGTHS = (45, 100, 170)
LOGISTIC, COSINE = TRENDS["logistic"], TRENDS["cosine"]


def alarms(y: Doubles, deriv: int = 0) -> str:
    """The share with a significant break."""
    return f"{msx.break_test(y, deriv=deriv).significant.mean():.3f}"  # type: ignore[arg-type]


def covered(truth: Doubles, y: Doubles) -> str:
    """The coverage, and the median half-width."""
    band = msx.trend_band(y)
    return f"{held(band, truth):.3f} [{np.nanmedian(band.upper - band.trend):.2f}]"


def across(figure: Callable[[Doubles], str], y: Doubles) -> list[str]:
    """A figure for each pattern of gaps."""
    return [figure(with_gaps(y, pattern)) for pattern in GAPS]


def levels(runs: int) -> None:
    """Under AR(1) noise."""
    jumps, slopes, bands = [], [], []
    for n_time, coefficient in product(LENGTHS, (0, 0.25, 0.5)):
        noise, truth = ar1_noise(2 * runs, n_time, coefficient), COSINE(times(n_time))
        label = [n_time, coefficient]
        jumps.append(label + across(alarms, noise))
        slopes.append(label + across(partial(alarms, deriv=1), noise))
        bands.append(label + across(partial(covered, truth), noise[: runs // 2] + truth))
    print_table(["T", "AR(1)", *GAPS], jumps, "False alarms of `breaks`")
    print_table(["T", "AR(1)", *GAPS], slopes, "The same with `deriv=1`")
    print_table(["T", "AR(1)", *GAPS], bands, "Coverage of `band`")


def trends(runs: int) -> None:
    """Under strong trends, smooth or not, in white noise."""
    smooth, jumps, bands = [], [], []
    for n_time in (45, 170):
        u, noise = times(n_time), ar1_noise(runs // 2, n_time, 0)
        steep = {"parabola, 100": 100 * u**2, "sine, 15": 7.5 * np.sin(2 * np.pi * u)}
        steep |= {f"logistic, {height}": height / 2 * LOGISTIC(u) for height in (5, 15, 100)}
        smooth += [[n_time, name, *across(alarms, noise + each)] for name, each in steep.items()]
        for height, at in product((3, 5), (0.3, 0.5)):
            jumps.append([n_time, height, at, *across(alarms, noise + height * (u > at))])
        steep = {"logistic, 100": 50 * LOGISTIC(u), "ramp, 100": 50 * TRENDS["ramp"](u)}
        steep |= {f"step, {height:g}": height * (u > 0.5) for height in (5.0, 100.0)}
        for name, each in steep.items():
            bands.append([n_time, name, *across(partial(covered, each), noise[::2] + each)])
    print_table(["T", "Trend, height", *GAPS], smooth, "False alarms under steep, smooth trends")
    print_table(["T", "Jump", "At u", *GAPS], jumps, "Power of `breaks`")
    print_table(["T", "Trend, height", *GAPS], bands, "Coverage under strong trends")


def odd(runs: int) -> None:
    """Under noise that is not Gaussian AR(1)."""

    def both(y: Doubles) -> str:
        return f"{alarms(y)} / {held(msx.trend_band(y[::4]), np.zeros(1)):.2f}"

    noises = odd_noises(np.random.default_rng(0), 100, runs)
    rows = [[name, *across(both, each.T)] for name, each in noises.items()]
    print_table(["Noise", *GAPS], rows, "False alarms / coverage under odd noise")


def shapes(runs: int) -> None:
    """Rejections of a shape, under a trend that has it and under one that has not."""
    u, noise = times(100), ar1_noise(runs // 4, 100, 0)
    cases = {"linear": (5 * u, 16 * (u - 0.5) ** 2), "increasing": (0 * u, -3 * u)}

    def rates(shape: str, y: Doubles) -> str:
        found = (msx.shape_test(y + m, shape=shape) for m in cases[shape])  # type: ignore[arg-type]
        return " / ".join(f"{each.significant.mean():.2f}" for each in found)

    rows = [[shape, *across(partial(rates, shape), noise)] for shape in cases]
    print_table(["Shape", *GAPS], rows, "False alarms / power of `shape_test`")


def main(runs: int = 2000) -> None:
    """Print every table."""
    for part in (levels, trends, odd, shapes):
        part(runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
