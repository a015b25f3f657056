"""The subcommands. Each is the accessor method of the same name, its flags and its summary."""

import argparse
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msx.cli import summary
from msx.field.seasonal.seasons import SEASONAL
from msx.methods.multiscale.trend_options import CORRECTIONS
from msx.methods.noise.noise_model import CRITERIA, ESTIMATORS
from msx.methods.noise.noise_options import METHODS, OUTLIERS
from msx.methods.windows.grid import GRID_NAMES


@dataclass(frozen=True)
class Command:
    """One subcommand. `options` maps the method's keywords to the settings of their flags."""

    question: str
    description: str
    example: str
    options: Mapping[str, Mapping[str, Any]]
    findings: summary.Findings
    has_p_value: bool = False
    has_map: bool = False


def flag(option: str) -> str:
    """The flag for a method's keyword."""
    return "--" + option.replace("_", "-")


def _value(kind: Callable[[str], object], metavar: str, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": text}


def _choice(choices: Iterable[object], text: str, kind: type = str) -> dict[str, Any]:
    return {"type": kind, "choices": tuple(choices), "help": text}


def _orders(text: str) -> int | tuple[int, ...]:
    if not re.fullmatch(r"\d+(:\d+)?", text):
        raise argparse.ArgumentTypeError(f"must be an order, or a range such as 1:4; got {text!r}")
    return tuple(map(int, text.split(":"))) if ":" in text else int(text)


_GENERAL = {
    "alpha": _value(float, "LEVEL", "the significance level in each cell (default: 0.05)"),
    "method": _choice(
        METHODS,
        "calibrated (default) allows for the estimated variance; published follows the paper",
    ),
    "seasonal": _choice(
        SEASONAL,
        "for monthly or daily data: take annual means, remove the seasonal cycle, or neither "
        "(default: annual from 20 whole years, anomalies from 3)",
    ),
}

_NOISE = {
    "sigma": _value(float, "SD", "a known long-run standard deviation (default: estimated)"),
    "outliers": _choice(
        OUTLIERS, "whether spikes are pulled back (default: tame, but as published or with --sigma)"
    ),
    "estimator": _choice(ESTIMATORS, "of the long-run variance (default: set by --method)"),
    "ar_order": _value(_orders, "P", "the noise model's order, or a range such as 1:4"),
    "criterion": _choice(CRITERIA, "chooses the order from that range"),
    "q": _value(int, "LAG", "the lag of the variance estimator's pilot differences"),
    "rbar": _value(int, "LAG", "the largest lag of the variance estimator's second step"),
    "block_length": _value(int, "STEPS", "the length of a block estimator's blocks"),
    "variance_factor": _value(float, "FACTOR", "multiplies the estimated variance (default: 1)"),
    "n_sim": _value(int, "N", "simulations behind the critical values"),
    "seed": _value(int, "N", "of those simulations (default: fixed, so that runs repeat)"),
}

_TEST = {
    "min_valid": _value(float, "SHARE", "the share of steps that a cell must have (default: 0.7)"),
    "deriv": _choice(range(3), "test the level (0), slope (1, default) or acceleration (2)", int),
    "grid": _choice(GRID_NAMES, "the set of windows (default: set by --method)"),
    "correction": _choice(CORRECTIONS, "how window widths are weighed (default: additive)"),
    "signed_ends": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether windows that overhang the record may claim a sign (default: by --method)",
    },
}

_BREAKS = {
    "deriv": _choice(range(2), "what jumps: the level (0, default) or the slope (1)", int),
    "window": _value(int, "STEPS", "the length of the adjacent blocks that are compared"),
    "overlapping": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether blocks start at every step (default) or tile the record",
    },
    "null": _choice(("simulated", "extreme_value"), "the source of p-values (default: simulated)"),
}

_BAND = {
    "bandwidth": _value(
        float, "SHARE", "the smoothing, as a share of the record (default: chosen for each cell)"
    ),
}

COMMANDS = {
    "test": Command(
        question="Is there a trend, and which way?",
        description="Runs the multiscale test of Khismatullina and Vogt in every cell.",
        example="tas_*.nc -o significance.nc --var tas --start 1950 --fdr --plot map.png",
        options=_GENERAL | _TEST | _NOISE,
        findings=summary.trends,
        has_p_value=True,
        has_map=True,
    ),
    "breaks": Command(
        question="Is there a jump?",
        description="Runs the break test of Wu and Zhao in every cell that has no gaps.",
        example="flow.nc -o breaks.nc --fdr",
        options=_GENERAL | _BREAKS | _NOISE,
        findings=summary.breaks,
        has_p_value=True,
    ),
    "band": Command(
        question="What is the trend, with a simultaneous band?",
        description="Smooths every cell that has no gaps, with the band of Wu and Zhao.",
        example="tas.nc -o band.nc --bandwidth 0.1",
        options=_GENERAL | _BAND | _NOISE,
        findings=summary.band,
    ),
}
