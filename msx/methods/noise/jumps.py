"""Several jumps in a series: how many there are, when and how large, and how sure their dates are.

The search for features is run with steps alone, and again with gradual shapes alone. The steps
count by as much as they gain in likelihood over the better of those shapes and a plain line.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats, some_cells
from msx.methods.common.polynomials import remove_polynomial_where
from msx.methods.constants import LEAST_UNEXPLAINED
from msx.methods.noise.candidates import Candidates, candidates_for, least_halfwidth
from msx.methods.noise.engine import FEWEST_SIMULATED, Engine
from msx.methods.noise.feature_search import FeatureSearch
from msx.methods.noise.noise_model import SCREENING
from msx.methods.noise.refit import discount_bursts, root_gain
from msx.methods.null.lazy_table import LazyTable, Rows
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation

MOST_JUMPS = 8

JUMP_SHARE = 0.25
"""The share of alpha that this search adds to the test of the largest contrast."""

DATE_FACTOR = 1.5
"""On the limit of a date's interval, as the curve beside the jump is not fitted again."""


@dataclass(frozen=True, eq=False)
class _FullSearch(FeatureSearch):
    """A search that never stops early, as one step of a staircase explains little beside a line."""

    @property
    def rules(self) -> dict[str, float]:
        return super().rules | {"counted_price": 5.0, "kept_price": 5.0, "least_progress": -np.inf}


def find_jumps(values: Floats, tame: bool) -> Arrays:
    """For (time, cell) values: the ``statistic``, the ``tamed`` series, and the jumps in order.

    Those are (cell, jump) ``positions`` (the last steps before them) and ``sizes``, or else NaN.
    """
    steps = candidates_for(len(values), "steps")
    search, tamed = _search(steps, values, tame)
    discount_bursts(search, np.zeros(values.shape[1]))
    gain, cells = search.gain, np.flatnonzero(search.gain > 0)
    rival = _search(candidates_for(len(values), "gradual"), some_cells(values, cells), tame)[0]
    gain[cells] -= np.fmax(rival.gain, 0)

    # Two steps that lie as close as this enclose a burst of noise.
    ordered = np.sort(np.where(search.chosen >= 0, steps.knots[search.chosen, 0], np.nan), axis=1)
    gain[
        (np.diff(ordered, axis=1) < least_halfwidth(len(values))).any(axis=1)
        & (gain > 0)
        & (search.unexplained > LEAST_UNEXPLAINED)
    ] = 0

    chosen = (search.chosen >= 0) & (gain > 0)[:, None]
    positions = np.where(chosen, steps.knots[search.chosen, 0] - 1, np.nan)
    order, padding = np.argsort(positions, axis=1), ((0, 0), (0, MOST_JUMPS - chosen.shape[1]))
    jumps = {"positions": positions, "sizes": np.where(chosen, search.sizes, np.nan)}
    return {
        name: np.pad(np.take_along_axis(each, order, 1), padding, constant_values=np.nan)
        for name, each in jumps.items()
    } | {
        "statistic": root_gain(gain),
        "tamed": np.where(np.isfinite(values.T), tamed, np.nan),
    }


def _search(offered: Candidates, values: Floats, tame: bool) -> tuple[FeatureSearch, Doubles]:
    search = _FullSearch.of(offered, values.shape[1], 0, most=MOST_JUMPS)
    engine = Engine(
        replace(SCREENING, calibrated=True, tame=tame), FEWEST_SIMULATED, screened=False
    )
    return search, engine.scan(values, search=search, tamed=True)["tamed"]


def jump_table(like: Simulation, tame: bool) -> LazyTable:
    """The statistic's distribution under persistent noise, with the length and gaps of `like`."""
    n_sim = max(like.n_sim // 2, 2000)
    simulation = Simulation(like.n_time, n_sim, like.seed, (0.8,), like.shares, like.hursts[-1:])
    rows = Rows(("jumps", simulation, tame), simulation, partial(_simulate, tame))
    return LazyTable(rows, spent=JUMP_SHARE)


def _simulate(tame: bool, simulation: Simulation) -> list[NullTable]:
    def statistics(noise: Doubles) -> tuple[Doubles, Doubles]:
        return find_jumps(noise, tame)["statistic"][:, None], np.zeros(noise.shape[1])

    return simulation.tables(statistics)


def staircase(n_time: int, positions: Doubles, sizes: Doubles) -> Doubles:
    """The (cell, time) sum of (cell, jump) steps, of which NaN ones are none."""
    curve = np.zeros((len(positions), n_time))
    for position, size in zip(positions.T, np.nan_to_num(sizes.T), strict=True):
        if size.any():
            curve += size[:, None] * (np.arange(n_time) > position[:, None])
    return curve


def date_limit(alpha: float) -> float:
    """By how many long-run variances a date may fit worse than the best one."""
    return float(-2 * np.log(1 - np.sqrt(1 - alpha)) * DATE_FACTOR)


def date_intervals(
    series: Doubles, positions: Doubles, sizes: Doubles, lrv: Doubles, alpha: float
) -> Doubles:
    """The (2, cell, jump) first and last positions that the likelihood ratio does not reject.

    A jump cannot pass its neighbours.
    """
    n_time, present = series.shape[1], np.isfinite(series)
    rest = remove_polynomial_where(series - staircase(n_time, positions, sizes), present, 3)
    sums, counts = np.cumsum(np.where(present, rest, 0), axis=1), np.cumsum(present, axis=1)
    limit = date_limit(alpha) * lrv
    walls = np.pad(positions, ((0, 0), (1, 1)), constant_values=np.nan)
    found, steps = np.full((2, *positions.shape), np.nan), np.arange(n_time)
    for j in range(positions.shape[1]):
        own = np.flatnonzero(~np.isnan(positions[:, j]))
        at, size = positions[own, j].astype(np.intp), sizes[own, j, None]
        moved = np.abs(counts[own] - counts[own, at, None])
        loss = 2 * size * (sums[own] - sums[own, at, None]) + size**2 * moved
        barred = (steps <= walls[own, j, None]) | (
            steps >= np.fmin(walls[own, j + 2, None], n_time - 1)
        )
        kept = (loss <= limit[own, None]) & ~barred
        found[:, own, j] = kept.argmax(axis=1), n_time - 1 - kept[:, ::-1].argmax(axis=1)
    return found
