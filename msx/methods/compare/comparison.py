"""Do these series share one trend? Which pairs differ, and when?"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import BATCH_ELEMENTS, Arrays
from msx.methods.common.driver import array_function, run
from msx.methods.common.options import option
from msx.methods.common.output import OTHER, SERIES, Coords, Output, Outputs
from msx.methods.common.result import Result
from msx.methods.compare import pair_intervals
from msx.methods.compare.pair_test import Paired, PairOptions
from msx.methods.compare.reference_comparison import ReferenceComparison
from msx.methods.compare.set_test import SET_OUTPUTS, SetTest
from msx.methods.compare.set_verdict import SetVerdict, square


class CompareOptions(PairOptions):
    """The options of `compare`."""

    reference: Any = option(
        None,
        "Each series is tested on its own against this one. By default all pairs of series are "
        "compared.",
        per="step",
        in_table=False,
        main=True,
        form=("xarray.DataArray or xarray.Dataset, or a label", "array_like"),
        accessor="Give data with the same time steps, or the label of one of the series along "
        "`across`.",
        arrays="Give one series, or an array that broadcasts to the data.",
    )


@array_function(CompareOptions)
def compare_trends(data: ArrayLike, axis: int, options: CompareOptions) -> Result:
    """Test whether several series share one trend, and find which differ and when.

    By default this is the calibrated multiscale comparison, after Khismatullina and Vogt (2018).
    Trends that differ only by a constant count as the same.

    Returns
    -------
    Result
        Results for each series have a last axis for them, and results for pairs have two. With
        `reference` there are no pairs, and every result is for each series.

        - ``significant``
        - ``p_value``
        - ``statistic``
        - ``critical_value``
        - ``status``
        - ``pair_significant``, ``pair_p_value``, ``pair_statistic``: These are the results for each
          pair, which allow for the number of pairs.
        - ``series_status``, ``series_ar_sum``: These are the status and the autocorrelation of each
          series.
        - ``n_valid``
        - ``interval_start``, ``interval_end``, ``interval_direction``: With ``intervals``, these
          are the minimal intervals in which a pair differs, padded with NaN. The direction is 1
          where the first of the pair is the higher.
        - ``slope``, ``lrv``, ``ar_sum``, ``n_outliers``, ``n_features``: With ``reference``, these
          describe the difference of each series from it.

    See Also
    --------
    TrendAccessor.compare : Do the same for a Dataset or DataArray.
    cluster_trends : Sort series into groups that share a trend.

    Notes
    -----
    The manual's page :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal((3, 60))
    >>> y = noise + np.outer([0, 0, 6], np.linspace(0, 1, 60))
    >>> msx.compare_trends(y).pair_significant[2].tolist()
    [True, True, False]
    """
    if options.reference is None:
        return run(Comparison, data, axis, options)
    options.refuse_idle(("across",), "with a reference, which each series meets alone")
    return run(ReferenceComparison, data, axis, options)


class Comparison(SetTest[Paired]):
    """The verdict on each set, and on each of its pairs."""

    name, title = "compare", "Comparison of trends"

    @property
    def outputs(self) -> Outputs:
        pair = (SERIES, OTHER)
        return SET_OUTPUTS | {
            "pair_statistic": Output("multiscale statistic of the pair", dims=pair),
            "pair_p_value": Output("p-value of the pair, allowing for all pairs", dims=pair),
            "pair_significant": Output(
                "the pair's trends differ; no where not tested", "?", dims=pair
            ),
            **pair_intervals.outputs(self, *pair),
        }

    @property
    def coords(self) -> Coords:
        return pair_intervals.coords(self)

    def report(self, verdict: SetVerdict) -> Arrays:
        n_series, significant = self.n_series, verdict.statistic > verdict.critical[:, None]
        found = verdict.summary() | {
            "pair_statistic": square(verdict.statistic, n_series, np.nan),
            "pair_p_value": square(verdict.p_value, n_series, np.nan),
            "pair_significant": square(significant, n_series, False),
        }
        if self.options.intervals:
            found |= pair_intervals.no_intervals(self, len(significant), n_series, n_series)
            first, second = np.triu_indices(n_series, 1)
            differing = np.flatnonzero(significant)
            n_parts = 1 + len(differing) * pair_intervals.n_slots(self) // BATCH_ELEMENTS
            for part in np.array_split(differing, n_parts):
                sets, pair = np.divmod(part, len(first))
                each = pair_intervals.of_pairs(
                    verdict.differences.take(part), verdict.lrv[sets, pair], verdict.critical[sets]
                )
                pair_intervals.enter(found, each, sets, first[pair], second[pair])
        return found
