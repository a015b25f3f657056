"""Why a cell was or was not tested."""

from enum import IntEnum

from msx import _core


class Status(IntEnum):
    """Say whether a series was tested, and if not, why.

    These are the values of the result ``status``, which mean the same in every method. The manual's
    page :doc:`/docs/results` says what would admit a series of each status.

    Attributes
    ----------
    TESTED : int
        The series was tested. This is 0, and the others count up from it.
    NO_DATA : int
        The series has no values.
    TOO_FEW_VALUES : int
        The series has too few values.
    CONSTANT : int
        All its values are equal.
    NO_USABLE_NOISE_FIT : int
        No noise could be fitted, as to an exact line.
    NO_NOISE_TO_FIT : int
        The series looks low-pass filtered, or its trend dwarfs its noise.
    SEASONAL_CYCLE : int
        It has a strong seasonal cycle that could not be taken out.
    NO_POSITIVE_MEAN : int
        A rate in percent has no meaning for it.

    See Also
    --------
    summary : Count the series of each status.

    Examples
    --------
    >>> import msx, numpy as np
    >>> msx.Status(int(msx.trend_test(np.ones(60)).status)).name
    'CONSTANT'
    """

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
