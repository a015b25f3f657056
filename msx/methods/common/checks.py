"""Checks on options and sizes, with messages that name the cause and the remedy."""

from collections.abc import Collection
from numbers import Integral, Real

from msx.methods.common.status import MIN_SAMPLES


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Require one of `choices`."""
    if not isinstance(value, str | Integral) or isinstance(value, bool) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    """Require a whole number within the bounds."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or int(value) < least or (most is not None and int(value) > most):  # type: ignore[call-overload]
        bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number {bounds}; got {value!r}")


def check_alpha(alpha: object) -> None:
    """Require a significance level."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must lie strictly between 0 and 1 (0.05 is 5%); got {alpha!r}")
    if float(alpha) < 1e-15:
        raise ValueError(f"alpha = {alpha} is finer than the p-values; use at least 1e-15")


def check_share(name: str, value: object) -> None:
    """Require a number from 0 to 1."""
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a share from 0 to 1 (0.7 is 70%); got {value!r}")


def check_length(n_time: int) -> None:
    """Require a record that is long enough to test."""
    if n_time < MIN_SAMPLES:
        raise ValueError(
            f"the record has {n_time} steps and at least {MIN_SAMPLES} are needed; "
            "use a longer record, or check that the right axis is taken as time"
        )
