"""Is there a trend, and which way?"""

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.direction import SIDES
from msx.methods.common.driver import array_function, run
from msx.methods.common.output import (
    AR_ORDER,
    AR_SUM,
    COVERAGE,
    LRV,
    SIGNIFICANCE,
    TREATMENT,
    Output,
    Outputs,
)
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.multiscale.evidence import by_window
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import answer_spans
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.multiscale.verdicts import add_line_verdicts, window_verdicts
from msx.methods.noise.engine import TIMES
from msx.methods.null.null_table import reconcile
from msx.methods.unfitted.basis import ORDER_TEST, Basis
from msx.methods.windows.intervals import summarise_intervals


@array_function(TrendOptions)
def trend_test(data: ArrayLike, axis: int, options: TrendOptions) -> Result:
    """Test each series for a trend, at all times and time scales at once.

    By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). It says
    whether the trend rose or fell, and by when. Its significance level holds under autocorrelated
    noise.

    Returns
    -------
    Result
        Unless stated, each array has the shape of the data without its time axis. For undated data,
        times are 0-based positions and slopes are per time step.

        - ``significant``
        - ``p_value``
        - ``direction``: This is 1 for an increase, -1 for a decrease, 2 for both at different times
          and 0 for none. It is 3 for a change whose sign is not proven.
        - ``increase_by``, ``decrease_by``: The trend had risen, or fallen, by this time. It is the
          end of the earliest significant interval.
        - ``increase_start``, ``increase_end``, ``decrease_start``, ``decrease_end``: The minimal
          intervals of that direction lie between these times.
        - ``slope``: This is the least-squares slope over the whole record.
        - ``statistic``
        - ``critical_value``
        - ``lrv``
        - ``ar_order``
        - ``ar_sum``
        - ``n_outliers``
        - ``n_features``
        - ``order_test``
        - ``n_valid``
        - ``status``
        - ``control_variance_ratio``
        - ``control_drift``
        - ``drift_significant``
        - ``agreement``
        - ``coefficient``

    See Also
    --------
    TrendAccessor.test : Test a Dataset or DataArray, lazily.
    trend_intervals : List the intervals in which the trend rose or fell.
    trend_slope : Estimate the slope, with a confidence interval.
    fdr : Allow for the number of series that were tested.

    Notes
    -----
    The manual's page :doc:`/docs/specification` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(60)
    >>> y = noise + np.linspace(0, 5, 60)
    >>> result = msx.trend_test(y)
    >>> bool(result.significant), int(result.direction)
    (True, 1)
    """
    return run(TrendMaps, data, axis, options)


_EDGES = {"start": "start of the first", "end": "end of the last", "by": "end of the first"}


class TrendMaps(Multiscale[TrendOptions]):
    """One verdict for each cell."""

    name, title = "test", "Multiscale trend test"

    @property
    def outputs(self) -> Outputs:
        deriv = self.options.deriv
        return {
            "statistic": Output("multiscale statistic"),
            "critical_value": Output("critical value of the multiscale statistic"),
            **SIGNIFICANCE,
            "direction": self.direction_output(),
            **{
                f"{way}_{edge}": Output(f"{at} minimal interval: {side.label(deriv)}", unit="time")
                for way, side in SIDES.items()
                for edge, at in _EDGES.items()
            },
            "slope": Output("least-squares slope", unit="rate"),
            "lrv": Output("long-run variance of the ranks' noise, over their variance")
            if self.options.ranks
            else LRV,
            "ar_order": AR_ORDER,
            "ar_sum": AR_SUM,
            **self.control_outputs,
            **TREATMENT,
            "order_test": ORDER_TEST,
            **COVERAGE,
        }

    def answer(self, values: Floats, table: Tables, **inputs: Doubles) -> Arrays:
        if self.by_row or self.control:
            found = by_window(self, values, table, inputs, self._from_rows)
        else:
            found = window_verdicts(self, values, table, inputs.get("sigma"), averages=False)
            found = add_line_verdicts(self, values, found)
            found["order_test"] = found["basis"] == Basis.ORDER_OF_VALUES
            found["lrv"][found["order_test"]] = np.nan
        found["significant"] = found["statistic"] > found["critical_value"]
        reconcile(found["p_value"], found["significant"], self.options.alpha)
        for span, part in answer_spans(self, values, inputs, found):
            for name, each in part.items():
                found[name][span.cells] = each + span.starts if name in TIMES else each
        return {name: found[name] for name in self.outputs}

    def _from_rows(self, each: Arrays) -> Arrays:
        each |= summarise_intervals(self.windows, each["directions"])
        each["order_test"] = np.zeros(len(each["status"]), bool)
        each["direction"] = np.where(each["status"] == Status.TESTED, each["direction"], np.nan)
        return {name: each[name] for name in self.outputs if name != "significant"}
