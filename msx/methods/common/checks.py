"""Checks whose messages name the cause and the remedy. Each returns the value to keep."""

import inspect
import math
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from msx.methods.constants import FEWEST_FOR_A_SLOPE, FEWEST_TESTED, MIN_SAMPLES


def check_choice(name: str, value: object, choices: Collection[object]) -> Any:
    """Require one of `choices`."""
    if not isinstance(value, str | Integral) or isinstance(value, bool) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return int(value) if isinstance(value, Integral) else value


def check_truth(name: str, value: object) -> bool:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def check_integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Require a whole number within the bounds."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number {bounds}; got {value!r}")
    return int(value)


def check_positive(name: str, value: Any, most: float = math.inf) -> Any:
    """Require a finite number above zero and up to `most`."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not number or not 0 < value <= most or value == math.inf:
        limit = "" if most == math.inf else f" and at most {most:g}"
        raise ValueError(f"{name} must be a single number above 0{limit}; got {value!r}")
    return value


def check_level(name: str, value: Any) -> Any:
    """Require a significance level."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1 (0.05 is 5%); got {value!r}")
    if float(value) < 1e-15:
        raise ValueError(f"{name} = {value} is finer than the p-values; use at least 1e-15")
    return value


def check_share(name: str, value: Any) -> Any:
    """Require a number from 0 to 1."""
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a share from 0 to 1 (0.7 is 70%); got {value!r}")
    return value


def check_length(n_time: int, fewest: int = MIN_SAMPLES) -> None:
    """Require a record that is long enough to test."""
    if n_time < fewest:
        shorter = ""
        if n_time >= FEWEST_FOR_A_SLOPE:
            shorter = (
                f"with their default options, `test` takes {FEWEST_TESTED} steps and `slope` "
                f"{FEWEST_FOR_A_SLOPE}; otherwise "
            )
        raise ValueError(
            f"the record has {n_time} steps and at least {fewest} are needed; {shorter}"
            "use a longer record, or check that the right axis is taken as time"
        )


def warn(message: str) -> None:
    """Warn at the user's own line, however deep within msx this is called."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("msx."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
