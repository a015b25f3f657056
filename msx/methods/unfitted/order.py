"""A test on the order of the values, for series that have one value in many steps.

Lost sea ice, counts that start from zero and yes-or-no series leave no noise to fit. Their ranks
have a variance that no reordering changes, so a strong trend cannot hide itself. The windows are
laid over those ranks, and judged against persistent noise that is cut off to have as many ties.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats, Positions, in_batches, some_cells
from msx.methods.common.status import Status
from msx.methods.constants import (
    FEWEST_DRAWS,
    FEWEST_UNTIED,
    FIT_BESIDE_ORDER,
    MANY_TIES,
    ORDER_ALONE,
    ORDER_BESIDE_FIT,
    ORDER_NOISES,
    RANK_SIGMA,
    TIE_SHARES,
    TIE_WIDTH,
)
from msx.methods.noise.engine import EQUAL, FEWEST_SIMULATED, VERDICT, Engine
from msx.methods.noise.noise_model import NO_FIT, SCREENING
from msx.methods.null.lazy_table import LazyTable
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation
from msx.methods.unfitted.basis import Basis
from msx.methods.windows.window_plan import WindowPlan

_RESOLUTION = 2.0**-30  # of the range; values that differ by less do so by rounding


@dataclass(frozen=True, eq=False)
class OrderTest:
    """The test on some windows. Its `table` is asked for only once a cell needs it."""

    windows: WindowPlan
    table: Callable[[], LazyTable]
    alpha: float

    def judge(
        self, values: Floats, fit: Arrays, averages: bool = False
    ) -> tuple[Positions, Arrays]:
        """The cells with many ties, and their results as from `Engine.scan`, with ``p_value``."""
        cells = np.flatnonzero(
            (fit["tie_share"] > MANY_TIES) & (fit["status"] != Status.TOO_FEW_VALUES)
        )
        if not cells.size:
            return cells, {}
        table, place = self.table(), (fit["tie_share"][cells], fit["gap_share"][cells])
        alone = (place[0] > 0.5) | (fit["status"][cells] == Status.NO_USABLE_NOISE_FIT)
        spent = np.where(alone, ORDER_ALONE, ORDER_BESIDE_FIT)
        critical = table.critical_at(self.alpha * spent, *place)

        def run(part: slice) -> Arrays:
            merged, usable = merge_ties(some_cells(values, cells[part]))
            merged[:, ~usable] = np.nan
            return _scan(self.windows, merged, critical[part], averages)

        found = in_batches(run, cells.size, len(values))
        found["p_value"] = np.minimum(table.p_values(found["statistic"], *place) / spent, 1)
        tested = found["status"] == Status.TESTED
        return cells[tested], {name: each[tested] for name, each in found.items()}

    def over(self, values: Floats, fit: Arrays, averages: bool = False) -> Arrays:
        """Put its verdicts in place of the fit's, where only it rejects or there is no fit."""
        cells, own = self.judge(values, fit, averages)
        if not cells.size:
            return fit
        stands = stands_against(fit, cells, own, fit["statistic"] > fit["critical_value"])
        taken = cells[stands]
        for name in (
            "status",
            "lrv",
            "ar_order",
            "ar_sum",
            "n_outliers",
            *VERDICT,
            *["psi"] * averages,
        ):
            fit[name][taken] = own[name][stands]
        fit["basis"][taken], fit["n_features"][taken] = Basis.ORDER_OF_VALUES, 0
        fit["p_value"][cells] = np.fmin(fit["p_value"][cells], own["p_value"])
        fit["p_value"][fit["status"] != Status.TESTED] = np.nan
        return fit


def fit_allowing_for_ties(
    fit: Callable[[Floats, LazyTable], Arrays], values: Floats, table: LazyTable
) -> Arrays:
    """The results of `fit`, which is run again at a stricter level on the cells with many ties."""
    found = fit(values, table)
    cells = np.flatnonzero((found["tie_share"] > MANY_TIES) & (found["status"] == Status.TESTED))
    # Beside a huge step or bump, values that merely look equal still have their noise.
    dwarfed = cells[found["n_features"][cells] > 0]
    exact = Engine(SCREENING, 2, tie_width=EQUAL).scan(some_cells(values, dwarfed))["tie_share"]
    cells = np.setdiff1d(cells, dwarfed[exact <= MANY_TIES])
    if cells.size:
        stricter = replace(table, spent=table.spent * FIT_BESIDE_ORDER)
        for name, each in fit(some_cells(values, cells), stricter).items():
            found[name][cells] = each
    return found


def stands_against(
    fit: Arrays, cells: Positions, own: Arrays, fit_rejects: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """For each of the `cells`, whether the test of the order gives its verdict."""
    only_own = (own["statistic"] > own["critical_value"]) & ~fit_rejects[cells]
    return np.asarray(only_own | (fit["status"][cells] == Status.NO_USABLE_NOISE_FIT))


def merge_ties(values: Floats) -> tuple[Doubles, NDArray[np.bool_]]:
    """Scale the values from 0 to 1 and make near ties equal. Also say which cells are usable.

    A model's tiny amounts thus count as zero. A stray fill value would make ties of all the
    others, so values that differ are merged only where several distinct ones remain beside them.
    """
    x = np.where(np.isfinite(values), values, np.nan).astype(float)
    x -= np.fmin.reduce(x)
    x /= np.fmax.reduce(x)
    ordered, count = np.sort(x, axis=0), np.count_nonzero(x == x, axis=0)
    median = ordered[count // 2, np.arange(x.shape[1])]
    at_median = np.count_nonzero(np.abs(x - median) < TIE_WIDTH, axis=0)
    merged = np.where((np.abs(x - median) < TIE_WIDTH) & (2 * at_median > count), median, x)
    merged = np.round(merged / _RESOLUTION) * _RESOLUTION
    merged[merged < TIE_WIDTH], merged[merged > 1 - TIE_WIDTH] = 0, 1

    rises = np.diff(ordered, axis=0) > 0
    outside = np.abs(ordered - median) >= TIE_WIDTH
    exact = ~(rises & ~outside[1:] & ~outside[:-1]).any(axis=0)
    n_distinct = np.count_nonzero(rises & (outside[1:] | outside[:-1]), axis=0)
    return merged, exact | (n_distinct >= FEWEST_UNTIED)


def order_tables(windows: WindowPlan, like: Simulation) -> list[NullTable]:
    """The null table at the gaps of `like`, with shares of ties in place of coefficient sums."""
    persistence = ORDER_NOISES[bool(like.hursts)]
    n_sim = max(like.n_sim // 2, min(like.n_sim, FEWEST_DRAWS))
    simulation = replace(like, coefficients=(persistence,), hursts=(), n_sim=n_sim)
    shares = np.unique(np.minimum(TIE_SHARES, 1 - FEWEST_UNTIED / like.n_time))

    def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
        ordered, count = np.sort(noise, axis=0), np.count_nonzero(noise == noise, axis=0)
        tied = np.minimum(np.round(shares[:, None] * count), count - FEWEST_UNTIED)
        floors = np.take_along_axis(ordered, np.maximum(tied - 1, 0).astype(np.intp), 0)
        found = [_scan(windows, np.maximum(noise, each))["statistic"] for each in floors]
        return np.column_stack(found), np.zeros(noise.shape[1])

    nodes = simulation.tables(statistics, float(windows.corrections[-2:].min()))
    quantiles = np.concatenate([each.quantiles for each in nodes], axis=1)
    return [NullTable(nodes[0].shares, shares[None], quantiles)]


def _scan(
    windows: WindowPlan, values: Doubles, critical: Doubles | None = None, averages: bool = False
) -> Arrays:
    engine = Engine(replace(NO_FIT, ranks=True), FEWEST_SIMULATED, windows, screened=False)
    return engine.scan(values, np.full(values.shape[1], RANK_SIGMA), critical, averages=averages)
