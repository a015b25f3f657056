"""False alarms, power and cost of comparing and clustering trends.

Run from the repository's root: ``python -m benchmarks.validation.comparison``.
"""

import time

import numpy as np

import msx
from benchmarks.memory import peak_megabytes
from benchmarks.report import print_table
from tests.helpers.noise import Doubles
from tests.helpers.series_sets import (
    NULL_CASES,
    SHAPES,
    noise,
    one_steeper,
    recovered,
    rising,
    shape,
    three_groups,
    with_gaps,
)


def _rejected(values: Doubles, **options: str) -> str:
    return f"{msx.compare_trends(values, **options).significant.mean():.3f}"


def _print_rates(runs: int) -> None:
    sizes = [
        (max(1, int(runs * share)), n_series, n_time)
        for n_time in (60, 250)
        for n_series, share in ((2, 4), (15, 1), (50, 0.4))
    ]
    header = ["", *(f"T = {n_time}, n = {n_series}" for _, n_series, n_time in sizes)]
    rows = [["Runs", *(size[0] for size in sizes)]]
    rows += [[name, *(_rejected(case(*s)) for s in sizes)] for name, case in NULL_CASES.items()]
    rows += [["AR(1) 0.25, published", *(_rejected(rising(*s), method="published") for s in sizes)]]
    print_table(header, rows, "False alarms at 5%")
    rows = [
        [method, *(_rejected(one_steeper(*size), method=method) for size in sizes)]
        for method in ("calibrated", "published")
    ]
    rows += [["calibrated, with gaps", *(_rejected(with_gaps(one_steeper(*s))) for s in sizes)]]
    print_table(header, rows, "Power")


def _print_shapes(runs: int) -> None:
    sizes = [(n_time, size) for n_time in (60, 250) for size in (2, 4, 10, 20)]
    header = ["", *(f"T = {n_time}, range {size}" for n_time, size in sizes)]
    rows = [
        [name, *(f"{recovered(three_groups(runs, t, name, size)):.2f}" for t, size in sizes)]
        for name in SHAPES
    ]
    print_table(header, rows, "Three groups of five recovered exactly")
    rows = []
    for name in SHAPES:
        pairs = [(noise(5 * runs, 2, t), size * shape(name, t)) for t, size in sizes]
        found = [msx.compare_trends(y[:, 0] + trend, reference=y[:, 1]) for y, trend in pairs]
        rows.append([name, *(f"{each.significant.mean():.2f}" for each in found)])
    print_table(header, rows, "Power against a reference")


def large_run(intervals: bool) -> None:
    """Cluster 1,000 series of 170 steps, in four groups."""
    groups = np.arange(1000) % 4
    values = noise(1, 1000, 170)[0] + 10 * groups[:, None] * shape("line", 170)
    if not np.array_equal(msx.cluster_trends(values, intervals=intervals).cluster, groups):
        raise SystemExit("the four groups were not recovered")


def print_cost() -> None:
    """Time `large_run` in a fresh process, with its imports and its null table."""
    rows = []
    for intervals in (False, True):
        code = f"from benchmarks.validation.comparison import large_run; large_run({intervals})"
        start = time.perf_counter()
        peak = peak_megabytes("-c", code)
        rows.append([intervals, f"{time.perf_counter() - start:.0f}", peak])
    print_table(["intervals", "Seconds", "Peak MB"], rows, "1,000 series of 170 steps")


def main(runs: int = 1000) -> None:
    """Print every table."""
    _print_rates(runs)
    _print_shapes(max(1, runs // 5))


if __name__ == "__main__":
    main()
