"""Khismatullina and Vogt's simulations, rerun: the 2019 paper's tables and the 2018 slides'."""

from collections.abc import Iterable

import numpy as np

from benchmarks.report import beside, print_table
from tests.helpers import kv2019_printed as printed
from tests.helpers.kv2019 import (
    ALPHAS,
    agrees,
    broken_line_p,
    estimator_errors,
    first_grid,
    known_noise,
    p_values,
)
from tests.helpers.noise import CENTRAL_ENGLAND, Doubles, ar_noise
from tests.helpers.trends import rescaled_time

MODERATE = (-0.5, -0.25, 0.25, 0.5)
LEVELS_NOTE = "alpha = 0.01 / 0.05 / 0.1"


def cell(
    p: Doubles, theirs: Iterable[float], alphas: Iterable[float] = ALPHAS, drawn: bool = True
) -> str:
    """Our rates at some levels beside the printed ones."""
    rates = [(np.mean(p <= alpha), x, alpha) for x, alpha in zip(theirs, alphas, strict=True)]
    return " / ".join(beside(r, x, agrees(r, len(p), x, a if drawn else None)) for r, x, a in rates)


def sizes(rng: np.random.Generator, runs: int) -> None:
    rows = [
        [
            n,
            *(
                cell(p_values(ar_noise(rng, n, runs, a), grid=first_grid(n), ar_order=1), x)
                for a, x in zip(MODERATE, row, strict=True)
            ),
        ]
        for n, row in zip((250, 500, 1000), printed.TABLE_1, strict=True)
    ]
    print_table(["T", *MODERATE], rows, f"Table 1: size, {LEVELS_NOTE}")
    rows = []
    for k, n in enumerate((250, 500, 1000, 2000, 3000, 4000, 5000)):
        ps = [
            p_values(ar_noise(rng, n, runs, a), grid=first_grid(n), ar_order=1, q=50)
            for a in (-0.9, 0.9)
        ]
        rows.append([n, *(cell(p, printed.TABLE_2[:, j, k]) for j, p in enumerate(ps))])
    print_table(["T", -0.9, 0.9], rows, f"Table 2: size, {LEVELS_NOTE}")


def corrections(rng: np.random.Generator, runs: int) -> None:
    names, rows = ("additive", "none", "rowwise", "sizer"), []
    for n, row in zip((250, 500, 1000), printed.TABLE_3, strict=True):
        for a, theirs in zip((-0.5, 0.5), row, strict=True):
            y = ar_noise(rng, n, runs, a)
            ps = {name: known_noise(y, a, first_grid(n), name) for name in names}
            cells = [
                cell(ps[k], [x], [0.05], k != "sizer") for k, x in zip(names, theirs, strict=True)
            ]
            rows.append([n, a, *cells])
    print_table(["T", "AR(1)", *names], rows, "Table 3: size by correction, alpha = 0.05")


def broken_lines(rng: np.random.Generator, runs: int) -> None:
    noises, rows = (*MODERATE, CENTRAL_ENGLAND), []
    for slope, table in zip((0, 1.5, 2, 2.5), (printed.TABLE_11, *printed.TABLE_12), strict=True):
        for n, row in zip((250, 350, 500), table, strict=True):
            pairs = zip(noises, row, strict=True)
            rows.append(
                [slope, n, *(cell(broken_line_p(rng, n, runs, a, slope), x) for a, x in pairs)]
            )
    title = f"Tables 11 (slope 0) and 12: size and power, {LEVELS_NOTE}"
    print_table(["Slope", "T", *MODERATE, "AR(2)"], rows, title)


def against_sizer(rng: np.random.Generator, runs: int) -> None:
    slopes, rows = ((0, 0), (1, 2), (1.25, 2.25), (1.5, 2.5)), []
    for pair, table in zip(slopes, (printed.TABLE_13, *printed.TABLE_14), strict=True):
        for n, row in zip((250, 350, 500), table, strict=True):
            for a, slope, theirs in zip((-0.25, 0.25), pair, row, strict=True):
                y = ar_noise(rng, n, runs, a) + slope * rescaled_time(n)
                ours, sizer = (known_noise(y, a, "kv2019", name) for name in ("additive", "sizer"))
                rows.append(
                    [slope, n, a, cell(ours, theirs[:, 0]), cell(sizer, theirs[:, 1], drawn=False)]
                )
    title = f"Tables 13 (slope 0) and 14: size and power, {LEVELS_NOTE}"
    print_table(["Slope", "T", "AR(1)", "Multiscale", "SiZer"], rows, title)


def estimators(rng: np.random.Generator, runs: int) -> None:
    rows = []
    for strength in (1, 10):
        for a in (-0.95, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 0.95):
            errors = estimator_errors(rng, runs, a, strength).values()
            cells = [
                f"{x:.4f} / {np.log(lrv):.1f}" + (f" [{bad:.2f}]" if bad >= 0.005 else "")
                for x, lrv, bad in errors
            ]
            rows.append([strength, a, *cells])
    title = "Section 5.4: MSE of the coefficient / log MSE of the long-run variance [non-causal]"
    print_table(["Trend", "AR(1)", "kv", "hvk", "Oracle"], rows, title)


def slides(rng: np.random.Generator, runs: int) -> None:
    options, rows = {"grid": "kv2019", "estimator": "hvk", "ar_order": 1}, []
    for n, theirs in zip((250, 350, 500, 1000), printed.SLIDES, strict=True):
        rows.append([n, cell(p_values(ar_noise(rng, n, runs, 0.25), **options), theirs)])
    print_table(["T", "Size"], rows, f"The slides' Table 1, {LEVELS_NOTE}")


def main(runs: int = 2000) -> None:
    """Print every table, from `runs` series for each rate."""
    for seed, part in enumerate(
        (sizes, corrections, broken_lines, against_sizer, estimators, slides)
    ):
        part(np.random.default_rng(seed), runs)


if __name__ == "__main__":
    main()
