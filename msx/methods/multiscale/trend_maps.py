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
from msx.methods.multiscale.decision import decide
from msx.methods.multiscale.evidence import by_window
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import answer_spans
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise.control import VARIANCE_RATIO
from msx.methods.noise.engine import TIMES
from msx.methods.null.null_table import reconcile
from msx.methods.windows.intervals import summarise_intervals


@array_function(TrendOptions)
def trend_test(data: ArrayLike, axis: int, options: TrendOptions) -> Result:
    """Test each series for a trend, at all times and time scales at once.

    Returns
    -------
    Result
        Arrays shaped as `data` without `axis`: ``statistic``, ``critical_value``,
        ``p_value``, ``significant``, ``direction`` (-1 decrease, 0 none, 1 increase, 2 both,
        3 unproven sign), ``increase_start``, ``increase_end``, ``increase_by`` (the trend had
        risen by then) and the same for ``decrease`` (0-based positions), ``slope`` (per step, of
        the data as given), ``lrv``, ``ar_order``, ``ar_sum``, ``n_outliers`` (spikes pulled
        back), ``n_features`` (steps, ramps and bumps taken out before the noise was fitted),
        ``n_valid`` and ``status`` (a `Status`; 0 where tested).

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal(60) + np.linspace(0, 5, 60)
    >>> result = trend_test(y)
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
            **({"control_variance_ratio": VARIANCE_RATIO} if self.control else {}),
            **TREATMENT,
            **COVERAGE,
        }

    def answer(self, values: Floats, table: Tables, **inputs: Doubles) -> Arrays:
        if self.by_row or self.control:
            found = by_window(self, values, table, inputs, self._from_rows)
        else:
            found = decide(self.engine, table[0], self.options.alpha, values, inputs.get("sigma"))
        found["significant"] = found["statistic"] > found["critical_value"]
        reconcile(found["p_value"], found["significant"], self.options.alpha)
        for span, part in answer_spans(self, values, inputs, found):
            for name, each in part.items():
                found[name][span.cells] = each + span.starts if name in TIMES else each
        return {name: found[name] for name in self.outputs}

    def _from_rows(self, each: Arrays) -> Arrays:
        each |= summarise_intervals(self.windows, each["directions"])
        each["direction"] = np.where(each["status"] == Status.TESTED, each["direction"], np.nan)
        return {name: each[name] for name in self.outputs if name != "significant"}
