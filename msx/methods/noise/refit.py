"""The second noise fit: of what is left once a series' steps, ramps and bumps are taken out.

Whatever the first fit cannot take out of a series, it reads as persistence. A real feature turns
such noise white, and a chance one does not; the gain in likelihood tells them apart.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats, in_batches, some_cells
from msx.methods.common.status import Status
from msx.methods.constants import (
    EXACT_TIE_WIDTH,
    FEWEST_DRAWS,
    FIT_SHARE,
    GAIN_NOISES,
    GAIN_OFFSET,
    GAIN_SHARE,
    LEAST_LEFT,
    LEAST_UNEXPLAINED,
    LONG_RECORD,
    LOST_STEPS,
    NEARLY_COUNTING,
    SEARCHED_ABOVE,
    SMOOTH_SHARE,
    USUAL_TAILS,
    WELL_EXPLAINED,
    WIDEST_ALPHA,
)
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import FEWEST_SIMULATED, VERDICT, Engine
from msx.methods.noise.feature_search import FeatureSearch
from msx.methods.noise.noise_model import SCREENING, NoiseModel
from msx.methods.null.lazy_table import LazyTable, Rows
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation

_BINS = (0.42, 0.48, 0.54, 0.6, 0.7)


@dataclass(frozen=True, eq=False)
class Refit:
    """The second fit, of the cells whose features count."""

    # (all cells,): the chance that persistent noise gains as much as a cell's features, over
    # `GAIN_SHARE`. They count at any alpha from there up, and no p-value that rests on them is
    # smaller.
    floor: Doubles
    # (all cells,): whether a cell's noise is next to nothing beside its other movements.
    smooth: NDArray[np.bool_]
    cells: NDArray[np.intp]  # where the cells of `fit` lie among all
    # As from `Engine.scan`, with ``n_features`` and the (cell, feature) ``chosen`` and ``sizes``.
    fit: Arrays

    def only(self, kept: NDArray[np.bool_]) -> "Refit":
        """The second fit of some of the cells."""
        fit = {name: each[kept] for name, each in self.fit.items()}
        return replace(self, cells=self.cells[kept], fit=fit)

    def at(self, alpha: float) -> "Refit":
        """The second fit of the cells whose features count at this level."""
        return self.only(self.floor[self.cells] <= alpha)

    def over(self, first: Arrays) -> Arrays:
        """Put the second fit in the first's place, and add ``n_features`` and ``least_p``."""
        first["n_features"] = np.zeros(len(self.floor), np.int32)
        for name in first.keys() & self.fit.keys():
            first[name][self.cells] = self.fit[name]
        first["least_p"] = np.zeros(len(self.floor))
        first["least_p"][self.cells] = self.floor[self.cells]
        return first


def suspect_sum(n_time: int) -> float:
    """Features are looked for where the first fit's coefficient sum is higher than this.

    From 150 steps the fit has more coefficients, and any feature that counts lifts their sum more.
    """
    return SEARCHED_ABOVE[n_time >= LONG_RECORD]


def allow_for(table: LazyTable, noise: NoiseModel, like: Simulation) -> LazyTable:
    """From the table of a statistic under the first fit, that for a method with both fits."""
    gains = gain_table(noise, like)
    return table if gains is None else replace(table, spent=FIT_SHARE, gains=gains)


def gain_table(noise: NoiseModel, like: Simulation) -> LazyTable | None:
    """The gain's distribution under the two noises that best mimic features, whichever is worse.

    They are AR(1) 0.9 and long memory with a Hurst exponent of 0.8. The length, gaps and seed are
    those of `like`. None if this model has no second fit.
    """
    if not noise.finds_features:
        return None
    persistent = _persistent(like)
    model = replace(
        SCREENING,
        calibrated=True,
        tame=noise.tame,
        ranks=noise.ranks,
        rival_steps=noise.rival_steps,
    )
    return LazyTable(Rows(("gain", persistent, model), persistent, partial(_gains, model)))


def _gains(model: NoiseModel, simulation: Simulation) -> list[NullTable]:
    engine = Engine(model, FEWEST_SIMULATED, screened=False)
    offered = candidates_for(simulation.n_time)

    def statistics(series: Doubles) -> tuple[Doubles, Doubles]:
        search = FeatureSearch.of(offered, series.shape[1], np.inf, model.rival_steps)
        engine.scan(series, search=search)
        return root_gain(search.gain)[:, None], np.zeros(series.shape[1])

    return simulation.tables(statistics)


def _persistent(like: Simulation) -> Simulation:
    n_sim = max(like.n_sim // 2, FEWEST_DRAWS)
    return Simulation(
        like.n_time,
        n_sim,
        like.seed,
        GAIN_NOISES[:1],
        like.shares,
        GAIN_NOISES[1:],
        design=like.design,
    )


def root_gain(gain: Doubles) -> Doubles:
    """A search's gain on the scale on which it is tabulated."""
    return np.sqrt(np.maximum(gain + GAIN_OFFSET, 0))


def refit(
    engine: Engine, gains: LazyTable | None, values: Floats, first: Arrays, **extras: Any
) -> Refit:
    """Search the cells that the `first` fit leaves in doubt, and fit their noise again.

    Those returned have features that count at `WIDEST_ALPHA`. `extras` are for `Engine.scan`.
    """
    floor, smooth = np.full(values.shape[1], 1 / GAIN_SHARE), np.zeros(values.shape[1], bool)
    if gains is None:
        return Refit(floor, smooth, np.empty(0, np.intp), {})
    unfitted = first["status"] == Status.NO_USABLE_NOISE_FIT
    doubted = np.flatnonzero((first["ar_sum"] > suspect_sum(len(values))) | unfitted)
    # Side by side in the kernel's lanes, cells that are alike give up their search together.
    doubted = doubted[np.argsort(np.digitize(first["ar_sum"][doubted], _BINS), kind="stable")]
    # The others have passed the screening already.
    engine = replace(engine, windows=None, screened=bool(unfitted.any()), tie_width=EXACT_TIE_WIDTH)
    offered = candidates_for(len(values))
    level = NEARLY_COUNTING * GAIN_SHARE * WIDEST_ALPHA
    bars = gains.critical_at(level, 0, first["gap_share"][doubted]) ** 2 - GAIN_OFFSET

    def run(part: slice) -> Arrays:
        least_gain = bars[part].min(initial=np.inf)
        search = FeatureSearch.of(offered, len(doubted[part]), least_gain, engine.noise.rival_steps)
        found = engine.scan(some_cells(values, doubted[part]), search=search, **extras)
        discount_bursts(search, bars[part])
        return {
            name: found[name] for name in found.keys() - {*VERDICT, "tie_share"}
        } | search.results()

    fit = in_batches(run, len(doubted), len(values) // 4)  # few batches, as each takes fresh memory
    floor[doubted] = (
        np.fmin(gains.p_values(root_gain(fit["gain"]), 0, fit["gap_share"]), 1) / GAIN_SHARE
    )
    smooth[doubted] = fit["smooth"] > SMOOTH_SHARE
    usable = (fit["status"] == Status.TESTED) & (floor[doubted] <= WIDEST_ALPHA)
    usable &= ~unfitted[doubted] | (fit["unexplained"] <= WELL_EXPLAINED)
    found = Refit(floor, smooth, doubted, fit).only(usable)
    found.fit["n_features"] = np.count_nonzero(found.fit["chosen"] >= 0, axis=1).astype(np.int32)
    for name in ("lrv", "innovation_variance"):
        found.fit[name] *= lost_variance(found.fit["n_features"], found.fit["n_valid"])
    return found


def discount_bursts(search: FeatureSearch, bars: Doubles) -> None:
    """Lower the gains of the cells whose remaining noise has heavy tails; see `USUAL_TAILS`."""
    cells = np.flatnonzero((search.gain > bars) & (search.unexplained > LEAST_UNEXPLAINED))
    chosen, offered = search.chosen[cells], search.candidates
    prices = offered.prices[offered.families[chosen]] + search.rules["counted_price"]
    improvement = np.maximum(search.gain[cells] + (prices * (chosen >= 0)).sum(axis=1), 0)
    discount = np.fmax(search.tails[cells] / USUAL_TAILS, 1) ** 2
    search.gain[cells] -= improvement * (1 - 1 / discount)


def lost_variance(n_features: NDArray[np.integer], n_valid: NDArray[np.integer] | int) -> Doubles:
    """The factor that restores the noise's variance once so many features are taken out."""
    return np.asarray(np.maximum(1 - LOST_STEPS * n_features / n_valid, LEAST_LEFT) ** -2)
