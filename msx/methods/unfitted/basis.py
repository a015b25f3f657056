"""Which test a cell's verdict comes from."""

from enum import IntEnum

import numpy as np

from msx.methods.common.cells import Arrays
from msx.methods.common.output import Output
from msx.methods.common.status import Status


class Basis(IntEnum):
    """The values of ``basis``."""

    NOISE_FIT = 0
    ORDER_OF_VALUES = 1
    STRAIGHT_LINE = 2


BASIS = Output(
    "what the verdict rests on",
    "f4",
    flags={each.value: each.name.lower().replace("_", " ") for each in Basis},
)


def with_basis(found: Arrays) -> Arrays:
    """The results of the noise fit, marked as such."""
    return found | {"basis": np.where(found["status"] == Status.TESTED, Basis.NOISE_FIT, np.nan)}
