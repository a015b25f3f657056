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
    """Of `compare`."""

    reference: Any = option(
        None,
        "Test each series, on its own, against this. For an array: one series, or an array that "
        "broadcasts to the data. For a field: a DataArray or Dataset with the same steps, or the "
        "label of one of the series along `across`.",
        per="step",
        in_table=False,
    )


@array_function(CompareOptions)
def compare_trends(data: ArrayLike, axis: int, options: CompareOptions) -> Result:
    """Test whether series share one trend, up to a constant, and find which differ and when.

    Returns
    -------
    Result
        ``statistic``, ``critical_value``, ``p_value``, ``significant`` and ``status`` for each
        comparison; ``series_status``, ``series_ar_sum`` and ``n_valid``, with a last axis of
        series; and ``pair_statistic``, ``pair_p_value`` and ``pair_significant``, with two.

        With `reference`: the first five for each series, and the ``slope`` (per step),
        ``lrv``, ``ar_sum``, ``n_outliers``, ``n_features`` and ``n_valid`` of its difference.

        With `intervals`: ``interval_start``, ``interval_end`` (0-based positions, both
        included) and ``interval_direction`` (1 where the first of the pair is the higher, -1
        the lower). They have a further last axis, padded with NaN.

    Notes
    -----
    The calibrated method fits the noise to each pair's difference, in which the common trend and
    any shared weather cancel. One pair's null table serves the whole map. It is read at the median
    persistence of the series and at the pairs' share of gaps, with Sidak's correction for the
    number of pairs.

    As published, a pair's long-run variance is the sum of the two series' own. The largest pair's
    distribution is simulated for each comparison, from demeaned Gaussian draws with the series'
    variances. That is the version in the authors' slides; their paper has one variance for all
    series and does not demean the draws. Gaps, and comparison with a reference, are in neither.

    Spikes are tamed in each difference, and its features count if they do at one pair's level. A
    wavy difference that is too weak for that passes for persistent noise. So the calibrated method
    also looks at each series' least variable difference from another, which gives
    ``series_ar_sum``. Relative to its step-to-step roughness, a pair's long-run variance is capped
    at twice the larger of what those two differences show. The cap is not applied where the
    partners are so close that they must share weather.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal((3, 60))
    >>> y[2] += np.linspace(0, 6, 60)
    >>> compare_trends(y).pair_significant[2].tolist()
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
