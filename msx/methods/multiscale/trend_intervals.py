"""When is there a trend? The answer as a list, for a few series."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import BATCH_ELEMENTS, Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.options import option
from msx.methods.common.output import COVERAGE, ROW, Output, Outputs
from msx.methods.common.period_slopes import period_slopes
from msx.methods.common.result import Result
from msx.methods.multiscale.evidence import judge_windows
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import answer_spans
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.windows.intervals import list_intervals

MAX_LISTED_SERIES = 1000

ROW_BYTES = 82
"""A row takes half of this, and is held twice while the batches are joined."""


class IntervalOptions(TrendOptions):
    """The options of `intervals`."""

    minimal: bool = option(
        True,
        "If true, an interval is left out when it contains another of the same direction. "
        "Otherwise every significant window is listed.",
        check=lambda name, value: bool(value),
        in_table=False,
        main=True,
    )


@array_function(IntervalOptions)
def trend_intervals(data: ArrayLike, axis: int, options: IntervalOptions) -> Result:
    """List the intervals in which the trend of each series rose or fell.

    By default this is the calibrated multiscale test, after Khismatullina and Vogt (2020). It is
    meant for one series or a few.

    Returns
    -------
    Result
        All but the last two arrays have an entry for each interval. For undated data, times are
        0-based positions and slopes are per time step.

        - ``cell``: This is the flat index of the series.
        - ``start``, ``end``: These are the first and last time of the interval.
        - ``direction``: This is 1 for an increase, -1 for a decrease and 3 for an unproven sign.
        - ``statistic``: This is the corrected z of the window.
        - ``slope``: This is the least-squares slope over the interval.
        - ``n_valid``
        - ``status``

    See Also
    --------
    TrendAccessor.intervals : Do the same for a Dataset or DataArray.
    trend_rates : Estimate the slope of any period, with a confidence interval.

    Notes
    -----
    An interval is listed because it is steep, so its slope tends to overstate the change. The
    manual's page :doc:`/docs/specification` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(60)
    >>> result = msx.trend_intervals(noise + 6 * (np.arange(60) >= 30))
    >>> bool(((result.start < 30) & (result.end >= 30)).all())
    True
    """
    return run(TrendIntervals, data, axis, options)


class TrendIntervals(Multiscale[IntervalOptions]):
    """A row for each interval that rejects."""

    name, title = "intervals", "Intervals of trend"
    fewer_cells = "select fewer series, or use `periods`"

    @property
    def outputs(self) -> Outputs:
        return {
            "cell": Output("flat index of the series", "intp", dims=(ROW,)),
            "start": Output("first step of the interval", "intp", "time", (ROW,)),
            "end": Output("last step of the interval", "intp", "time", (ROW,)),
            "direction": replace(self.direction_output(ROW), dtype="i1"),
            "statistic": Output("corrected statistic of the window", dims=(ROW,)),
            "slope": Output("least-squares slope over the interval", unit="rate", dims=(ROW,)),
        } | COVERAGE

    @property
    def work_per_cell(self) -> int:
        return 0  # rows are joined end to end, which `answer` does itself

    @property
    def result_bytes(self) -> int:
        """At most: if every window rejects. Minimal intervals of one direction differ in centre."""
        return ROW_BYTES * (2 * len(self.grid.centres) if self.options.minimal else self.n_windows)

    def check_size(self, n_cells: int) -> None:
        if n_cells > MAX_LISTED_SERIES:
            raise ValueError(
                f"a table of intervals is for at most {MAX_LISTED_SERIES:,} series, and there are "
                f"{n_cells:,}; select some, or use `periods` for a map"
            )
        super().check_size(n_cells)

    def answer(self, values: Floats, table: Tables, **inputs: Doubles) -> Arrays:
        size, parts = max(1, BATCH_ELEMENTS // self.windows.work_per_cell), []
        for first in range(0, max(values.shape[1], 1), size):
            own = {name: each[..., first : first + size] for name, each in inputs.items()}
            parts.append(self._rows(values[:, first : first + size], table, own))
            parts[-1]["cell"] += first
        return {name: np.concatenate([part.pop(name) for part in parts]) for name in self.outputs}

    def _rows(self, values: Floats, table: Tables, inputs: Arrays) -> Arrays:
        each = judge_windows(self, values, table, **inputs)
        directions, score = each["directions"], each["score"]
        at, start, end = list_intervals(self.windows, directions, score, self.options.minimal)
        own = {"direction": directions[at], "statistic": score[at], "slope": np.empty(len(start))}
        for cell in np.unique(at[0]):
            series, chosen = np.array(values[None, :, cell], float, order="C"), at[0] == cell
            own["slope"][chosen] = period_slopes(series, start[chosen], end[chosen])[0][0]
        parts = [{"cell": at[0], "start": start, "end": end} | own]
        for span, part in answer_spans(self, values, inputs, each):
            edges = {edge: part[edge] + span.starts[part["cell"]] for edge in ("start", "end")}
            parts.append(part | edges | {"cell": span.cells[part["cell"]]})
        rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        order = np.argsort(rows["cell"], kind="stable")
        return {name: rows[name][order] if name in rows else each[name] for name in self.outputs}
