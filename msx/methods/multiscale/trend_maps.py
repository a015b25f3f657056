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

    Returns
    -------
    Result
        Arrays shaped as `data` without `axis`: ``statistic``, ``critical_value``,
        ``p_value``, ``significant``, ``direction`` (-1 decrease, 0 none, 1 increase, 2 both,
        3 unproven sign), ``increase_start``, ``increase_end``, ``increase_by`` (the trend had
        risen by then) and the same for ``decrease`` (0-based positions), ``slope`` (per step, of
        the data as given), ``lrv``, ``ar_order``, ``ar_sum``, ``n_outliers`` (spikes pulled
        back), ``n_features`` (steps, ramps and bumps taken out before the noise was fitted),
        ``order_test`` (the verdict rests on the order of the values alone), ``n_valid`` and
        ``status`` (a `Status`; 0 where tested). A `control` adds ``control_variance_ratio``,
        ``control_drift`` and ``drift_significant``; `members` add ``agreement``; and `covariates`
        add ``coefficient``, whose last axis runs over them.

    Notes
    -----
    ``long_run_variance`` describes the noise fit. T is the record's length.

    A window of half-width H gives psi, the local linear estimate of the slope under the
    Epanechnikov kernel, with weights of unit length. For ``deriv=0`` that is the level, and for
    ``deriv=2`` the local quadratic's curvature. The statistic is the largest
    ``|psi| / sigma - sqrt(2 log(T / 2H))``. The grid ``"msinference"`` has centres at every fifth
    step, and those of the half-widths 5, 10, ... T/4 that exceed log T. ``"kv2019"`` has the
    half-widths 3, 8, 13 and so on.

    **The calibrated windows**

    Half-widths run from max(4, log T) to T/2, about three to each doubling. All but the narrowest
    are multiples of the spacing of the centres. That spacing is T/50, but at least 1 step and at
    most 5. On records of over 6,000 steps it is T/1000, but no more than the least half-width.

    The whole-record window has least-squares weights and a correction of -0.7, as it is one test
    where every other half-width is many. Against a line, the widest Epanechnikov window has only
    0.84 of its z. There is none for ``deriv=0``, or under the row-by-row corrections. A window is
    left out if an end of the record cuts it so that one value has a weight over 0.55, of weights
    with unit length. A grid that you name or give is used as it stands.

    **The null table**

    The pipeline runs on AR(1) noise at 14 coefficients from -0.9 to 0.97. Each of these nodes keeps
    the quantiles of the statistic and the median of the estimated coefficient sum, and a cell reads
    the table at its own ``ar_sum``. Nodes below -0.4, and those with gaps, take a fifth of the
    draws. The block estimators also get a ``"kv"`` fit for this purpose.

    - **Tail.** The top 5% of the draws is replaced by a generalised Pareto distribution, fitted to
      the square of the statistic with its correction added back. That covers both a Gaussian and a
      Student tail.
    - **Underestimated persistence.** The rarer a statistic, the likelier that its ``ar_sum`` is too
      low. Beyond the 5% point each quantile is therefore read at a higher sum: by 1.25 (1 -
      sum)/sqrt T for each unit by which sqrt(-2 log p) exceeds its value at 5%, and beyond 3% by
      1.35, or 1.65 without the check by an AR(1) fit. The factors were chosen by simulation.
    - **Gaps.** The table has a second index, with 12, 24 and 36% of values missing at random, and
      up to 60% if ``min_valid`` is below 0.7. A cell is placed by how many pairs of differences its
      gaps spoil, so one hole counts for less than scattered gaps.

    **Gaps**

    Gaps are never filled. A window's weights are the same formula over the samples present. A
    window with under 60% of its samples, or fewer than 4, is left out. The noise fit builds the
    autocovariances of the differences from the variogram of the pairs present. After detrending,
    each lag is rescaled from the variance of its own pairs to that of the series. Burg's fit uses
    the unbroken runs, and a block of the block estimators needs over half its values. Across a hole
    of five steps or more the line takes slow noise with it, so the calibrated variance is raised by
    the holes' share of the record.

    With the calibrated grid, a cell whose values span under 90% of the axis is tested on that span
    alone. It has the noise fit of a record of that length, those of the windows that fit, and the
    null table of a length a little shorter.

    **Ranks**

    With ``ranks=True`` each series is replaced by its ranks, scaled to a variance of 1; ties share
    their mean rank, and gaps stay. The null table is simulated on ranks too. Two things are added
    to the fit. The long-run variance counts as at least 1, that of a random order, since a strong
    trend leaves its ranks noisy only where it is flat. And it is raised where the ends of the
    record are noisier than the middle: by the square of 1 plus the excess of the residuals'
    variance when weighted by the squared time from the middle. ``slope``, and the check for
    filtered series, are still those of the values.

    **Many ties**

    Values within a thousandth of the range of the floor, the ceiling or a value that most share are
    made equal to it. If over a fifth are, the windows are also laid over the standardised midranks,
    with a sigma of 2.2. The null table is that of AR(1) 0.7 noise, or 0.92 under long memory, that
    is cut off to have the cell's shares of ties and gaps. It is read at 0.8 ``alpha``. If at most
    half the values tie, the noise is fitted too; the order then gets 0.35 and the fit 0.25 of
    ``alpha``, and the fit's verdict stands unless only the order rejects.

    **Short records and anomalies**

    With 10 to 19 values only the whole-record window is tested. Its z is Student's t of the line
    over exp(1.2 r), where r is the lag-1 correlation of the residuals, and its null table is that
    of AR(1) 0.3 noise, or 0.7 under long memory. Spikes stay in. For anomalies, that window's z is
    the slope over the plain standard error of the line through their annual means. It is read from
    such a table at 0.95 ``alpha``, and all windows are also tested under the noise fit at 0.004
    ``alpha``.

    **Series with no noise to fit**

    A low-pass filter removes the step-to-step noise by which trend and slow noise are told apart.
    Such a series gets status 5, by any of three signs:

    - Its neighbouring fourth differences are positively correlated, and over 40% share a sign.
      Under white noise the correlation is -0.8.
    - It is smooth, and its only noise is that of rounding.
    - In ``test``: nothing is significant, though at over a quarter of its steps it bends by under a
      hundredth of its standard deviation, yet not by nothing. The fit has then taken a huge trend
      of an unusual shape for noise.

    **Dependent SiZer**

    ``correction="sizer"`` follows Park, Hannig and Kang (2009), against which the 2019 paper
    compares. Each z is psi over its exact standard deviation under the known or fitted
    autocovariance. Windows with an effective sample size under 5 are left out, and each half-width
    gets its critical value from extreme-value theory, with at least one independent window to a
    row. With a fitted autocovariance nothing allows for the fit's error, and even a single row is
    liberal on short records.

    **With a control run**

    Each half-width has its own sigma: the root mean square of its window as that slides along the
    control, and off its ends. Spikes are tamed in the control as in the data. Heavy tails raise the
    variance of narrow windows, by the excess kurtosis that their averaging leaves. The null table
    comes from white noise of both lengths, put through the same steps, and a cell reads it at the
    amount of control that it has. It is read at 0.9 ``alpha``, or 0.6 for short runs, which hide
    more of red noise than of white.

    A spin-up is taken out of the control where a polynomial in the root of time holds far more than
    the next terms do. As much of it stays as those terms have.

    **With members**

    The mean is tested, and what it leaves of each member serves as a control of the record's own
    length. A window that slides off the ends of so short a run misses slow swings, so its variance
    is raised by four times the share of a run's sum of squares that it takes.

    **With covariates**

    Each series is regressed on the covariates, a line and the slowest cosines, of which there is
    one for every 15 years and at least three. Only the covariates' part is taken out. The simulated
    series go through the same regression, and with p coefficients the table is read at 1 - p/T of
    its usual level. A cell with an empty start or end is then tested on the whole axis.

    **Long memory**

    The table is also simulated on fractional Gaussian noise with Hurst exponents from 0.3 to 0.9,
    and each cell gets the higher of the two critical values. The level test also spends only half
    of ``alpha``.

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
