"""The answers of a multiscale test on a (time, cell) matrix: maps, periods, intervals, windows."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats, check_result_size, in_batches
from msx.methods.common.status import Status
from msx.methods.multiscale.decision import decide
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.sizer import sizer_rows
from msx.methods.multiscale.span import answer_spans
from msx.methods.noise import refit as features
from msx.methods.noise.engine import TIMES
from msx.methods.null.null_table import reconcile
from msx.methods.windows import intervals

MAPS = (
    "statistic",
    "critical_value",
    "p_value",
    "significant",
    "direction",
    *TIMES,
    "slope",
    "lrv",
    "ar_order",
    "ar_sum",
    "n_outliers",
    "n_features",
    "n_valid",
    "status",
)

MAX_TABLE_SERIES = 1000


def maps(test: Multiscale, values: Floats, sigma: Doubles | None, tables: Tables) -> Arrays:
    """The `MAPS`, with times as positions and the slope per step."""
    if test.by_row:
        found = _by_window(test, values, sigma, tables, lambda each: _row_maps(test, each))
    else:
        found = decide(test.engine, tables[0], test.options.alpha, values, sigma)
    found["significant"] = found["statistic"] > found["critical_value"]
    reconcile(found["p_value"], found["significant"], test.options.alpha)
    for span, part in answer_spans(maps, test, values, sigma, found):
        for name, each in part.items():
            found[name][span.cells] = each + span.starts if name in TIMES else each
    return {name: found[name] for name in MAPS}


def periods(test: Multiscale, values: Floats, sigma: Doubles | None, tables: Tables) -> Arrays:
    """(cell, time) unions of the minimal intervals."""

    def reduce(each: Arrays) -> Arrays:
        sides = {"increasing": intervals.INCREASE, "decreasing": intervals.DECREASE}
        return {
            name: intervals.union(intervals.minimal_ends(test.windows, each["directions"], side))
            for name, side in sides.items()
        } | {"status": each["status"]}

    found = _by_window(test, values, sigma, tables, reduce)
    for span, part in answer_spans(periods, test, values, sigma, found):
        for name, each in part.items():
            found[name][span.steps] = each
    return found


def windows(test: Multiscale, values: Floats, sigma: Doubles | None, tables: Tables) -> Arrays:
    """(cell, half-width, centre) evidence."""

    def reduce(each: Arrays) -> Arrays:
        direction = np.where(np.isnan(each["z"]), np.float32("nan"), each["directions"])
        return {"z": each["z"], "direction": direction, "status": each["status"]}

    found, plan = _by_window(test, values, sigma, tables, reduce), test.windows
    for span, part in answer_spans(windows, test, values, sigma, found):
        n_rows, n_columns = span.test.grid.shape
        columns = np.searchsorted(plan.centres, span.starts)[:, None, None] + np.arange(n_columns)
        place = span.cells[:, None, None], np.arange(n_rows)[:, None], columns
        for name, each in part.items():
            found[name][place] = each[:, :n_rows]
            if (whole := span.test.windows.whole_column) is not None:
                found[name][span.cells, -1, plan.whole_column] = each[:, -1, whole]
    return found


def check_windows_size(test: Multiscale, n_cells: int) -> None:
    """Refuse `windows` on more cells than fit in one piece."""
    per_cell = 12 * math.prod(test.windows.shape)
    remedy = (
        f"it takes {per_cell:,} bytes for each of {n_cells:,} cells. Select fewer cells, chunk "
        "the input more finely in space, or use `periods`"
    )
    check_result_size("windows", n_cells * per_cell, remedy)


def check_table_size(n_cells: int) -> None:
    """Refuse a table of intervals for a whole map."""
    if n_cells > MAX_TABLE_SERIES:
        raise ValueError(
            f"a table of intervals is for at most {MAX_TABLE_SERIES:,} series, and there are "
            f"{n_cells:,}; select some, or use `periods` for a map"
        )


def table(
    test: Multiscale, values: Floats, sigma: Doubles | None, tables: Tables, minimal: bool
) -> Arrays:
    """The intervals, one entry each, and then each cell's ``status``."""
    size = 32 * math.prod(test.windows.shape) * values.shape[1]
    check_result_size("intervals", size, "select fewer series, or use `periods`")
    each = _judge(test, values, sigma, tables)
    parts = [intervals.tabulate(test.windows, each["directions"], each["score"], minimal)]
    for span, part in answer_spans(partial(table, minimal=minimal), test, values, sigma, each):
        edges = {edge: part[edge] + span.starts[part["cell"]] for edge in ("start", "end")}
        parts.append(part | edges | {"cell": span.cells[part["cell"]]})
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(rows["cell"], kind="stable")
    return {name: column[order] for name, column in rows.items()} | {"status": each["status"]}


def _by_window(
    test: Multiscale,
    values: Floats,
    sigma: Doubles | None,
    tables: Tables,
    reduce: Callable[[Arrays], Arrays],
) -> Arrays:
    """Judge every window of a few cells at a time, and keep what `reduce` makes of that."""

    def run(cells: slice) -> Arrays:
        part = None if sigma is None else sigma[cells]
        return reduce(_judge(test, values[:, cells], part, tables))

    return in_batches(run, values.shape[1], test.windows.work_per_cell)


def _judge(test: Multiscale, values: Floats, sigma: Doubles | None, tables: Tables) -> Arrays:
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
    found["directions"] = intervals.window_directions(test.windows, z, rejects)
    return found


def _scan_rows(test: Multiscale, values: Floats, sigma: Doubles | None, tables: Tables) -> Arrays:
    """The kernel averages and the noise fit that stands, with no verdict as yet."""
    engine, known = test.engine, test.options.autocovariance
    if known:
        sigma = np.full(values.shape[1], np.sqrt(2 * sum(known) - known[0]))
    first = engine.scan(values, sigma, averages=True, coefficients=True)
    gains = tables[0].gains if tables else features.gain_table(test.noise, test.simulation)
    second = features.refit(engine, gains, values, first, coefficients=True)
    return second.at(test.options.alpha).over(first)


def _simulated_rows(
    test: Multiscale, z: Doubles, found: Arrays, tables: Tables
) -> tuple[Doubles, Doubles]:
    """For each cell and half-width, the critical |z| and the p-value."""
    place = found["ar_sum"], found["gap_share"]
    largest = np.fmax.reduce(np.abs(z), axis=2)
    critical = [each.critical_at(test.options.alpha, *place) for each in tables]
    p_values = [each.p_values(largest[:, row], *place) for row, each in enumerate(tables)]
    return np.column_stack(critical), np.column_stack(p_values)


def _row_maps(test: Multiscale, each: Arrays) -> Arrays:
    each |= intervals.summarise(test.windows, each["directions"])
    tested = each["status"] == Status.TESTED
    each["direction"] = np.where(tested, each["direction"], np.nan).astype(np.float32)
    return {name: each[name] for name in MAPS if name != "significant"}
