"""The multiscale trend test on NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Cells
from msx.methods.common.result import Result
from msx.methods.multiscale import evidence
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.span import Answer
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.noise.simulated_options import check_sigma, make_options


def trend_test(
    data: ArrayLike, axis: int = -1, *, sigma: ArrayLike | None = None, **options: Any
) -> Result:
    """Test each series for a trend, at all times and time scales at once.

    Parameters
    ----------
    data : array_like
        Evenly spaced series. NaN, infinite and masked values are gaps.
    axis : int
        The time axis.
    sigma : float or array_like, optional
        A known long-run standard deviation, or a map of them. Estimated by default.
    alpha : float, default 0.05
        The chance of any false alarm in a series, over all its windows.
    method : {"calibrated", "published"}
        "published" is Khismatullina and Vogt (2019) to the letter, and needs some 250 steps.
        The method sets the defaults of `grid` and of the noise fit.
    grid : {"calibrated", "msinference", "kv2019"} or Grid, optional
        The windows.
    deriv : {1, 0, 2}
        What is tested against zero: the slope, the level or the curvature.
    correction : {"additive", "none", "rowwise", "sizer"}
        How the half-widths are weighed against each other. The last two test each
        half-width alone, and do not control the overall error.
    signed_ends : bool, optional
        Whether a window that overhangs an end of the record may claim a sign. By default it may
        under the calibrated method, unless `deriv` is 0.
    autocovariance : sequence of float, optional
        For ``correction="sizer"``: the noise's autocovariance from lag 0. Fitted by default.
    estimator, ar_order, criterion, q, rbar, block_length, variance_factor, min_valid, outliers
        The noise fit, as in `long_run_variance`.
    n_sim : int, optional
        Draws for each node of the null table.
    seed : int, default 0
        Of those draws.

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
    test, cells = _set_up(data, axis, sigma, options)
    return Result(run(evidence.maps, test, cells, sigma, test.tables()), test.settings)


def trend_periods(
    data: ArrayLike, axis: int = -1, *, sigma: ArrayLike | None = None, **options: Any
) -> Result:
    """Mark the steps that lie in a minimal interval of increase or of decrease.

    Parameters
    ----------
    data, axis, sigma, **options
        As in `trend_test`.

    Returns
    -------
    Result
        Booleans ``increasing`` and ``decreasing``, shaped as `data`, and each series' ``status``.
    """
    test, cells = _set_up(data, axis, sigma, options)
    found = run(evidence.periods, test, cells, sigma, test.tables())
    for name in ("increasing", "decreasing"):
        found[name] = np.moveaxis(found[name], -1, axis)
    return Result(found, test.settings)


def trend_windows(
    data: ArrayLike, axis: int = -1, *, sigma: ArrayLike | None = None, **options: Any
) -> Result:
    """Give every window's evidence: the SiZer map.

    Parameters
    ----------
    data, axis, sigma, **options
        As in `trend_test`.

    Returns
    -------
    Result
        ``z`` (the kernel average over sigma) and ``direction``, whose last two axes are
        ``halfwidth`` and ``centre``; those two vectors; and each series' ``status``.
        A window that was left out is NaN. By default the last half-width has only one, in the
        middle: the least-squares fit to the whole record.
    """
    test, cells = _set_up(data, axis, sigma, options)
    evidence.check_windows_size(test, cells.values.shape[1])
    found = run(evidence.windows, test, cells, sigma, test.tables())
    axes = {"halfwidth": test.windows.halfwidths.copy(), "centre": test.windows.centres.copy()}
    return Result(found | axes, test.settings)


def trend_intervals(
    data: ArrayLike,
    axis: int = -1,
    *,
    minimal: bool = True,
    sigma: ArrayLike | None = None,
    **options: Any,
) -> Result:
    """List the intervals in which a few series increase or decrease.

    Parameters
    ----------
    data, axis, sigma, **options
        As in `trend_test`.
    minimal : bool
        List only the intervals that hold no other of their direction.

    Returns
    -------
    Result
        For each interval: ``cell`` (the series' flat index), ``start`` and ``end`` (0-based
        positions, both included), ``direction`` and ``statistic``. For each series: ``status``.
    """
    test, cells = _set_up(data, axis, sigma, options)
    return Result(run_table(test, cells, sigma, minimal), test.settings)


def run(
    answer: Answer, test: Multiscale, cells: Cells, sigma: ArrayLike | None, tables: Tables
) -> Arrays:
    """One of the `evidence` functions, on an array of any shape."""
    return cells.restore(answer(test, cells.values, cells.spread("sigma", sigma), tables))


def run_table(test: Multiscale, cells: Cells, sigma: ArrayLike | None, minimal: bool) -> Arrays:
    """`evidence.table`, on an array of any shape."""
    evidence.check_table_size(cells.values.shape[1])
    found = evidence.table(test, cells.values, cells.spread("sigma", sigma), test.tables(), minimal)
    return found | cells.restore({"status": found["status"]})


def _set_up(
    data: ArrayLike, axis: int, sigma: ArrayLike | None, options: dict[str, Any]
) -> tuple[Multiscale, Cells]:
    chosen, cells = make_options(TrendOptions, options, ["sigma"]), Cells.of(data, axis)
    if sigma is not None:
        check_sigma(sigma)
    return Multiscale.of(chosen, cells.n_time, sigma is not None), cells
