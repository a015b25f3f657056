"""Dependent SiZer, after Park, Hannig and Kang (2009). It holds its level row by row only."""

from typing import Any

import numpy as np

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Floats, Positions
from msx.methods.multiscale.multiscale import Multiscale
from msx.methods.windows.window_plan import WindowPlan

MIN_EFFECTIVE_SAMPLES = 5


def sizer_rows(
    test: Multiscale[Any], values: Floats, found: Arrays
) -> tuple[Doubles, Doubles, Doubles]:
    """Each window's z; then, for each cell and half-width, the critical |z| and the p-value."""
    from scipy.special import log_ndtr, ndtr, ndtri  # slow to import, and only SiZer needs it

    n_time, windows, known = test.n_time, test.windows, test.options.autocovariance
    present = np.isfinite(values)
    source: Positions
    if known:
        # The complete cells are all alike, so the first column stands for them.
        gapped = ~present.all(axis=0)
        source = np.where(gapped, np.cumsum(gapped), 0)
        present = np.column_stack([np.ones(n_time, bool), present[:, gapped]])
        gamma = np.zeros((present.shape[1], n_time))
        gamma[:, : len(known)] = known[:n_time]
        head, a = gamma[:, : len(known)], gamma[:, :0]
    else:
        source = np.arange(values.shape[1])
        gamma = ar_autocovariance(found["ar_coef"], found["innovation_variance"], n_time)
        a = np.nan_to_num(found["ar_coef"])
        head = _beyond_recursion(gamma, a)

    with np.errstate(invalid="ignore", divide="ignore"):
        spread = _standard_errors(windows, present, gamma, head, a)
        z = found["psi"] / spread[source]
        z[np.isnan(found["lrv"])] = np.nan
        count = np.isfinite(z).sum(axis=2)
        step = np.ptp(windows.centres) / max(len(windows.centres) - 1, 1) / windows.halfwidths
        roughness = _roughness(gamma, windows)[source]
        theta = 2 * ndtr(np.sqrt(roughness * np.log(count)) * step) - 1
        independent = np.fmax(theta * count, 1)
    critical = -ndtri(-np.expm1(np.log1p(-test.options.alpha / 2) / independent))
    largest = np.fmax.reduce(np.abs(z), axis=2)
    return z, critical, np.minimum(-2 * np.expm1(independent * log_ndtr(largest)), 1)


def ar_autocovariance(coefficients: Doubles, innovation_variance: Doubles, n_lags: int) -> Doubles:
    """The (cell, lag) autocovariances of causal AR models; zero for a cell with no model."""
    a = np.nan_to_num(coefficients)
    n_cells, order = a.shape
    # gamma(k) - sum of a[j] gamma(|k - j|) is the innovation variance at k = 0, and else 0.
    system = np.tile(np.eye(order + 1), (n_cells, 1, 1))
    for k in range(order + 1):
        for j in range(1, order + 1):
            system[:, k, abs(k - j)] -= a[:, j - 1]
    right = np.zeros((n_cells, order + 1, 1))
    right[:, 0, 0] = np.nan_to_num(innovation_variance)
    gamma = np.zeros((n_cells, n_lags))
    gamma[:, : order + 1] = np.linalg.solve(system, right)[..., 0]
    for lag in range(order + 1, n_lags):
        gamma[:, lag] = (a[:, ::-1] * gamma[:, lag - order : lag]).sum(axis=1)
    return gamma


def _beyond_recursion(gamma: Doubles, a: Doubles) -> Doubles:
    """What the AR recursion over positive lags leaves of `gamma`: nothing, beyond the order.

    In this form a window's variance takes no longer under a long memory than under a short one.
    """
    head = gamma[:, : a.shape[1] + 1].copy()
    for lag in range(2, head.shape[1]):
        head[:, lag] -= (a[:, : lag - 1] * gamma[:, lag - 1 : 0 : -1]).sum(axis=1)
    return head


def _standard_errors(
    windows: WindowPlan, present: np.ndarray, gamma: Doubles, head: Doubles, a: Doubles
) -> Doubles:
    """sqrt(w' Gamma w) for each window; NaN where its effective sample size is too small."""
    n_time = windows.n_time
    variances, masses = np.empty((2, len(gamma), *windows.shape))
    core.window_variances(
        present.astype(float), head.T, a.T, windows.halfwidths, windows.centres, variances, masses
    )
    share = gamma[:, 0] / _over_all_lags(gamma, 1 - np.arange(n_time) / n_time)
    enough = share[:, None, None] * masses >= MIN_EFFECTIVE_SAMPLES
    return np.where(enough & (variances > 0), np.sqrt(variances), np.nan)


def _roughness(gamma: Doubles, windows: WindowPlan) -> Doubles:
    """The factor I, (cell, half-width): how fast neighbouring windows decorrelate."""
    columns = []
    for halfwidth in windows.halfwidths:
        s2 = (np.arange(windows.n_time) / halfwidth) ** 2
        above = _over_all_lags(gamma, np.exp(-s2 / 4) * (12 - 12 * s2 + s2**2) / 16)
        columns.append(above / _over_all_lags(gamma, np.exp(-s2 / 4) * (1 - s2 / 2)))
    return np.column_stack(columns)


def _over_all_lags(gamma: Doubles, weights: Doubles) -> Doubles:
    """The weighted sum over the negative and positive lags."""
    return 2 * (gamma * weights).sum(axis=1) - gamma[:, 0] * weights[0]
