"""What msx took for granted where the input left it open.

Every stage returns its assumptions with its result. They reach the user in one place: the
attribute ``msx_assumed`` lists them all, and those that have a remedy also draw a warning.
"""

import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import xarray as xr

from msx.methods.common.checks import warn

_KEY = "msx_assumptions"
SEPARATOR = "; "


class Assumption(NamedTuple):
    """One reading of the input, as a clause without a semicolon."""

    text: str
    #: The option or attribute that settles the matter. It is given where the other reading would
    #: change a sign, a date or a size several-fold.
    remedy: str = ""

    def of(self, owner: str) -> "Assumption":
        """The same assumption about another input, such as "the control"."""
        return self._replace(text=f"in {owner}, {self.text}")


Assumptions = tuple[Assumption, ...]


def warn_of(assumptions: Iterable[Assumption]) -> None:
    """Give a warning for each assumption that has a remedy."""
    for text, remedy in dict.fromkeys(assumptions):
        if remedy:
            warn(f"assumed that {text}; {remedy}")


def listed(assumptions: Iterable[Assumption]) -> dict[str, str]:
    """The setting ``assumed`` of a result, which is absent if nothing was assumed."""
    text = SEPARATOR.join(dict.fromkeys(each.text for each in assumptions))
    return {"assumed": text} if text else {}


def attach(variable: xr.Variable, assumptions: Iterable[Assumption]) -> None:
    """Keep assumptions in a variable's encoding, for the methods that are later called on it."""
    if together := tuple(dict.fromkeys((*attached(variable), *assumptions))):
        variable.encoding = variable.encoding | {_KEY: together}


def attached(variable: xr.Variable) -> Assumptions:
    """What was assumed when the variable was opened or selected."""
    return variable.encoding.get(_KEY, ())


def warn_in_task(assumption: Assumption) -> None:
    """Warn of what only the values show, and so a task finds. A worker passes it to its client."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # this is no worker
            distributed.get_worker()
            distributed.warn(f"assumed that {assumption.text}; {assumption.remedy}")
            return
    warn_of([assumption])
