"""When is there a trend? The answer for every step."""

from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.direction import Direction
from msx.methods.common.driver import array_function, run
from msx.methods.common.output import COVERAGE, TIME, Output, Outputs
from msx.methods.common.result import Result
from msx.methods.multiscale.evidence import by_window
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import answer_spans
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.windows.intervals import minimal_ends, union


@array_function(TrendOptions)
def trend_periods(data: ArrayLike, axis: int, options: TrendOptions) -> Result:
    """Mark the time steps that lie in a significant interval of increase or decrease.

    By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). The
    trend changed somewhere within each interval, and not necessarily throughout it.

    Returns
    -------
    Result
        The masks have the shape of the data, and the other arrays lack its time axis.

        - ``increasing``, ``decreasing``: These masks along time are true within a minimal interval
          of that direction.
        - ``n_valid``
        - ``status``
        - ``control_drift``
        - ``drift_significant``
        - ``agreement``
        - ``coefficient``

    See Also
    --------
    TrendAccessor.periods : Do the same for a Dataset or DataArray.
    trend_intervals : List the intervals one by one.

    Notes
    -----
    The manual's page :doc:`/docs/specification` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(60)
    >>> result = msx.trend_periods(noise + 6 * (np.arange(60) >= 30))
    >>> bool(result.increasing[30]), bool(result.increasing[0])
    (True, False)
    """
    return run(TrendPeriods, data, axis, options)


_SIDES = {"increasing": Direction.INCREASE, "decreasing": Direction.DECREASE}


class TrendPeriods(Multiscale[TrendOptions]):
    """The unions of each cell's minimal intervals."""

    name, title = "periods", "Periods of trend"

    @property
    def outputs(self) -> Outputs:
        deriv = self.options.deriv
        return {
            name: Output(f"within a minimal interval: {side.label(deriv)}", "?", dims=(TIME,))
            for name, side in _SIDES.items()
        } | COVERAGE

    def answer(self, values: Floats, table: Tables, **inputs: Doubles) -> Arrays:
        def reduce(each: Arrays) -> Arrays:
            return {
                name: union(minimal_ends(self.windows, each["directions"], side))
                for name, side in _SIDES.items()
            }

        found = by_window(self, values, table, inputs, reduce)
        for span, part in answer_spans(self, values, inputs, found):
            for name, each in part.items():
                found[name][span.steps] = each
        return found
