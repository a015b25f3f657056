"""The verdict on every window of a cell, for the answers that need more than its maximum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats, in_batches
from msx.methods.common.output import COVERAGE
from msx.methods.common.status import Status
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.sizer import sizer_rows
from msx.methods.multiscale.verdicts import add_line_verdicts, window_verdicts
from msx.methods.noise.control import Control
from msx.methods.noise.refit import gain_table, refit
from msx.methods.windows.intervals import window_directions


def by_window(
    test: Multiscale[Any],
    values: Floats,
    tables: Tables,
    inputs: Arrays,
    reduce: Callable[[Arrays], Arrays],
) -> Arrays:
    """Judge every window of a few cells at a time, and keep what `reduce` makes of that."""

    def run(cells: slice) -> Arrays:
        own = {name: each[..., cells] for name, each in inputs.items()}
        each = judge_windows(test, values[:, cells], tables, **own)
        return reduce(each) | {name: each[name] for name in COVERAGE}

    return in_batches(run, values.shape[1], test.windows.work_per_cell)


def judge_windows(
    test: Multiscale[Any],
    values: Floats,
    tables: Tables,
    sigma: Doubles | None = None,
    control: Doubles | None = None,
) -> Arrays:
    """The scan's results, with each window's ``z``, corrected ``score`` and ``directions``."""
    alpha, offsets = test.options.alpha, test.windows.corrections[None]
    if test.control and control is not None:
        found = _scan_against(test.control, control, test, values)
    elif test.by_row:
        found = _scan_rows(test, values, sigma, tables)
    else:
        found = window_verdicts(test, values, tables, sigma, averages=True)
    place = (found["place"], 0) if test.control else (found["ar_sum"], found["gap_share"])
    if test.options.correction == "sizer":
        z, offsets, p_values = sizer_rows(test, values, found)
    else:
        # The kernel's own arithmetic, so that these verdicts are exactly those of the maps.
        z = found["psi"] * (1 / np.sqrt(found.get("variances", found["lrv"][:, None])))[..., None]
        if test.by_row:
            largest = np.fmax.reduce(np.abs(z), axis=2).T
            offsets = np.column_stack([each.critical_at(alpha, *place) for each in tables])
            p_values = np.column_stack(
                [each.p_values(row, *place) for each, row in zip(tables, largest, strict=True)]
            )
    found["z"], found["score"] = z, np.abs(z) - offsets[..., None]
    if test.by_row or test.control:
        statistic = found["statistic"] = np.fmax.reduce(found["score"], axis=(1, 2))
        if test.by_row:
            critical, p_value = np.zeros(len(z)), np.fmin.reduce(p_values, axis=1)
        else:
            critical, p_value = (
                tables[0].critical_at(alpha, *place),
                tables[0].p_values(statistic, *place),
            )
        untested = np.isnan(statistic)
        found["p_value"] = np.maximum(p_value, found["least_p"])
        found["critical_value"] = np.where(untested, np.nan, critical)
        found["status"][untested & (found["status"] == Status.TESTED)] = Status.TOO_FEW_VALUES
    rejects = found["score"] > found["critical_value"][:, None, None]
    found["directions"] = window_directions(test.windows, z, rejects)
    return add_line_verdicts(test, values, found)


def _scan_against(
    control: Control, condensed: Doubles, test: Multiscale[Any], values: Floats
) -> Arrays:
    """The kernel averages, and the variance that the control gives each half-width."""
    measured = control.measure(condensed, test.windows.full_weights(), values)
    found = test.engine.scan(values, np.sqrt(measured["variances"][:, -1]), averages=True)
    for name in ("variances", "control_variance_ratio"):
        measured[name][found["status"] != Status.TESTED] = np.nan
    return (
        found | measured | {name: np.zeros(values.shape[1]) for name in ("n_features", "least_p")}
    )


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
