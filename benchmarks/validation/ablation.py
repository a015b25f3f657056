"""What is lost without each rule of the calibrated test: the scoreboard with it switched off.

``python -m benchmarks.validation.ablation [WORD ...]`` runs the rules whose names hold a word. All
runs share their noise. A rule is worth having if some rate moves by more than 0.01 without it, or
0.5% of the verdicts on GISTEMP change.
"""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr

import msx
from benchmarks.report import print_table
from msx._dispatch import core
from msx.methods import constants
from msx.methods.noise import candidates
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.null.cache import clear_cache
from msx.methods.windows import grid, window_plan
from tests.helpers import noise, unfitted_series
from tests.helpers.control_runs import control_segments
from tests.helpers.noise import Doubles, ar_noise
from tests.helpers.scoreboard import HEIGHTS, false_intervals, right_direction
from tests.helpers.trends import trend_shapes, weak_line

NEVER = 1e9
RUNS, LENGTHS = 2000, (30, 45, 75, 170)

#: Upper case names a constant of Python, and lower case one of the kernels. "spec" changes what the
#: kernels are told of the noise fit, and "family" leaves out the features with these impulses.
RULES: dict[str, dict[str, Any]] = {
    "Pulling back spikes": {"spike_from": NEVER, "end_from": NEVER},
    "The lower limit at the ends": {"end_from": 3},
    "Sparing steep flanks": {"steep_flank": NEVER},
    "Pulling back gradually": {"full_pull": NEVER},
    "A flank's reach across gaps": {"longest_reach": 1},
    "The difference estimator": {"spec": lambda s: {"penalty": [np.inf] * len(s["penalty"])}},
    "Burg's fit": {"spec": lambda s: {"burg_extra": -s["max_order"]}},
    "Its higher order": {"spec": lambda s: {"burg_extra": 0}},
    "The AR(1) fit": {"spec": lambda s: {"first_order": False}},
    "Higher orders in long records": {"AR_ORDERS": (2, 2)},
    "The bound on memory": {"FEWEST_MEMORIES": 1e-9},
    "The slow cosines": {"SLOW_FROM": NEVER},
    "Leaving them out of short records": {"SLOW_FROM": 0},
    "The allowance for holes": {"shortest_hole": int(NEVER)},
    "Leaving out windows with a heavy value": {"LARGEST_WEIGHT": NEVER},
    "The whole-record window": {"WHOLE_CORRECTION": 50.0},
    "Its negative correction": {"WHOLE_CORRECTION": 0.0},
    "Widening the tail": {"SHIFT": 0.0},
    "Reading the table below alpha": {"FIT_SHARE": 1},
    "The second fit": {"SEARCHED_ABOVE": (NEVER, NEVER)},
    "Searching only persistent series": {"SEARCHED_ABOVE": (-NEVER, -NEVER)},
    "A higher threshold for long records": {"LONG_RECORD": NEVER},
    "Steps": {"family": candidates.STEP},
    "Hinges": {"family": candidates.HINGE},
    "Ramps": {"family": candidates.RAMP},
    "Bumps": {"family": candidates.BUMP},
    "The path for smooth shapes": {"PATH_COEFFICIENTS": (0.85,)},
    "The path for steps": {"PATH_COEFFICIENTS": (0.25,)},
    "The penalty in the gain": {"GAIN_PENALTY": 0},
    "The higher penalty for removal": {"REMOVAL_PENALTY": 7},
    "Going on while features gain": {"LEAST_PROGRESS": NEVER},
    "Going on at first": {"EARLY_FEATURES": 0},
    "Going on while jumps remain": {"JUMP_RATIO": 1e30},
    "Linking values across short gaps": {"longest_link": 1},
    "The discount for bursts": {"USUAL_TAILS": NEVER},
    "Its exception for dominant features": {"LEAST_UNEXPLAINED": 0},
    "Restoring the lost variance": {"LOST_STEPS": 0},
    "The cap on that factor": {"LEAST_LEFT": 1e-9},
    "Weighting the first p-value": {"WEIGHTED_ABOVE": NEVER},
    "Keeping that to high sums": {"WEIGHTED_ABOVE": -NEVER},
    "The cap on that weight": {"MOST_WEIGHT": NEVER},
    "Fitting series that features make look tied": {"WELL_EXPLAINED": 0},
    "The status for filtered series": {"alike_share": 1},
    "Its condition on signs": {"alike_share": 0},
    "The status for rounded smooth series": {"rounding_limit": 0},
    "The status for series that hardly bend": {"SMOOTH_SHARE": 1},
}


def switched_off(rule: dict[str, Any]) -> ExitStack:
    """The context in which msx runs with these changes."""
    stack, usual = ExitStack(), core.constants()
    stack.callback(core.constants, **usual)
    core.constants(**{k: v for k, v in rule.items() if k in usual})
    modules = [module for name, module in sys.modules.items() if name.startswith("msx.")]
    for name in filter(str.isupper, rule):
        own = getattr(constants, name)
        for module in [each for each in modules if vars(each).get(name) is own]:
            stack.enter_context(mock.patch.object(module, name, rule[name]))
    spec, families = NoiseModel.spec, candidates._families

    def other_spec(self: NoiseModel, n_time: int) -> dict[str, Any]:
        found = spec(self, n_time)
        return found | rule["spec"](found) if "spec" in rule and self.own_order else found

    def fewer(n_time: int) -> Iterator[candidates.Family]:
        return (each for each in families(n_time) if each.impulses != rule.get("family"))

    stack.enter_context(mock.patch.object(NoiseModel, "spec", other_spec))
    stack.enter_context(mock.patch.object(candidates, "_families", fewer))
    for cached in candidates.candidates_for, grid.resolve_grid, window_plan.plan_windows:
        cached.cache_clear()
    clear_cache()
    return stack


Case = tuple[str, Doubles, Callable[[msx.Result], Any]]


def _flagged(found: msx.Result) -> Any:
    return found.significant


def _missed(found: msx.Result) -> Any:
    return (found.status == 0) & ~found.significant


def _odd_shapes(n: int) -> dict[str, Doubles]:
    """Trends that no few features can follow."""
    u = np.linspace(0, 1, n)
    return {
        "three waves": np.sin(6 * np.pi * u),
        "a zigzag": np.abs(3 * u % 1 - 0.5),
        "five jumps": np.floor(5.99 * u) % 2,
        "a steep exponential": np.exp(20 * (u - 1)),
        "a jump with a tail": np.exp(-20 * np.abs(u - 0.4)) * (u > 0.4),
    }


def _simulated(n: int) -> Iterator[Case]:
    rng = np.random.default_rng(n)
    nulls = {f"AR(1) {a}": ar_noise(rng, n, RUNS, a) for a in (-0.5, 0, 0.25, 0.5, 0.7, 0.9)}
    nulls["AR(2) 0.167, 0.178"] = ar_noise(rng, n, RUNS, noise.CENTRAL_ENGLAND)
    nulls |= noise.odd_noises(rng, n, RUNS) | noise.hard_noises(rng, n, RUNS)
    hann = noise.smoothed_noise(rng, n, RUNS // 2, np.hanning(11))
    nulls |= {"filtered": hann, "filtered and rounded": np.round(20 * hann / hann.std())}
    gaps = noise.gap_patterns(rng, n, RUNS) if n == 75 else {}
    for name in gaps.keys() - {"first 30%"}:
        nulls[f"AR(1) 0.7 with gaps, {name}"] = np.where(gaps[name], np.nan, nulls["AR(1) 0.7"])
    yield from ((f"false alarms, {name}", y, _flagged) for name, y in sorted(nulls.items()))
    yield "power, the weak line", ar_noise(rng, n, RUNS, 0.2) + weak_line(n), _flagged
    red = ar_noise(rng, n, 400, 0.2)
    missing = np.where(rng.random(red.shape).argsort(axis=0) < 0.15 * n, np.nan, 0)
    for name, shape in trend_shapes(n).items():
        for height in HEIGHTS:
            yield f"power, {name} of {height}", red + height * shape[:, None], _flagged
        for what, y in ("", red), *[(" with gaps", red + missing)] * (n < 100):
            strong, huge = (y + height * shape[:, None] for height in (100, 1e4))
            yield (
                f"direction, {name} of 100{what}",
                strong,
                lambda x, s=shape: right_direction(x, s),
            )
            yield f"missed, {name} of 10,000{what}", huge, _missed
    for name, shape in _odd_shapes(n).items():
        yield f"missed, {name} of 10,000", red + 1e4 * shape[:, None], _missed
    if n == 45:
        maps = ar_noise(rng, n, 100_000, 0.7)
        yield "maps with a false discovery, AR(1) 0.7", maps, _maps_with_a_discovery


def _maps_with_a_discovery(found: msx.Result) -> Any:
    ordered = np.sort(found.p_value.reshape(-1, 200), axis=1)
    return (ordered <= 0.05 * np.arange(1, 201) / 200).any(axis=1)


@cache
def cases() -> dict[int, list[Case]]:
    """The series of each length, with what is counted of their results."""
    found = {n: list(_simulated(n)) for n in LENGTHS}
    folder = Path(os.environ["MSX_REFERENCE_DIR"])
    models = unfitted_series.annual_differences(folder / "data")
    for n in 30, 45, 75:
        for name, y in models.items():
            found[n].append((f"false alarms, {name}", unfitted_series.stretches(y, n), _flagged))
    found[110] = [("false alarms, PCM", models["PCM"], _flagged)]
    for n in 45, 75, 170:
        found[n].append(("false alarms, CMIP6 controls", control_segments(folder, n), _flagged))
    return found


def gistemp_verdicts() -> Doubles:
    """Each cell's direction, or -9 if it was not tested."""
    path = Path(os.environ["MSX_REFERENCE_DIR"], "data/gistemp_annual_1951-2018_converted.nc")
    (data,) = xr.load_dataset(path).values()
    return data.mstrend.test().direction.fillna(-9).to_numpy()


def measure(name: str | None) -> tuple[dict[str, float], Doubles]:
    """All the rates without this rule, and the verdicts on GISTEMP."""
    rates = {}
    with switched_off(RULES[name] if name else {}):
        for n, own in cases().items():
            found, start = msx.trend_test(np.hstack([y for _, y, _ in own]), 0), 0
            for label, y, counted in own:
                part = {k: found[k][start : start + y.shape[1]] for k in found}
                rates[f"{label}, T = {n}"] = float(np.mean(counted(msx.Result(part, {}))))
                start += y.shape[1]
        for n in 45, 75:
            red, shapes = ar_noise(np.random.default_rng(n), n, 500, 0.7), trend_shapes(n)
            for shape in "step", "bump", "hinge", "plateau":
                trend = 20 * shapes[shape]
                wrong = false_intervals(red + trend[:, None], trend)
                rates[f"false intervals, {shape} of 20, T = {n}"] = wrong
        odd_end = np.random.default_rng(0).standard_normal((45, RUNS)) + 5 * np.eye(45)[-1:].T
        kept = msx.trend_test(odd_end, 0, outliers="keep").significant.mean()
        rates["false alarms, last value off by 5 and kept, T = 45"] = float(kept)
        return rates, gistemp_verdicts()


def _worst(usual: dict[str, float], rates: dict[str, float], sign: int) -> str:
    """The rate that changes most for the worse, or with a negative `sign` for the better."""

    def loss(label: str) -> float:
        wanted = label.startswith(("power", "direction"))
        return sign * (usual[label] - rates[label]) * (1 if wanted else -1)

    label = max(usual, key=loss)
    return f"{label}: {usual[label]:.3f} to {rates[label]:.3f}" if loss(label) > 0 else ""


def main(*words: str) -> None:
    """Print the table. This needs `MSX_REFERENCE_DIR`."""
    names = [name for name in RULES if not words or any(word in name for word in words)]
    with (
        mock.patch.dict(os.environ, MSX_CACHE_DIR="off", MSX_THREADS="1"),
        ProcessPoolExecutor(mp_context=get_context("spawn")) as pool,
    ):
        (usual, verdicts), *others = pool.map(measure, [None, *names])
    rows = [
        [name, _worst(usual, rates, 1), _worst(usual, rates, -1), f"{np.mean(own != verdicts):.2%}"]
        for name, (rates, own) in zip(names, others, strict=True)
    ]
    print_table(["Without", "Largest loss", "Largest gain", "GISTEMP"], rows, "The rules")


if __name__ == "__main__":
    main(*sys.argv[1:])
