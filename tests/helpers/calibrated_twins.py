"""Slow, literal NumPy versions of the calibrated method's kernels, for one series at a time."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from tests.helpers import twins

RHOS = (0, 0.25, 0.5, 0.7, 0.85, 0.95)


def robust_steps(y):
    """The drift per step, and the standard deviation of white noise with such steps."""
    times = np.flatnonzero(np.isfinite(y))
    steps, lengths = np.diff(y[times]), np.diff(times)
    drift, scale = steps.sum() / lengths.sum(), np.inf
    for _ in range(3):
        clipped = np.clip(steps - drift * lengths, -2.5 * scale, 2.5 * scale)
        drift += clipped.sum() / lengths.sum()
        scale = np.abs(clipped).mean()
    return drift, scale / 1.1


def tame(y):
    (drift, scale), times, tamed = robust_steps(y), np.flatnonzero(np.isfinite(y)), y.copy()
    z = y[times] - drift * times
    padded, last = np.pad(z, 2, "reflect"), len(z) - 1
    for i, t in enumerate(times):
        five = padded[i : i + 5]
        off, limit = z[i] - np.median(five), scale * (3 if 0 < i < last else 2)
        left = five[1] - five[0] if i > 0 else z[2] - z[3]
        right = five[3] - five[4] if i < last else z[-3] - z[-4]
        flanks = np.sign(off) * np.array([left, right])
        reach = min(np.diff(times[max(i - 1, 0) : i + 2]).max(), 3)
        size = abs(off) - (reach * flanks.mean() if flanks.min() > 0.4 * limit else 0)
        if size > limit:
            tamed[t] -= np.sign(off) * min(2.5 * (size - limit), size)
    return tamed


def tail_weight(y):
    (drift, scale), times = robust_steps(y), np.flatnonzero(np.isfinite(y))
    squares = np.sort((np.diff(y[times]) - drift * np.diff(times)) ** 2)
    return np.minimum(squares, squares[-3]).mean() / (2 * scale**2)


def looks_filtered(y):
    fourth = np.diff(y, 4)
    products = (fourth[1:] * fourth[:-1])[np.isfinite(fourth[1:] * fourth[:-1])]
    signed = products[products != 0]
    if products.sum() > 0 and len(signed) >= 10 and (signed > 0).mean() > 0.4:
        return True
    sizes, squares = np.abs(fourth[np.isfinite(fourth)]), np.nansum(fourth**2)
    clear = sizes[sizes > 0.05 * np.sqrt(squares / len(y))]
    if len(clear) < 10 or squares >= np.nansum(twins.less_line(y) ** 2):
        return False
    units = sizes / clear.min()
    return np.abs(units - units.round()).max() < 0.05 and np.sum(units**2) < 17.5 * len(clear)


def smooth_share(y):
    bends = np.diff(y, 2)
    sizes = np.abs(bends[np.isfinite(bends)]) / np.nanstd(twins.less_line(y))
    return np.mean((sizes > 1e-5) & (sizes < 0.01))


def burg(x, order):
    """The coefficients and the innovation variance, from the unbroken runs at each stage."""
    a, variance = np.zeros(0), np.nanmean(x**2)
    for stage in range(1, order + 1):
        runs = np.lib.stride_tricks.sliding_window_view(x, stage + 1)
        runs = runs[np.isfinite(runs).all(axis=1)]
        if len(runs) < 10 and np.isnan(x).any():
            break
        forward, backward = runs[:, :0:-1] @ np.r_[1, -a], runs[:, :-1] @ np.r_[1, -a]
        k = 2 * (forward @ backward) / (forward @ forward + backward @ backward)
        a, variance = np.r_[a - k * a[::-1], k], variance * (1 - k * k)
    return a, variance


class Fit(NamedTuple):
    lrv: float
    a: np.ndarray
    innovation_variance: float


def noise_fit(y, order=None, degree=1):
    """The most cautious of the fits to what the line leaves. Unless the order is given, Burg's is
    one order higher, there is an AR(1) fit too, and a long record is checked for slow waves."""
    x, n = twins.less_line(y, degree), len(y)
    p = order or min(max(n // 50 + 1, 2), 4)
    q, rbar = min(25, int(2 * n**0.5)), min(10, int(0.8 * n**0.5))
    fits = [twins.kv(x, p, q, rbar, detrended=True), burg(x, order or p + 1)]
    fits += [] if order else [burg(x, 1)]
    least = 12 / n
    runs = np.diff(np.flatnonzero(np.isfinite(y))) - 1
    factor = 1 + runs[runs >= 5].sum() / n
    usable = [(a, factor * v) for a, v in fits if len(a) and twins.is_causal(a) and v > 0]
    fit = max((Fit(v / max(1 - a.sum(), least) ** 2, a, v) for a, v in usable), key=lambda f: f[0])
    if order or n < 100:
        return fit
    t = np.flatnonzero(np.isfinite(x))
    waves = [np.cos(np.pi * (degree + k) * (t + 0.5) / n) for k in (1, 2, 3)]
    slow = np.mean([(wave @ x[t]) ** 2 / (wave @ wave) for wave in waves])
    raised = max(slow / (fit.lrv / factor), 1) ** 0.5
    return Fit(raised * fit.lrv, fit.a, raised * fit.innovation_variance)


def ranks(y):
    """With a mean of 0 and a variance of 1, and NaN in the gaps."""
    found = rankdata(np.where(np.isfinite(y), y, np.nan), nan_policy="omit")
    return (found - np.nanmean(found)) / np.nanstd(found)


def rank_variance(y):
    """The long-run variance that the first fit gives a series' ranks."""
    x, n = twins.less_line(ranks(y)), len(y)
    t = np.flatnonzero(np.isfinite(x))
    runs = np.diff(t) - 1
    uneven = np.average(x[t] ** 2, weights=(t - (n - 1) / 2) ** 2) - np.mean(x[t] ** 2)
    return max(noise_fit(ranks(y)).lrv, 1 + runs[runs >= 5].sum() / n) * (1 + max(uneven, 0)) ** 2


def averages(y, grid, deriv=1):
    """`twins.averages` without the heavy windows, and with the whole record's but for the level."""
    psi, n, present = twins.averages(y, grid, deriv), len(y), np.isfinite(y)
    for i, h in enumerate(grid.halfwidths):
        for j, centre in enumerate(grid.centres):
            cut = centre < h - 1 or centre + h > n
            if cut and np.abs(twins.weights(np.ones(n, bool), centre, h, deriv)).max() > 0.55:
                psi[i, j] = np.nan
    if deriv == 0:
        return psi
    powers = np.vander(np.linspace(-1, 1, n)[present], deriv + 1)
    weights, row = np.linalg.pinv(powers)[0], np.full(len(grid.centres), np.nan)
    middle = np.argmin(np.abs(np.array(grid.centres) - (n - 1) / 2))
    row[middle] = weights @ (y[present] - y[present].mean()) / np.linalg.norm(weights)
    return np.vstack([psi, row])


def shapes_of(candidates):
    """(time, candidate): the triple running sums of the impulses."""
    impulses = np.zeros((candidates.n_time + 1, len(candidates.knots)))
    for i, (knots, family) in enumerate(zip(candidates.knots, candidates.families, strict=True)):
        np.add.at(impulses[:, i], knots, candidates.impulses[family])
    return impulses[:-1].cumsum(axis=0).cumsum(axis=0).cumsum(axis=0)


def whitener(present, rho):
    """(value, time). A value follows on from the last, unless that is over three steps back."""
    times = np.flatnonzero(present)
    matrix = np.zeros((len(times), len(present)))
    for i, t in enumerate(times):
        if i and t - times[i - 1] <= 3:
            matrix[i, [times[i - 1], t]] = -rho, 1
        else:
            matrix[i, t] = np.sqrt(1 - rho**2)
    return matrix


def _less(columns, y):
    q = np.linalg.qr(columns)[0]
    return y - q @ (q.T @ y)


class Features(NamedTuple):
    gain: float
    chosen: list
    rest: np.ndarray


def features(y, candidates, rival_steps=False):
    """Forward selection along both paths, with one regression for each set of features."""
    present, n_time = np.isfinite(y), len(y)
    n, x = present.sum(), np.nan_to_num(twins.less_line(y))
    shapes, prices = shapes_of(candidates), candidates.prices[candidates.families]
    white = {rho: whitener(present, rho) for rho in RHOS}

    def design(chosen):
        return np.column_stack([np.ones(n_time), np.arange(n_time), shapes[:, chosen]])

    def squares(chosen, rho):
        return np.sum(_less(white[rho] @ design(chosen), white[rho] @ x) ** 2)

    def likelihood(chosen):
        costs = {}
        for rho, w in white.items():
            line, diagonal = w @ design([]), w[np.arange(n), np.flatnonzero(present)]
            determinants = np.linalg.slogdet(line.T @ line)[1] - 2 * np.log(diagonal).sum()
            costs[rho] = (n - 2) * np.log(squares(chosen, rho)) + determinants
        return min(costs.values()) + prices[chosen].sum(), min(costs, key=costs.get)

    (alone, _), tried = likelihood([]), []
    for rho in (0.25, 0.85):
        w, full = white[rho], whitener(np.ones(n_time, bool), rho)
        first_norms = np.sum(_less(full @ design([]), full @ shapes) ** 2, axis=0)
        chosen, last = [], alone
        while len(chosen) < min(n_time // 5, 16):
            # With gaps, the norms are still those of the complete record.
            norms = np.sum(_less(full @ design(chosen), full @ shapes) ** 2, axis=0)
            products = _less(w @ design(chosen), w @ x) @ w @ shapes
            gained = np.where(norms > 1e-6 * first_norms, products**2 / np.maximum(norms, 1e-9), 0)
            remaining = (1 - gained / squares(chosen, rho)) * np.exp(prices / (n_time - 2))
            rivals = [int(remaining.argmin()), int(remaining[: candidates.stops[0]].argmin())]
            sets = [[*chosen, each] for each in rivals[: 1 + rival_steps]]
            chosen = min(sets, key=lambda each: likelihood(each)[0]) if rival_steps else sets[0]
            cost, best_rho = likelihood(chosen)
            tried.append((cost, chosen, best_rho))
            early = len(chosen) < 3 and remaining.min() < 1
            jumpy = squares(chosen, 0.95) > 10 * n * robust_steps(y)[1] ** 2
            if not (early or jumpy or cost + 4 < last):
                break
            last = cost
    gain = max(alone - cost - 7 * len(chosen) for cost, chosen, _ in tried)
    _, chosen, rho = min(tried, key=lambda each: each[0] + 10 * len(each[1]))
    columns = design(chosen) / np.abs(design(chosen)).max(axis=0)
    sizes = np.linalg.lstsq(white[rho] @ columns, white[rho] @ x)[0]
    return Features(gain, chosen, np.where(present, x - columns @ sizes, np.nan))


def second_fit(y, candidates):
    """The long-run variance and the coefficient sum, once the features are out."""
    found = features(y, candidates)
    fit, left = noise_fit(found.rest), max(1 - 6 * len(found.chosen) / np.isfinite(y).sum(), 0.3)
    return fit.lrv / left**2, fit.a.sum()
