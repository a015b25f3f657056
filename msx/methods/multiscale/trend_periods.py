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
    """Mark the steps that lie in a minimal interval of increase or of decrease.

    Returns
    -------
    Result
        Booleans ``increasing`` and ``decreasing``, shaped as `data`;
        and each series' ``n_valid`` and ``status``.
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
