"""Why a cell was or was not tested."""

from enum import IntEnum

from msx import _core


class Status(IntEnum):
    """The values of ``status``, which mean the same in every method."""

    TESTED = _core.TESTED
    NO_DATA = _core.NO_DATA
    TOO_FEW_VALUES = _core.TOO_FEW_VALUES
    CONSTANT = _core.CONSTANT
    NO_USABLE_NOISE_FIT = _core.NO_USABLE_NOISE_FIT
    NO_NOISE_TO_FIT = _core.NO_NOISE_TO_FIT
    SEASONAL_CYCLE = NO_NOISE_TO_FIT + 1  # no kernel sees such a cell
    NO_POSITIVE_MEAN = SEASONAL_CYCLE + 1

    @property
    def words(self) -> str:
        """The name, for a sentence."""
        return self.name.lower().replace("_", " ")
