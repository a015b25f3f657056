"""Whether two simulated rates agree."""

from math import sqrt

STANDARD_ERRORS = 3.0
"""How far two rates may differ: by chance, about one honest cell in 370 differs by more."""


def within_error(rate: float, runs: int, printed: float, printed_runs: int) -> bool:
    """Tell whether two simulated rates agree within the Monte Carlo error of both.

    Parameters
    ----------
    rate, runs : float, int
        Our share of rejections, and the number of runs behind it.
    printed, printed_runs : float, int
        The same for the publication.

    Returns
    -------
    bool
        Whether they differ by at most `STANDARD_ERRORS` pooled standard errors.
    """
    pooled = (rate * runs + printed * printed_runs) / (runs + printed_runs)
    error = sqrt(pooled * (1 - pooled) * (1 / runs + 1 / printed_runs))
    return abs(rate - printed) <= STANDARD_ERRORS * error
