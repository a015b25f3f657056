"""The verdict on each cell, from the noise fit, the order of its values or its line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats, Positions
from msx.methods.common.direction import SIDES, Direction
from msx.methods.common.status import Status
from msx.methods.constants import WHOLE_CORRECTION
from msx.methods.multiscale.decision import decide
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.null.lazy_table import LazyTable
from msx.methods.unfitted.basis import Basis, with_basis
from msx.methods.unfitted.order import fit_allowing_for_ties


def window_verdicts(
    test: Multiscale[Any], values: Floats, tables: Tables, sigma: Doubles | None, averages: bool
) -> Arrays:
    """Run `decide`, and the order test on the cells with many ties. ``basis`` says which stands."""
    if test.too_short_to_fit:  # the scan then only counts the values
        n_cells = values.shape[1]
        found = test.engine.scan(values, np.ones(n_cells), averages=averages)
        return with_basis(found) | {
            "p_value": np.full(n_cells, np.nan),
            "n_features": np.zeros(n_cells, np.int32),
        }

    def fit(values: Floats, table: LazyTable) -> Arrays:
        return with_basis(decide(test.engine, table, test.options.alpha, values, sigma, averages))

    if not test.tests_order:
        return fit(values, tables[0])
    return test.order_test.over(values, fit_allowing_for_ties(fit, values, tables[0]), averages)


def add_line_verdicts(test: Multiscale[Any], values: Floats, found: Arrays) -> Arrays:
    """Let the line test judge the window over the whole record, in the cells that it is for."""
    if (line := test.line_test) is None:
        return found
    cells, own = line.judge(values, line.admit(values, found))
    score, critical = (
        each - WHOLE_CORRECTION for each in (np.abs(own["z"]), own["critical_value"])
    )
    rejects, unfitted = score > critical, found["status"][cells] != Status.TESTED
    fit_rejects = found["statistic"][cells] > found["critical_value"][cells]
    sides = np.where(own["z"] > 0, Direction.INCREASE, Direction.DECREASE) * rejects
    if "directions" in found:
        _judge_whole_window(test, found, cells, own["z"], score, sides, unfitted)
    else:
        _add_whole_interval(test.n_time, found, cells, sides)

    stands = ~fit_rejects & (rejects | ~(found["p_value"][cells] <= own["p_value"]))
    found["statistic"][cells[stands]] = score[stands]
    found["critical_value"][cells[stands]] = critical[stands]
    found["basis"][cells[stands]] = Basis.STRAIGHT_LINE
    found["p_value"][cells] = np.fmin(found["p_value"][cells], own["p_value"])
    found["lrv"][cells[unfitted]] = own["lrv"][unfitted]
    found["status"][cells] = Status.TESTED
    return found


def _judge_whole_window(
    test: Multiscale[Any],
    found: Arrays,
    cells: Positions,
    z: Doubles,
    score: Doubles,
    sides: Positions,
    unfitted: NDArray[np.bool_],
) -> None:
    column = test.windows.whole_column
    for name in "z", "score":
        found[name][cells[unfitted]] = np.nan
    open_ = found["directions"][cells, -1, column] == Direction.NONE
    for name, each in ("z", z), ("score", score), ("directions", sides):
        found[name][cells[open_], -1, column] = each[open_]


def _add_whole_interval(n_time: int, found: Arrays, cells: Positions, sides: Positions) -> None:
    """The whole record is a minimal interval only where no other has its direction."""
    for way, side in SIDES.items():
        own = cells[(sides == side) & np.isnan(found[f"{way}_start"][cells])]
        found[f"{way}_start"][own] = 0
        found[f"{way}_end"][own] = found[f"{way}_by"][own] = n_time - 1
    up, down = (~np.isnan(found[f"{way}_start"][cells]) for way in SIDES)
    found["direction"][cells] = np.select(
        [up & down, up, down],
        [Direction.BOTH, *SIDES.values()],
        np.nan_to_num(found["direction"][cells]),
    )
