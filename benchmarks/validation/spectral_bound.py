"""How often the 95% `distance_upper` of the spectral test covers, and how high it lies."""

from collections.abc import Mapping

import numpy as np

from benchmarks.report import print_table
from tests.helpers.misfits import HELD_OUT, OUT_OF_REACH, TUNED_ON, Misfit

RUNS = {60: 400, 240: 200, 1024: 60}
LONG, LONG_RUNS = 8192, 40
IN_LONG_RECORDS = (
    "AR(1) 0.5",
    "AR(2) 0, 0.5",
    "AR(2) 0, 0.9",
    "White plus 0.3 x AR(1) 0.95",
    "AR(2) 0, 0.6 cos(2 pi u)",
    "AR(2) 1.4, -0.8",
)


def _measure(case: Misfit, n_time: int, runs: int, statistic: str) -> tuple[float, float]:
    """Return the share of the bounds that reach the true distance, and their median."""
    bounds = case.bounds(n_time, runs, statistic=statistic)
    return float(np.mean(bounds >= case.distance(statistic))), float(np.median(bounds))


def _print_coverage(title: str, cases: Mapping[str, Misfit], statistic: str) -> None:
    rows = []
    for name, case in cases.items():
        found = (_measure(case, n_time, runs, statistic) for n_time, runs in RUNS.items())
        cells = (f"{share:.2f} ({median:.3g})" for share, median in found)
        rows.append([name, f"{case.distance(statistic):.3g}", *cells])
    header = ["Series", "True distance", *(f"T = {n}" for n in RUNS)]
    print_table(header, rows, f"{title}, {statistic}: coverage (median bound)")


def _print_long_records() -> None:
    rows = []
    for name in IN_LONG_RECORDS:
        case = (TUNED_ON | HELD_OUT)[name]
        share, median = _measure(case, LONG, LONG_RUNS, "relative")
        rows.append([name, f"{case.distance():.3g}", f"{share:.2f} ({median:.3g})"])
    print_table(["Series", "True distance", f"T = {LONG}"], rows, "Long records, relative")


def _print_normal_calibration(runs: int = 1000) -> None:
    rows, lengths = [], (*RUNS, LONG)
    for name in ("AR(2) 0, 0.2", "AR(2) 0, 0.5"):
        case = TUNED_ON[name]
        bounds = (case.bounds(n_time, runs, calibration="normal") for n_time in lengths)
        rows.append([name, *(f"{np.mean(each >= case.distance()):.2f}" for each in bounds)])
    print_table(["Series", *(f"T = {n}" for n in lengths)], rows, "Coverage of the paper's bound")


def main() -> None:
    """Print the tables."""
    for statistic in ("relative", "absolute"):
        _print_coverage("Tuned on", TUNED_ON, statistic)
        _print_coverage("Held out", HELD_OUT, statistic)
    _print_coverage("Out of reach", OUT_OF_REACH, "relative")
    _print_long_records()
    _print_normal_calibration()


if __name__ == "__main__":
    main()
