"""Reproduce Wu and Zhao (2007), and measure the defaults of `breaks`, `band` and `shape_test`.

Run ``python -m benchmarks.validation.wz2007 [runs]``. The applications need MSX_REFERENCE_DIR.
"""

import os
import sys
from itertools import product
from pathlib import Path

import numpy as np

import msx
from benchmarks.report import beside, print_table, rate_beside
from msx.methods.band.bandwidth import plug_in_width
from tests.helpers.noise import ar1_noise
from tests.helpers.scoreboard import coverage
from tests.helpers.trends import times
from tests.helpers.wz2007 import TABLE_2, THETAS, TRENDS, limit_excess, threshold_noise


def section_6(runs: int) -> None:
    """Table 1, the sizes of section 6.1 and Table 2."""
    sigmas, sizes = [], []
    for (theta, sigma), size in zip(THETAS.items(), (0.049, 0.047, 0.048, 0.032), strict=True):
        series = sigma * threshold_noise(10, 100_000, theta)
        ours = np.sqrt(msx.long_run_variance(series, estimator="block_rms", block_length=47).lrv)
        sigmas.append(beside(ours.mean(), sigma, abs(ours.mean() / sigma - 1) < 0.05, 2))
        found = msx.break_test(threshold_noise(10 * runs, 200, theta), sigma=1, method="published")
        sizes.append(rate_beside(found.significant.mean(), 10 * runs, size, 40_000))
    rows = [["Long-run standard deviation", *sigmas], ["False alarms of D*", *sizes]]
    print_table(["theta", *THETAS], rows, "Table 1 and section 6.1")

    truth, rows = TRENDS["cosine"](times(200)), []
    series = [truth + threshold_noise(2 * runs, 200, theta) for theta in THETAS]
    for bandwidth, (quantile, bias, *printed) in TABLE_2.items():
        options = {"sigma": 1, "method": "published", "bandwidth": bandwidth, "n_sim": 100_000}
        exact = msx.trend_band(truth, **options)
        margin, error = exact.upper[0] - exact.trend[0], np.abs(exact.trend - truth).max()
        row = [f"{bandwidth:.2f}", beside(margin, quantile, abs(margin / quantile - 1) <= 0.02)]
        row.append(beside(error, bias, abs(error - bias) <= 0.01))
        for each, theirs in zip(series, printed, strict=True):
            ours = coverage(msx.trend_band(each, **options), truth)
            row.append(beside(ours, theirs, abs(ours - theirs) <= 0.02))
        rows.append(row)
    print_table(["b", "Quantile", "Bias", *(f"theta {t}" for t in THETAS)], rows, "Table 2")


def section_7(folder: Path) -> None:
    """The Nile and the global temperature."""
    nile, hadcrut = (
        np.loadtxt(folder / "data" / name, delimiter=",", skiprows=1)[:, -1]
        for name in ("nile_1871-1970.csv", "hadcrut_global_monthly_1856-2000.csv")
    )
    rows = []
    for name, series, block in (("Nile", nile, 9), ("HadCRUT", hadcrut, 36)):
        published = {"method": "published", "block_length": block}
        for options in (published, {}, *[published | {"deriv": 1}] * (name == "HadCRUT")):
            found = msx.break_test(series, **options)
            figures = [found.statistic * found.lrv**0.5, found.lrv**0.5, found.critical_value]
            figures += [found.p_value, found.break_time, found.break_size]
            labels = [
                name + ", slope" * ("deriv" in options),
                found.settings["method"],
                found.settings["window"],
            ]
            rows.append(labels + [f"{float(each):.4g}" for each in figures])
    header = ["D*", "sigma", "Critical value", "p", "Position", "Size"]
    print_table(["Series", "Method", "Window", *header], rows, "Section 7: breaks")

    kinds, rows = ("block_mean", "block_median", "block_rms"), []
    for name, series, block, printed in (
        ("Nile", nile, 9, (176, 162, 194)),
        ("HadCRUT", hadcrut, 36, (0.45, 0.45, 0.44)),
    ):
        fits = (msx.long_run_variance(series, estimator=k, block_length=block) for k in kinds)
        rows.append(
            [name, *(f"{fit.lrv**0.5:.3g} ({x})" for fit, x in zip(fits, printed, strict=True))]
        )
    print_table(["Series", *kinds], rows, "Section 7: sigma")

    shapes, rows = ("linear", "quadratic", "increasing"), []
    for options in ({"method": "published", "block_length": 36}, {}):
        tests = [msx.shape_test(hadcrut, shape=s, bandwidth=0.04, **options) for s in shapes]
        figures = [tests[0].lrv ** 0.5, *(each.p_value for each in tests)]
        rows.append([tests[0].settings["method"], *(f"{float(each):.3f}" for each in figures)])
    rows.append(["the paper", 0.44, 0.008, 0.15, 0.55])
    print_table(["Method", "sigma", *shapes], rows, "Section 7.2: p-values of shapes")
    plug_in = plug_in_width(hadcrut[None]).item() / len(hadcrut)
    chosen = msx.trend_band(hadcrut, method="published", block_length=36).bandwidth
    print(f"Plug-in bandwidth {plug_in:.4f} (0.0124); widened, {chosen:.3f} (0.04).\n")


def default_breaks(runs: int) -> None:
    """False alarms under continuous trends, and power."""
    names, alarms, powers = list(TRENDS)[:-1], [], []
    for n_time in (30, 60, 100, 200):
        u = times(n_time)
        for coefficient in (0, 0.25, 0.5, 0.9):
            noise = ar1_noise(5 * runs, n_time, coefficient)
            rates = [msx.break_test(noise + TRENDS[name](u)).significant.mean() for name in names]
            rates.append(msx.break_test(noise, deriv=1).significant.mean())
            rates.append(msx.break_test(noise, method="published").significant.mean())
            alarms.append([n_time, coefficient, *(f"{rate:.3f}" for rate in rates)])
            if coefficient not in (0, 0.5):
                continue
            step = u > 0.4
            jumps = [step, 2 * step, 3 * step, 3 * (u > 0.3) + 2.5 * TRENDS["ramp"](u)]
            rates = [msx.break_test(noise + jump).significant.mean() for jump in jumps]
            rates.append(
                msx.break_test(noise + TRENDS["steep ramp"](u), deriv=1).significant.mean()
            )
            powers.append([n_time, coefficient, *(f"{rate:.2f}" for rate in rates)])
    header = ["T", "AR(1)", *names, "none, deriv=1", "none, published"]
    print_table(header, alarms, "False alarms of breaks")
    header = ["T", "AR(1)", "jump 1", "jump 2", "jump 3", "jump 3 on a ramp", "steep ramp, deriv=1"]
    print_table(header, powers, "Power of breaks")


def extreme_value_limit(runs: int) -> None:
    """How far the limit's critical values lie above the simulated ones, with sigma known."""
    lengths, rows = (50, 100, 200, 500, 1000, 4000), []
    windows = {
        "default": lambda n: {},
        "default as published": lambda n: {"method": "published"},
        "5, as published": lambda n: {"method": "published", "window": 5},
        "T/10, as published": lambda n: {"method": "published", "window": n // 10},
        "T/3, as published": lambda n: {"method": "published", "window": n // 3},
    }
    for overlapping, (name, window) in product((True, False), windows.items()):
        rows.append([overlapping, name])
        for n in lengths:
            options = {"overlapping": overlapping, **window(n)}
            pair = (limit_excess(n, 10 * runs, deriv=deriv, **options) for deriv in (0, 1))
            rows[-1].append(" / ".join(f"{excess:.0f}" for excess in pair))
    title = "The extreme-value critical value's excess in percent: level / slope"
    print_table(["Overlapping", "Window", *(f"T = {n}" for n in lengths)], rows, title)


def default_band(runs: int) -> None:
    """Coverage, with the median half-width in brackets."""
    names, rows = ("none", "logistic", "cosine", "steep ramp"), []
    for n_time in (40, 100, 200):
        for coefficient in (0, 0.25, 0.5, 0.8):
            noise, row = ar1_noise(runs // 2, n_time, coefficient), []
            cases = [(name, "calibrated") for name in names] + [("cosine", "published")]
            for name, method in cases:
                truth = TRENDS[name](times(n_time))
                band = msx.trend_band(noise + truth, method=method)
                margin = np.nanmedian(band.upper - band.trend)
                row.append(f"{coverage(band, truth):.3f} [{margin:.2f}]")
            rows.append([n_time, coefficient, *row])
    print_table(["T", "AR(1)", *names, "cosine, published"], rows, "Coverage of band")


def default_shapes(runs: int) -> None:
    """Rejections of each shape, under a trend that has it and under one that has not."""
    rows = []
    for n_time in (100, 200):
        u = times(n_time)
        cases = {
            "constant": (0 * u, 3 * u),
            "linear": (5 * u, 16 * (u - 0.5) ** 2),
            "quadratic": (16 * (u - 0.5) ** 2, 3 * np.sin(2 * np.pi * u)),
            "increasing": (0 * u, -3 * u),
            "decreasing": (-TRENDS["steep ramp"](u), 3 * u),
        }
        for coefficient in (0, 0.5):
            noise, row = ar1_noise(runs // 4, n_time, coefficient), []
            for shape, trends in cases.items():
                rates = [msx.shape_test(noise + m, shape=shape).significant.mean() for m in trends]
                row.append(f"{rates[0]:.3f} / {rates[1]:.2f}")
            rows.append([n_time, coefficient, *row])
    print_table(["T", "AR(1)", *cases], rows, "False alarms / power of shape_test")


def main(runs: int = 2000) -> None:
    """Print every table."""
    section_6(runs)
    if folder := os.environ.get("MSX_REFERENCE_DIR"):
        section_7(Path(folder))
    default_breaks(runs)
    extreme_value_limit(runs)
    default_band(runs)
    default_shapes(runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
