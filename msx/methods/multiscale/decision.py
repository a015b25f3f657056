"""The multiscale verdict on each cell, under whichever of its two noise fits stands."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats, Positions, some_cells
from msx.methods.common.status import Status
from msx.methods.constants import MOST_WEIGHT, WEIGHT_SCALE, WEIGHTED_ABOVE
from msx.methods.noise.engine import VERDICT, Engine
from msx.methods.noise.noise_model import NO_FIT
from msx.methods.noise.refit import Refit, refit
from msx.methods.null.lazy_table import LazyTable

_SAMPLED = 127  # one cell in so many; a prime, so as not to follow one column of a grid


def decide(
    engine: Engine,
    table: LazyTable,
    alpha: float,
    values: Floats,
    sigma: Doubles | None,
    averages: bool = False,
) -> Arrays:
    """`Engine.scan`, with ``p_value`` and ``n_features``.

    The second fit stands where the features count, unless only the first finds anything. The
    p-value is the least alpha at which either rejects.
    """
    first = _scan(engine, table, alpha, values, sigma, averages)
    first["p_value"] = table.p_values(first["statistic"], first["ar_sum"], first["gap_share"])
    second = refit(engine, table.gains, values, first)
    if table.gains is None:
        return second.over(first)

    weighted = _weight_p_values(table, alpha, first, second)
    fit, cells = second.fit, second.cells
    critical = table.critical_at(alpha, fit["ar_sum"], fit["gap_share"])
    fit |= _judge_again(engine, values, cells, fit["lrv"], critical)
    later = table.p_values(fit["statistic"], fit["ar_sum"], fit["gap_share"])
    fit["p_value"] = np.fmin(first["p_value"][cells], np.maximum(later, second.floor[cells]))
    first["p_value"][cells] = fit["p_value"]
    second = second.only(_rejects(fit) | ~_rejects(first)[cells]).at(alpha)

    # The weight lowers the critical value, so more windows may reject than the first scan found.
    cells = np.setdiff1d(weighted[_rejects(first)[weighted]], second.cells)
    known = first["lrv"][cells], first["critical_value"][cells]
    for name, each in _judge_again(engine, values, cells, *known).items():
        first[name][cells] = each
    return _without_smooth(second.over(first), second.smooth)


def _scan(
    engine: Engine,
    table: LazyTable,
    alpha: float,
    values: Floats,
    sigma: Doubles | None,
    averages: bool,
) -> Arrays:
    """The scan needs the table, but only it tells how much of the table the gaps call for.

    So a sample sets how much is built, and the few cells that go beyond are scanned again.
    """
    sample = values[:, _SAMPLED // 2 :: _SAMPLED]
    screening = replace(engine, noise=NO_FIT, windows=None)
    known = table.reaching(screening.scan(sample, np.ones(sample.shape[1]))["gap_share"])
    found = engine.scan(values, sigma, known.critical(alpha), averages=averages)
    needed = table.reaching(found["gap_share"])
    if len(needed.shares) > len(known.shares):
        cells = np.flatnonzero(found["gap_share"] > known.shares[-1])
        own = None if sigma is None else sigma[cells]
        for name, each in engine.scan(
            some_cells(values, cells), own, needed.critical(alpha)
        ).items():
            found[name][cells] = each
    return found


def _rejects(found: Arrays) -> NDArray[np.bool_]:
    return found["statistic"] > found["critical_value"]


def _weight_p_values(table: LazyTable, alpha: float, first: Arrays, second: Refit) -> Positions:
    """Weight the first p-value of the cells with weak features, and return those cells."""

    def stretch(level: Doubles | float, weight: Doubles) -> Doubles:
        """About `level` times `weight`, but below 1; 1 / `weight` undoes it."""
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(weight * np.log1p(-level)))

    cells = np.flatnonzero((second.floor < WEIGHT_SCALE) & (first["ar_sum"] > WEIGHTED_ABOVE))
    weight = np.minimum(WEIGHT_SCALE / second.floor[cells], MOST_WEIGHT)
    place = first["ar_sum"][cells], first["gap_share"][cells]
    first["p_value"][cells] = stretch(first["p_value"][cells], 1 / weight)
    first["critical_value"][cells] = table.critical_at(stretch(alpha, weight), *place)
    return cells


def _judge_again(
    engine: Engine, values: Floats, cells: Positions, lrv: Doubles, critical: Doubles
) -> Arrays:
    """Scan the windows of some cells, with their variances and critical values given."""
    engine = replace(engine, noise=engine.noise.unfitted)
    found = engine.scan(some_cells(values, cells), np.sqrt(lrv), critical)
    return {name: found[name] for name in ("status", *VERDICT)}


def _without_smooth(found: Arrays, smooth: NDArray[np.bool_]) -> Arrays:
    """Withdraw "not significant" where the fit has taken a huge, smooth trend for noise."""
    found["status"][smooth & (found["statistic"] <= found["critical_value"])] = (
        Status.NO_NOISE_TO_FIT
    )
    untested = np.flatnonzero(found["status"] != Status.TESTED)
    for name in (*VERDICT, "p_value", "lrv", "ar_order", "ar_sum"):
        found[name][untested] = np.nan
    found["n_outliers"][untested] = found["n_features"][untested] = 0
    return found
