"""What is each window's evidence? The SiZer map."""

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.method import LEAN_BATCH
from msx.methods.common.output import COVERAGE, Coords, Output, Outputs, counters
from msx.methods.common.result import Result
from msx.methods.multiscale.evidence import by_window
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import answer_spans
from msx.methods.multiscale.trend_options import TrendOptions


@array_function(TrendOptions)
def trend_windows(data: ArrayLike, axis: int, options: TrendOptions) -> Result:
    """Give every window's evidence: the SiZer map.

    Returns
    -------
    Result
        ``z`` (the kernel average over sigma) and ``direction``, whose last two axes are
        ``halfwidth`` and ``centre``; those two vectors; and each series' ``n_valid`` and
        ``status``.
        A window that was left out is NaN. By default the last half-width has only one, in the
        middle: the least-squares fit to the whole record.
    """
    return run(TrendWindows, data, axis, options)


class TrendWindows(Multiscale[TrendOptions]):
    """Every window of every cell."""

    name, title = "windows", "Multiscale windows"
    fewer_cells = "select fewer cells, chunk the input more finely with dask, or use `periods`"

    @property
    def outputs(self) -> Outputs:
        dims = ("halfwidth", "centre")
        z = Output("kernel average over its standard deviation", dims=dims)
        return {"z": z, "direction": self.direction_output(*dims)} | COVERAGE

    @property
    def coords(self) -> Coords:
        plan, when = self.windows, Output("time of the centre", unit="time", dims=("centre",))
        return counters(
            halfwidth=(plan.halfwidths, "half-width in samples"),
            centre=(plan.centres, "position of the centre, from 0"),
        ) | {"centre_time": (when, plan.centres)}

    @property
    def listed_coords(self) -> Arrays:
        return {"halfwidth": self.windows.halfwidths.copy(), "centre": self.windows.centres.copy()}

    @property
    def work_per_cell(self) -> int:
        return self.windows.work_per_cell // LEAN_BATCH

    def answer(self, values: Floats, table: Tables, **inputs: Doubles) -> Arrays:
        def reduce(each: Arrays) -> Arrays:
            direction = np.where(np.isnan(each["z"]), np.float32("nan"), each["directions"])
            return {"z": each["z"], "direction": direction}

        found, plan = by_window(self, values, table, inputs, reduce), self.windows
        for span, part in answer_spans(self, values, inputs, found):
            n_rows, n_columns = span.test.grid.shape
            columns = np.searchsorted(plan.centres, span.starts)[:, None, None] + np.arange(
                n_columns
            )
            place = span.cells[:, None, None], np.arange(n_rows)[:, None], columns
            for name, each in part.items():
                found[name][place] = each[:, :n_rows]
                if (whole := span.test.windows.whole_column) is not None:
                    found[name][span.cells, -1, plan.whole_column] = each[:, -1, whole]
        return found
