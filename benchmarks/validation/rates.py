"""The coverage of `rates`: of all periods at once, and of a given one."""

import os
from pathlib import Path

import numpy as np

from benchmarks.report import print_table
from tests.helpers.noise import ar_noise, hard_noises, odd_noises
from tests.helpers.rates import all_covered, each_covered
from tests.helpers.trends import trend_shapes
from tests.helpers.unfitted_series import annual_difference

RUNS = 4000


def _both(noise: np.ndarray) -> str:
    each = each_covered(noise)
    return f"{all_covered(noise):.3f} ({each.min():.3f} to {each.max():.3f})"


def main() -> None:
    """Print every table."""
    rng, lengths = np.random.default_rng(0), (30, 45, 75, 170)
    rows = [
        [a, *(_both(ar_noise(rng, n, RUNS, a)) for n in lengths)] for a in (0, 0.3, 0.5, 0.7, 0.9)
    ]
    print_table(["AR(1)", *(f"{n} years" for n in lengths)], rows, "Under a line")

    rows = []
    for n in (45, 110):
        rows.append([n])
        for coefficient in (0, 0.5, 0.7):
            noise = ar_noise(rng, n, RUNS // 2, coefficient)
            least, name, height = min(
                (all_covered(noise, height * shape), name, height)
                for name, shape in trend_shapes(n).items()
                for height in (4, 10, 20, 100)
            )
            rows[-1].append(f"{least:.2f} ({name} of {height})")
    print_table(["Years", "AR(1) 0", "AR(1) 0.5", "AR(1) 0.7"], rows, "The worst of the shapes")

    noises = [odd_noises(rng, n, RUNS) | hard_noises(rng, n, RUNS) for n in (45, 110)]
    rows = [[name, *(f"{all_covered(each[name]):.2f}" for each in noises)] for name in noises[0]]
    print_table(["Noise", "45 years", "110 years"], rows, "Other noise")

    if folder := os.environ.get("MSX_REFERENCE_DIR"):
        noise = annual_difference(Path(folder, "data"))
        parts = {
            "All 110 years": noise,
            "First 45": noise[:45],
            "Middle 45": noise[32:77],
            "Last 45": noise[-45:],
        }
        print_table(list(parts), [[*map(_both, parts.values())]], "Real noise")


if __name__ == "__main__":
    main()
