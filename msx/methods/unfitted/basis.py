"""Which test a cell's verdict comes from."""

from enum import IntEnum

import numpy as np

from msx.methods.common.cells import Arrays
from msx.methods.common.output import Output
from msx.methods.common.status import Status


class Basis(IntEnum):
    """The values of ``basis``, which the methods keep to themselves."""

    NOISE_FIT = 0
    ORDER_OF_VALUES = 1
    STRAIGHT_LINE = 2


ORDER_TEST = Output("the verdict rests on the order of the values alone", "?")


def with_basis(found: Arrays) -> Arrays:
    """The results of the noise fit, marked as such."""
    return found | {"basis": np.where(found["status"] == Status.TESTED, Basis.NOISE_FIT, np.nan)}
