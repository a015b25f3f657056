"""The codes of a result's ``direction``, and the words for them."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msx import _core


class Direction(IntEnum):
    """Which way the significant windows point."""

    DECREASE = _core.DECREASE
    NONE = _core.NO_DIRECTION
    INCREASE = _core.INCREASE
    BOTH = _core.BOTH
    UNPROVEN_SIGN = _core.UNPROVEN_SIGN

    def label(self, deriv: int = 1) -> str:
        """The name in files and legends, where this derivative was tested."""
        return _WORDS[self][deriv][0]

    def phrase(self, deriv: int = 1) -> str:
        """What is said of such a series in a sentence."""
        return _WORDS[self][deriv][1]


_WORDS = {  # for the level, the slope and the curvature
    Direction.DECREASE: [
        ("negative level", "below zero"),
        ("decrease", "decreasing"),
        ("concave", "bending downward"),
    ],
    Direction.NONE: [("none", "not significant")] * 3,
    Direction.INCREASE: [
        ("positive level", "above zero"),
        ("increase", "increasing"),
        ("convex", "bending upward"),
    ],
    Direction.BOTH: [("both", "both, at different times")] * 3,
    Direction.UNPROVEN_SIGN: [
        ("unproven sign", f"{how}, of unproven sign") for how in ("not zero", "changing", "bending")
    ],
}

SIDES = {"increase": Direction.INCREASE, "decrease": Direction.DECREASE}
"""How the names of results begin, whichever derivative was tested."""


def worth_listing(found: NDArray[Any]) -> list[Direction]:
    """The directions for a summary or a legend: the rarer ones only if they are `found`."""
    rare = [code for code in (Direction.BOTH, Direction.UNPROVEN_SIGN) if np.any(found == code)]
    return [*SIDES.values(), *rare, Direction.NONE]
