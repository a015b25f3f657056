"""How to bring a call within the limits. Each remedy is tried before it is named."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, replace
from typing import TYPE_CHECKING, Any

from msx.methods.common.runs import Runs
from msx.methods.common.status import MIN_SAMPLES

if TYPE_CHECKING:
    from msx.methods.common.method import Method

Changes = dict[str, Any]
"""New values of options, or of the sizes below."""

_SIZES = {"n_time": MIN_SAMPLES, "n_series": 2}
_WORDS = {
    "n_time": "use at most {:,} steps (a shorter period or, of dated data, seasonal='annual')",
    "n_series": "use at most {:,} series (select some, or average them to regions)",
    "control": "cut the control to {}",
    "n_sim": "pass n_sim={}",
    "min_valid": "pass min_valid={} if the series have no gaps",
}
_FEWEST_DRAWS = 1000  # fewer are allowed, but are not advised
_ROUND = [*range(10), *(digits * 10**power for power in range(7) for digits in range(10, 100))]


def remedies(method: "Method[Any]") -> str:
    """The single changes that would do or, failing those, several together."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [each for each in _single_changes(method) if _works(method, each)]
        return "; or ".join(_words(method, each) for each in found or [_together(method)])


def _single_changes(method: "Method[Any]") -> Iterator[Changes]:
    for name, default in _given(method).items():
        yield {name: default}
        if isinstance(runs := getattr(method.options, name), Runs):
            yield from _less_of(method, name, runs)
    if "n_sim" in method.options.declared:
        yield _largest(method, {}, "n_sim", _FEWEST_DRAWS)
    if "min_valid" in method.options.declared:
        yield {"min_valid": 1}
    for size, least in _SIZES.items():
        if getattr(method, size) > least:
            yield _largest(method, {}, size, least)


def _together(method: "Method[Any]") -> Changes:
    """Start from the defaults, cut the sizes to fit, and put back each option that can stay."""
    changes = _given(method)
    for size, least in _SIZES.items():
        if getattr(method, size) > least and _beyond(method, changes):
            changes |= _largest(method, changes, size, least)
    for name in 2 * list(_given(method)):  # twice, as one option may need another
        fewer = {key: value for key, value in changes.items() if key != name}
        if _works(method, fewer):
            changes = fewer
    return changes


def _given(method: "Method[Any]") -> Changes:
    """The defaults of the options that are given, and could be left out."""
    return {
        name: each.default
        for name, each in method.options.declared.items()
        if each.default is not MISSING and getattr(method.options, name) != each.default
    }


def _largest(method: "Method[Any]", changes: Changes, name: str, least: int) -> Changes:
    """The largest value of a size or an option that is within the limits, beside these changes."""
    return {name: _last_before(lambda n: _beyond(method, changes | {name: n}), least)}


def _less_of(method: "Method[Any]", name: str, runs: Runs) -> Iterator[Changes]:
    """Shorter runs, or fewer."""
    n_steps = _last_before(lambda n: _beyond(method, {name: Runs(runs.count, n)}), method.n_time)
    yield {name: Runs(runs.count, n_steps)}
    count = _last_before(lambda n: _beyond(method, {name: Runs(n, runs.n_steps)}), 1)
    yield {name: Runs(count, runs.n_steps)}


def _last_before(fails: Callable[[int], bool], least: int) -> int:
    """The last number of two significant digits, from `least` up, before the first that fails."""
    last = least
    for stride in (10, 1):
        for value in [n for n in _ROUND if n > last][::stride]:
            if fails(value):
                break
            last = value
    return last


def _changed(method: "Method[Any]", changes: Changes) -> "Method[Any]":
    """A copy that has been through no check."""
    options = method.options.but(**{k: v for k, v in changes.items() if k not in _SIZES})
    copy = object.__new__(type(method))
    vars(copy).update({each.name: getattr(method, each.name) for each in fields(method)})
    vars(copy).update({k: v for k, v in changes.items() if k in _SIZES}, options=options)
    return copy


def _beyond(method: "Method[Any]", changes: Changes) -> bool:
    try:
        return bool(_changed(method, changes).cost.excess)
    except ValueError:  # too short for its options, which `_works` finds out
        return False


def _works(method: "Method[Any]", changes: Changes) -> bool:
    if _beyond(method, changes):
        return False
    changed = _changed(method, changes)
    try:
        for name in changes.keys() - _SIZES - changed.options.inputs.keys():
            changed.options.declared[name].checked(name, changes[name])
        changed.options.check()
        replace(changed)
    except ValueError:
        return False
    return True


def _words(method: "Method[Any]", changes: Changes) -> str:
    left_out = [k for k, default in _given(method).items() if changes.get(k, ...) == default]
    parts = [_WORDS[name].format(value) for name, value in changes.items() if name not in left_out]
    return " and ".join([f"leave out {', '.join(left_out)}"] * bool(left_out) + parts)
