"""Does the trend rise anywhere? The multiscale test, with only its increases counted."""

import numpy as np

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.direction import Direction
from msx.methods.common.output import COVERAGE, SIGNIFICANCE, Output, Outputs
from msx.methods.multiscale.evidence import by_window
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import answer_spans
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.unfitted.basis import Basis


class Rises(Multiscale[TrendOptions]):
    """A test for an increase, which rejects exactly where `TrendMaps` finds one."""

    name, title = "test", "Multiscale test for an increase"

    @property
    def outputs(self) -> Outputs:
        return {
            "statistic": Output("largest corrected z of any window"),
            "critical_value": Output("critical value of the multiscale statistic"),
            **SIGNIFICANCE,
            **COVERAGE,
        }

    def answer(self, values: Floats, table: Tables, **inputs: Doubles) -> Arrays:
        def reduce(each: Arrays) -> Arrays:
            scores = np.where(each["z"] > 0, each["score"], np.nan)
            statistic = np.fmax.reduce(scores, axis=(1, 2))
            # The cell's p-value is that of its strongest window, which may be a decrease.
            strongest = np.isclose(scores, each["statistic"][:, None, None]).any(axis=(1, 2))
            p_value = np.where(strongest, 0.0, 1.0)
            read = ~strongest & (each["basis"] == Basis.NOISE_FIT) & ~np.isnan(statistic)
            if read.any():
                place = each["ar_sum"][read], each["gap_share"][read]
                own = table[0].p_values(statistic[read], *place)
                p_value[read] = np.maximum(own, each["least_p"][read])
            return {
                "statistic": statistic,
                "critical_value": each["critical_value"],
                "p_value": np.maximum(p_value, each["p_value"]),
                "significant": (each["directions"] == Direction.INCREASE).any(axis=(1, 2)),
            }

        found = by_window(self, values, table, inputs, reduce)
        for span, part in answer_spans(self, values, inputs, found):
            for name, each in part.items():
                found[name][span.cells] = each
        return found
