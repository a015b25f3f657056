"""Why a cell was or was not tested."""

from enum import IntEnum

MIN_SAMPLES = 20
"""No method runs on a series with fewer values."""


class Status(IntEnum):
    """The values of every method's ``status`` result."""

    TESTED = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    CONSTANT = 3
    NO_USABLE_NOISE_FIT = 4
    NO_NOISE_TO_FIT = 5
