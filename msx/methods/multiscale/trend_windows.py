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
    """Give the evidence for a trend in every window, as for a SiZer map.

    By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). The
    windows differ in their centre and half-width.

    Returns
    -------
    Result
        The last two axes of the first two arrays are those of the half-widths and the centres.

        - ``z``: This is the slope in the window over its standard error. It is NaN for a window
          that was left out.
        - ``direction``: This is 1 for a significant increase, -1 for a decrease, 3 for an unproven
          sign and 0 for none.
        - ``halfwidth``, ``centre``: These give the windows, in time steps and as 0-based positions.
        - ``n_valid``
        - ``status``
        - ``control_drift``
        - ``drift_significant``
        - ``agreement``
        - ``coefficient``

    See Also
    --------
    TrendAccessor.windows : Do the same for a Dataset or DataArray.
    msx.plot.sizer_map : Draw the windows of one series.

    Notes
    -----
    By default the last half-width has only one window, which is the whole record. The manual's page
    :doc:`/docs/specification` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(60)
    >>> y = noise + np.linspace(0, 5, 60)
    >>> result = msx.trend_windows(y)
    >>> result.z.shape == (result.halfwidth.size, result.centre.size)
    True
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
