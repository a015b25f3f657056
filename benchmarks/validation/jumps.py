"""Bends, several jumps, and the band and shapes at them, planted in real noise."""

import os
from pathlib import Path

import numpy as np

import msx
from benchmarks.report import print_table
from tests.helpers.noise import Doubles, ar1_noise
from tests.helpers.planted_changes import STAIRCASES, T, bend, counted_and_covered, steps
from tests.helpers.unfitted_series import annual_difference
from tests.helpers.wz2007 import held


def several(noise: Doubles) -> None:
    rows = []
    for name, jumps in STAIRCASES.items():
        found = msx.break_test(noise + steps(jumps), max_breaks=5)
        rates = found.significant.mean(), *counted_and_covered(found, jumps)
        rows.append([name, *(f"{each:.2f}" for each in rates)])
    print_table(
        ["Jumps", "Significant", "Counted and dated", "Coverage of the dates"], rows, "Jumps"
    )
    nulls = {
        "Real noise": noise,
        "AR(1) 0.7": ar1_noise(len(noise), T, 0.7),
        "AR(1) 0.9": ar1_noise(len(noise), T, 0.9),
        "A line": noise + np.arange(T) / 10,
        "A bend of 6": noise + 6 * bend(55),
    }
    rates = (msx.break_test(y, max_breaks=5).significant.mean() for y in nulls.values())
    print_table(list(nulls), [[f"{each:.3f}" for each in rates]], "False alarms")


def bends(noise: Doubles) -> None:
    rows = []
    for corner in (15, 25, 45, 65, 85, 95):
        rows.append([corner])
        for rise in (3, 6, 20):
            found = msx.break_test(noise + rise * bend(corner), deriv=1)
            sizes = found.break_size[found.significant] / (rise / min(corner, T - 1 - corner))
            figures = found.significant.mean(), np.mean(sizes < 0), np.median(sizes)
            rows[-1].append("{:.2f}, {:.3f}, {:.2f}".format(*figures))
    print_table(["Corner", "Rise of 3", "Rise of 6", "Rise of 20"], rows, "Bends")


def bands(noise: Doubles) -> None:
    heights = (0, 1, 2, 3, 4, 6, 20)
    truths = (steps({50: height}) for height in heights)
    row = [f"{held(msx.trend_band(noise + truth), truth):.3f}" for truth in truths]
    print_table(["Step", *heights], [["Coverage", *row]], "The band at a step")


def main() -> None:
    """Print every table."""
    if not (folder := os.environ.get("MSX_REFERENCE_DIR")):
        print("These tables need MSX_REFERENCE_DIR.\n")
        return
    noise = annual_difference(Path(folder, "data")).T
    noise /= noise.std(axis=1, keepdims=True)
    several(noise)
    bends(noise)
    bands(noise[::3])


if __name__ == "__main__":
    main()
