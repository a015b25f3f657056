"""The verdict on every window of a cell, for the answers that need more than its maximum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats, in_batches
from msx.methods.common.output import COVERAGE
from msx.methods.common.status import Status
from msx.methods.multiscale.decision import decide
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.sizer import sizer_rows
from msx.methods.noise.refit import gain_table, refit
from msx.methods.windows.intervals import window_directions


def by_window(
    test: Multiscale[Any],
    values: Floats,
    sigma: Doubles | None,
    tables: Tables,
    reduce: Callable[[Arrays], Arrays],
) -> Arrays:
    """Judge every window of a few cells at a time, and keep what `reduce` makes of that."""

    def run(cells: slice) -> Arrays:
        part = None if sigma is None else sigma[cells]
        each = judge_windows(test, values[:, cells], part, tables)
        return reduce(each) | {name: each[name] for name in COVERAGE}

    return in_batches(run, values.shape[1], test.windows.work_per_cell)


def judge_windows(
    test: Multiscale[Any], values: Floats, sigma: Doubles | None, tables: Tables
) -> Arrays:
    """The scan's results, with each window's ``z``, corrected ``score`` and ``directions``."""
    sizer = test.options.correction == "sizer"
    if test.by_row:
        found = _scan_rows(test, values, sigma, tables)
    else:
        found = decide(test.engine, tables[0], test.options.alpha, values, sigma, averages=True)
    if sizer:
        z, offsets, p_values = sizer_rows(test, values, found)
    else:
        # The kernel's own arithmetic, so that these verdicts are exactly those of the maps.
        z = found["psi"] * (1 / np.sqrt(found["lrv"]))[:, None, None]
        offsets = test.windows.corrections[None]
        if test.by_row:
            offsets, p_values = _simulated_rows(test, z, found, tables)
    found["z"], found["score"] = z, np.abs(z) - offsets[..., None]
    if test.by_row:
        found["statistic"] = np.fmax.reduce(found["score"], axis=(1, 2))
        found["p_value"] = np.maximum(np.fmin.reduce(p_values, axis=1), found["least_p"])
        untested = np.isnan(found["statistic"])
        found["critical_value"] = np.where(untested, np.nan, 0)
        found["status"][untested & (found["status"] == Status.TESTED)] = Status.TOO_FEW_VALUES
    rejects = found["score"] > found["critical_value"][:, None, None]
    found["directions"] = window_directions(test.windows, z, rejects)
    return found


def _scan_rows(
    test: Multiscale[Any], values: Floats, sigma: Doubles | None, tables: Tables
) -> Arrays:
    """The kernel averages and the noise fit that stands, with no verdict as yet."""
    engine, known = test.engine, test.options.autocovariance
    if known:
        sigma = np.full(values.shape[1], np.sqrt(2 * sum(known) - known[0]))
    first = engine.scan(values, sigma, averages=True, coefficients=True)
    gains = tables[0].gains if tables else gain_table(test.noise, test.simulation)
    second = refit(engine, gains, values, first, coefficients=True)
    return second.at(test.options.alpha).over(first)


def _simulated_rows(
    test: Multiscale[Any], z: Doubles, found: Arrays, tables: Tables
) -> tuple[Doubles, Doubles]:
    """For each cell and half-width, the critical |z| and the p-value."""
    place = found["ar_sum"], found["gap_share"]
    largest = np.fmax.reduce(np.abs(z), axis=2)
    critical = [each.critical_at(test.options.alpha, *place) for each in tables]
    p_values = [each.p_values(largest[:, row], *place) for row, each in enumerate(tables)]
    return np.column_stack(critical), np.column_stack(p_values)
