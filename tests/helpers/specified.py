"""The calibrated multiscale test, for complete series and the default options.

This module was written from docs/specification.md alone, without sight of msx's source.
It covers steps 1 to 8 and the random numbers. Arrays of series have the shape (series, time).
"""

from functools import cache
from math import ceil, floor, log, log2, sqrt

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import lfilter

NODES = (-0.9, -0.7, -0.5, -0.25, 0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97)
LEVELS = np.concatenate([np.arange(20) / 20, np.arange(10, 80) / 10, np.arange(16, 81) / 2])
RHOS = (0, 0.25, 0.5, 0.7, 0.85, 0.95)

# These three are numerical choices that the specification leaves open.
TINY = 1e-300
SPAN_TOLERANCE = 1e-9
SEARCH_BATCH = 250


def ratio(numerator, denominator):
    """Divide elementwise, and give zero where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def sum_of_squares(x):
    """Sum the squares along the last axis."""
    return np.einsum("...t,...t->...", x, x)


def detrend(y):
    """Return the residuals of each series from its least-squares line."""
    t = np.arange(y.shape[1]) - (y.shape[1] - 1) / 2
    return y - y.mean(axis=1, keepdims=True) - np.outer(y @ t / (t @ t), t)


# Step 1: shrink isolated outliers.


def robust_drift_and_scale(y):
    """Estimate the drift b and the scale S from the winsorised first differences."""
    d = np.diff(y)
    b = d.mean(axis=1, keepdims=True)
    s = np.inf
    for _ in range(3):
        c = np.clip(d - b, -2.5 * s, 2.5 * s)
        b = b + c.mean(axis=1, keepdims=True)
        s = np.abs(c).mean(axis=1, keepdims=True)
    return b[:, 0], s[:, 0] / 1.1


def shrink_outliers(y):
    """Shrink isolated outliers towards the running median."""
    T = y.shape[1]
    b, S = robust_drift_and_scale(y)
    z = y - np.outer(b, np.arange(T))
    padded = np.pad(z, ((0, 0), (2, 2)), mode="reflect")
    shifted = [padded[:, k : k + T] for k in range(5)]
    o = z - np.median(shifted, axis=0)
    g = np.sign(o)
    L = np.outer(S, [2] + [3] * (T - 2) + [2])
    left = g * (shifted[1] - shifted[0])
    left[:, 0] = g[:, 0] * (z[:, 2] - z[:, 3])
    right = g * (shifted[3] - shifted[4])
    right[:, -1] = g[:, -1] * (z[:, T - 3] - z[:, T - 4])
    u = np.abs(o) - np.where((left > 0.4 * L) & (right > 0.4 * L), (left + right) / 2, 0)
    return y - np.where(u > L, g * np.minimum(2.5 * (u - L), u), 0)


# Step 2: estimate the long-run variance.


def difference_autocovariances(x, r, p):
    """Return the autocovariances of the lag-r differences at the lags 0 to p."""
    D = x[:, r:] - x[:, :-r]
    n = D.shape[1]
    return np.stack([(D[:, k:] * D[:, : n - k]).sum(axis=1) / n for k in range(p + 1)], axis=1)


def solve_yule_walker(gamma, right_side):
    """Solve each Toeplitz system of autocovariances, and give zeros where it is singular."""
    lags = np.arange(right_side.shape[1])
    matrix = gamma[:, np.abs(lags[:, None] - lags)]
    singular = np.linalg.slogdet(matrix)[0] == 0
    matrix[singular] = np.eye(len(lags))
    return np.where(singular[:, None], 0, np.linalg.solve(matrix, right_side[..., None])[..., 0])


def innovation_variance(x, a):
    """Return V(a), which is averaged over both directions of time."""
    p = a.shape[1]
    halves = []
    for d in (np.diff(x), np.diff(x[:, ::-1])):
        predicted = sum(a[:, [j - 1]] * d[:, p - j : -j] for j in range(1, p + 1))
        halves.append(((d[:, p:] - predicted) ** 2).mean(axis=1) / 2)
    return np.mean(halves, axis=0)


def is_causal(a):
    """Tell whether all eigenvalues of the companion matrix lie inside the unit circle."""
    n, p = a.shape
    companion = np.tile(np.eye(p, k=-1), (n, 1, 1))
    companion[:, 0] = a
    return np.abs(np.linalg.eigvals(companion)).max(axis=1) < 1


def difference_estimator(x, p):
    """Return the sum A, the innovation variance and the causality of the difference fit."""
    n, T = x.shape
    q, r_bar = min(25, floor(2 * sqrt(T))), min(10, floor(0.8 * sqrt(T)))
    gamma = difference_autocovariances(x, q, p)
    pilot = solve_yule_walker(gamma, gamma[:, 1:])
    pilot_variance = innovation_variance(x, pilot)
    c = {k: np.zeros(n) for k in range(-p, 0)} | {0: np.ones(n)}
    for k in range(1, r_bar):
        c[k] = sum(pilot[:, j - 1] * c[k - j] for j in range(1, p + 1))
    fits = []
    for r in range(1, r_bar + 1):
        gamma = difference_autocovariances(x, r, p)
        w = [gamma[:, lag] + pilot_variance * c[r - lag] for lag in range(1, p + 1)]
        fits.append(solve_yule_walker(gamma, np.stack(w, axis=1)))
    a = np.mean(fits, axis=0)
    return a.sum(axis=1), innovation_variance(x, a), is_causal(a)


def burg(x, order):
    """Return the sum A and the innovation variance of Burg's autoregressive fit."""
    v = (x**2).mean(axis=1)
    a = np.zeros((len(x), 0))
    f = b = x
    for _ in range(order):
        f, b = f[:, 1:], b[:, :-1]
        k = ratio(2 * (f * b).sum(axis=1), (f**2 + b**2).sum(axis=1))[:, None]
        f, b = f - k * b, b - k * f
        a = np.hstack([a - k * a[:, ::-1], k])
        v = v * (1 - k[:, 0] ** 2)
    return a.sum(axis=1), v


def low_frequency_power(x):
    """Return the mean power of the cosines with 2, 3 and 4 half-cycles."""
    T = x.shape[1]
    w = np.cos(np.pi * np.outer([2, 3, 4], np.arange(T) + 0.5) / T)
    return ((x @ w.T) ** 2 / sum_of_squares(w)).mean(axis=1)


def long_run_variance(x):
    """Return the largest long-run variance of the three fits, and the sum A of that fit."""
    n, T = x.shape
    p = min(max(T // 50 + 1, 2), 4)
    *difference_fit, causal = difference_estimator(x, p)
    A, v = np.stack([difference_fit, burg(x, p + 1), burg(x, 1)], axis=1)
    variances = v / np.maximum(1 - A, 12 / T) ** 2
    variances[0, ~causal] = -np.inf
    kept = variances.argmax(axis=0), np.arange(n)
    variance = np.maximum(variances[kept], TINY)
    if T >= 100:
        P = low_frequency_power(x)
        variance = np.where(variance < P, np.sqrt(P * variance), variance)
    return variance, A[kept]


# Step 3: the multiscale statistic.


def least_half_width(T):
    """Return the half-width h0 of the narrowest window."""
    return max(4, ceil(log(T)))


def window_grid(T):
    """Return the half-widths and the centres of the windows."""
    h0, h1 = least_half_width(T), (T - 1) // 2
    G = max(min(T // 50, 5), min(T // 1000, h0), 1)
    progression = np.geomspace(h0, h1, round(3 * log2(h1 / h0)) + 1).tolist()
    half_widths = {round(u) if u < 2 * G else G * min(round(u / G), h1 // G) for u in progression}
    return sorted(half_widths), range(h1 % G, T, G)


def scale_correction(T, h):
    """Return the additive correction lambda of a half-width."""
    return sqrt(2 * log(max(T / (2 * h), 1)))


@cache
def windows(T):
    """Return the weights and the corrections of all windows, and the offset of the tail."""
    t = np.arange(T)
    half_widths, centres = window_grid(T)
    line = t - (T - 1) / 2
    weights, corrections = [line / np.linalg.norm(line)], [-0.7]
    for h in half_widths:
        for c in centres:
            kernel = np.maximum(1 - ((t - c) / h) ** 2, 0)
            w = kernel * (t - kernel @ t / kernel.sum())
            w /= np.linalg.norm(w)
            cut = c - h + 1 < 0 or c + h - 1 > T - 1
            if not (cut and np.abs(w).max() > 0.55):
                weights.append(w)
                corrections.append(scale_correction(T, h))
    offset = np.mean([-0.7] + [scale_correction(T, h) for h in half_widths])
    return np.array(weights), np.array(corrections), offset


def multiscale_statistics(y, variance):
    """Return the largest corrected statistic of an increase (row 0) and a decrease (row 1)."""
    weights, corrections, _ = windows(y.shape[1])
    z = y @ weights.T / np.sqrt(variance)[:, None]
    corrected = np.abs(z) - corrections
    return np.array([np.where(side, corrected, -np.inf).max(axis=1) for side in (z >= 0, z < 0)])


# Random numbers.


def innovation_batches(T, n, seed, rows):
    """Yield the start and the standard normal draws of each batch, from a fresh generator."""
    generator = np.random.default_rng(seed).spawn(2)[0]
    size = max(16, 16 * (8192 // T))
    for start in range(0, n, size):
        yield start, generator.standard_normal((rows, min(size, n - start))).T


def autoregressive_noise(T, n, seed, phi):
    """Yield batches of stationary Gaussian AR(1) noise."""
    limit = max(n // 5, min(n, 1000)) if phi < -0.4 else n
    for start, innovations in innovation_batches(T, n, seed, T):
        if start < limit:
            innovations[:, 0] /= sqrt(1 - phi**2)
            yield np.ascontiguousarray(lfilter([1], [1, -phi], innovations))


def fractional_gaussian_noise(T, n, seed, hurst):
    """Yield batches of fractional Gaussian noise, made by circulant embedding."""
    L = next_fast_len(T, real=True)
    k = np.concatenate([np.arange(L + 1), np.arange(L - 1, 0, -1)])
    first_row = ((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + np.abs(k - 1) ** (2 * hurst)) / 2
    root = np.sqrt(rfft(first_row).real)
    for _, innovations in innovation_batches(T, n, seed, 2 * L):
        yield irfft(rfft(innovations) * root, 2 * L)[:, :T]


# Step 4: the null distribution.


def fit_generalised_pareto(excesses):
    """Return the shape and the scale that maximise the profile likelihood on a grid."""
    mean = excesses.mean()
    theta = np.geomspace(0.001 / mean, 30 / mean, 120)
    xi = np.log1p(np.outer(theta, excesses)).mean(axis=1)
    likelihood = np.log(theta / xi) - xi
    best = likelihood.argmax()
    if likelihood[best] <= -log(mean):
        return 0, mean
    return xi[best], xi[best] / theta[best]


def quantile_curve(statistics, offset):
    """Return the empirical quantiles at all levels, with a generalised Pareto upper tail."""
    X = np.sort(statistics)
    N = len(X)
    curve = np.interp(1 - np.exp(-LEVELS), (np.arange(N) + 0.5) / N, X)
    M = max(N // 20, min(N // 4, 50))
    midpoint = (X[N - M - 1] + X[N - M]) / 2
    offset = max(offset, -midpoint)
    U = offset + midpoint
    xi, beta = fit_generalised_pareto((X[N - M :] + offset) ** 2 - U**2)
    D = LEVELS + log(M / N)
    tail = D > 0
    fraction = np.expm1(xi * D[tail]) / xi if xi else D[tail]
    curve[tail] = np.sqrt(U**2 + beta * fraction) - offset
    return curve


def simulate_node(T, n, seed, phi):
    """Return the position and the quantile curve of one node."""
    statistics, sums = [], []
    for noise in autoregressive_noise(T, n, seed, phi):
        y = shrink_outliers(noise)
        variance, A = long_run_variance(detrend(y))
        statistics.append(multiscale_statistics(y, variance).max(axis=0))
        sums.append(A)
    offset = windows(T)[2]
    return np.median(np.concatenate(sums)), quantile_curve(np.concatenate(statistics), offset)


def widen_tail(positions, curves, T):
    """Raise the upper quantiles to those of more strongly autocorrelated noise."""
    delta = np.maximum(np.sqrt(2 * LEVELS) - sqrt(-2 * log(0.05)), 0)
    shifted = [
        np.interp(positions + 1.35 * d * (1 - positions) / sqrt(T), positions, quantiles)
        for d, quantiles in zip(delta, curves.T, strict=True)
    ]
    return np.maximum.accumulate(np.maximum(curves, np.transpose(shifted)), axis=1)


@cache
def null_table(T, n, seed):
    """Return the positions of the nodes and their widened and tightened quantile curves."""
    nodes = [simulate_node(T, n, seed, phi) for phi in NODES]
    positions, curves = map(np.array, zip(*nodes, strict=True))
    least = positions.argmin()
    positions[:least], curves[:least] = positions[least], curves[least]
    positions = np.maximum.accumulate(positions)
    curves = widen_tail(positions, curves, T)
    return positions, np.array([np.interp(LEVELS - log(0.8), LEVELS, curve) for curve in curves])


def tail_probability(statistic, curve):
    """Return the probability of exceedance at which a quantile curve reaches the statistic."""
    return np.exp(-np.interp(statistic, curve, LEVELS))


def judge_fit(y, variance, A, alpha, table):
    """Return the p-values under a noise fit, and the directions of its significant windows."""
    positions, node_curves = table
    curves = np.transpose([np.interp(A, positions, quantiles) for quantiles in node_curves.T])
    statistics = multiscale_statistics(y, variance)
    levels = np.broadcast_to(-np.log(alpha), len(y))
    p_value, critical = np.empty((2, len(y)))
    for i, curve in enumerate(curves):
        p_value[i] = tail_probability(statistics[:, i].max(), curve)
        critical[i] = np.interp(levels[i], LEVELS, curve)
    increase, decrease = statistics > critical
    return p_value, np.select([increase & decrease, increase, decrease], [2.0, 1.0, -1.0], 0.0)


# Step 5: search for features.


def geometric_sizes(first, doubling_steps, T, share):
    """Return the distinct rounded sizes of a geometric progression up to a share of T."""
    sizes = (first * 2 ** (i / doubling_steps) for i in range(doubling_steps * T.bit_length()))
    return sorted({round(size) for size in sizes if size <= share * T and round(size) >= T / 128})


def symmetric_positions(T, first, last, spacing, J):
    """Return a grid of positions that is the same when time is reversed."""
    k = max(round(spacing), 1)
    grid = range(first + (last - first) % k // 2, last + 1, k)
    kept = {s for s in grid if 2 * s > T + 2 - J - k}
    return sorted(kept | {T + 2 - J - s for s in kept})


def quadratic_spline(u, d):
    """Return the bump of size d, which is a discrete quadratic B-spline."""

    def B(v):
        return np.where(v >= 0, (v + 1) * (v + 2) / 2, 0)

    return B(u) - 3 * B(u - d) + 3 * B(u - 2 * d) - B(u - 3 * d)


@cache
def candidates(T):
    """Return the shapes and the penalties of all steps, hinges, ramps and bumps."""
    t, h0 = np.arange(T), least_half_width(T)
    found = [(t >= s, 4) for s in symmetric_positions(T, h0, T - h0, 1, 2)]
    for s in symmetric_positions(T, h0, T - h0, T / 48, 1):
        found.append((np.maximum(t - s + 1, 0), T / 2))
    for w in geometric_sizes(4, 1, T, 0.7):
        for s in symmetric_positions(T, 1, T - w - 1, w / 4, w + 1):
            found.append((np.clip(t - s + 1, 0, w), w))
    for d in geometric_sizes(round(0.85 * h0), 2, T, 0.55):
        for s in symmetric_positions(T, -3 * d // 2 + 1, T - 3 * d // 2, d / 3, 3 * d):
            found.append((quadratic_spline(t - s, d), 1.2 * d))
    shapes, widths = zip(*found, strict=True)
    return np.array(shapes, dtype=float), 2 * np.log(2 * T / np.array(widths))


def whiten(u, rho):
    """Apply the Prais-Winsten transformation to each row."""
    return np.hstack([sqrt(1 - rho**2) * u[:, :1], u[:, 1:] - rho * u[:, :-1]])


def whitened_line(T, rho):
    """Return the design matrix X of the whitened constant and time."""
    return whiten(np.array([np.ones(T), np.arange(T)]), rho).T


def whitened_residuals(u):
    """Whiten the rows and project out the line, giving the shape (rho, row, time)."""
    residuals = []
    for rho in RHOS:
        basis = np.linalg.qr(whitened_line(u.shape[1], rho))[0]
        whitened = whiten(u, rho)
        residuals.append(whitened - whitened @ basis @ basis.T)
    return np.array(residuals)


@cache
def search_design(T):
    """Return the whitened candidates, and the determinant terms of the cost for each rho."""
    lines = [whitened_line(T, rho) for rho in RHOS]
    terms = np.log([np.linalg.det(X.T @ X) for X in lines]) - np.log(1 - np.square(RHOS))
    return whitened_residuals(candidates(T)[0]), terms


def restricted_deviance(residuals):
    """Return the cost without its penalties, and the index of the rho that minimises it."""
    T = residuals.shape[2]
    rss = np.maximum(sum_of_squares(residuals), TINY)
    deviance = (T - 2) * np.log(rss) + search_design(T)[1][:, None]
    return deviance.min(axis=0), deviance.argmin(axis=0)


def orthonormalise(vectors, basis):
    """Do one Gram-Schmidt step, and give zero for a vector within the span of the basis."""
    least = SPAN_TOLERANCE * sum_of_squares(vectors)
    for unit in basis:
        vectors = vectors - unit * (unit * vectors).sum(axis=-1, keepdims=True)
    norms = sum_of_squares(vectors)
    return ratio(vectors, np.sqrt(np.where(norms > least, norms, 0))[..., None])


def forward_selection(residuals, S, rho_star):
    """Yield, for each size of F, the series still running and their costs, members and rho."""
    _, n, T = residuals.shape
    shapes, penalties = search_design(T)[0], candidates(T)[1]
    star = RHOS.index(rho_star)
    full_norms = sum_of_squares(shapes[star])
    norms = np.tile(full_norms, (n, 1))
    rows, members, basis = np.arange(n), np.zeros((n, 0), dtype=int), []
    cost = restricted_deviance(residuals)[0]
    for size in range(1, min(T // 5, 16) + 1):
        free_norms = np.where(norms > SPAN_TOLERANCE * full_norms, norms, 0)
        reduction = ratio((residuals[star] @ shapes[star].T) ** 2, free_norms)
        share = ratio(reduction, sum_of_squares(residuals[star])[:, None])
        R = np.exp(penalties / (T - 2)) * (1 - share)
        chosen = R.argmin(axis=1)
        members = np.column_stack([members, chosen])

        unit = orthonormalise(shapes[:, chosen], basis)
        residuals = residuals - unit * (unit * residuals).sum(axis=-1, keepdims=True)
        norms = norms - (unit[star] @ shapes[star].T) ** 2
        deviance, rho_index = restricted_deviance(residuals)
        new_cost = deviance + penalties[members].sum(axis=1)
        yield rows, new_cost, members, rho_index

        go_on = (
            (cost - new_cost > 4)
            | ((size < 3) & (R.min(axis=1) < 1))
            | (sum_of_squares(residuals[RHOS.index(0.95)]) > 10 * T * S[rows] ** 2)
        )
        if not go_on.any():
            return
        rows, members, norms, cost = rows[go_on], members[go_on], norms[go_on], new_cost[go_on]
        residuals, basis = residuals[:, go_on], [u[:, go_on] for u in (*basis, unit)]


def search_features(y):
    """Return the gain of each shrunk series, and the members and the rho of its best set."""
    gain, least = np.full(len(y), -np.inf), np.full(len(y), np.inf)
    best = [None] * len(y)
    for start in range(0, len(y), SEARCH_BATCH):
        batch = y[start : start + SEARCH_BATCH]
        residuals = whitened_residuals(detrend(batch))
        empty_cost = restricted_deviance(residuals)[0]
        S = robust_drift_and_scale(batch)[1]
        for rho_star in (0.25, 0.85):
            for rows, cost, members, rho_index in forward_selection(residuals, S, rho_star):
                size, index = members.shape[1], start + rows
                gain[index] = np.maximum(gain[index], empty_cost[rows] - cost - 7 * size)
                for j in np.flatnonzero(cost + 10 * size < least[index]):
                    least[index[j]] = cost[j] + 10 * size
                    best[index[j]] = members[j], RHOS[rho_index[j]]
    return gain, best


def feature_residuals(x, best):
    """Subtract the generalised least-squares fit of the best features, and then the line."""
    T = x.shape[1]
    r = np.empty_like(x)
    for i, (members, rho) in enumerate(best):
        design = np.vstack([np.ones(T), np.arange(T), candidates(T)[0][members]])
        fit = np.linalg.lstsq(whiten(design, rho).T, whiten(x[[i]], rho)[0], rcond=None)[0]
        r[i] = x[i] - fit @ design
    return detrend(r)


# Step 6: decide whether the features count.


def root_gain(gain):
    """Put the gain on the scale of its quantile curve."""
    return np.sqrt(np.maximum(gain + 20, 0))


@cache
def gain_curve(T, n, seed):
    """Return the higher of the null quantile curves of the gain under two kinds of noise."""
    n = max(n // 2, 2000)
    curves = []
    for noise in autoregressive_noise(T, n, seed, 0.9), fractional_gaussian_noise(T, n, seed, 0.8):
        gain = np.concatenate([search_features(shrink_outliers(batch))[0] for batch in noise])
        curves.append(quantile_curve(root_gain(gain), 0))
    return np.maximum(*curves)


def tail_heaviness(r):
    """Return tau, the winsorised mean square of the differences over its robust estimate."""
    b, S = robust_drift_and_scale(r)
    squares = np.sort((np.diff(r) - b[:, None]) ** 2, axis=1)
    squares[:, -2:] = squares[:, [-3]]
    return ratio(squares.mean(axis=1), 2 * S**2)


def feature_p_value(y, r_prime, gain, best, curve):
    """Return P', the p-value of the gain after the discount for heavy tails, over 0.4."""
    penalties = candidates(y.shape[1])[1]
    P = tail_probability(root_gain(gain), curve)
    noisy = sum_of_squares(r_prime) > 0.02 * sum_of_squares(y - y.mean(axis=1, keepdims=True))
    charged = np.array([(penalties[members] + 7).sum() for members, _ in best])
    share = 1 - 1 / np.maximum(tail_heaviness(r_prime) / 1.15, 1) ** 2
    discount = np.where((P < 0.044) & noisy, np.maximum(gain + charged, 0) * share, 0)
    return tail_probability(root_gain(gain - discount), curve) / 0.4


def second_noise_fit(r, best):
    """Fit the noise without the features, and inflate its variance for their number."""
    variance, A = long_run_variance(r)
    sizes = np.array([len(members) for members, _ in best])
    return variance / np.maximum(1 - 6 * sizes / r.shape[1], 0.3) ** 2, A


# Step 7: weight the first p-value.


def p_value_weight(P_prime, A):
    """Return the weight omega of the first p-value, which is 1 if nothing is to change."""
    return np.where((P_prime < 0.5) & (A > 0.65), np.minimum(0.5 / P_prime, 10), 1)


# Step 8: the result.


def is_low_pass_filtered(y):
    """Tell whether neighbouring fourth differences are positively correlated."""
    D4 = np.diff(y, 4)
    products = D4[:, 1:] * D4[:, :-1]
    count = np.count_nonzero(products, axis=1)
    return (products.sum(axis=1) > 0) & (count >= 10) & ((products > 0).sum(axis=1) > 0.4 * count)


def is_smooth_but_rounded(y):
    """Tell whether the fourth differences are no more than rounding errors."""
    D4 = np.abs(np.diff(y, 4))
    total = sum_of_squares(D4)
    large = 0.05 * np.sqrt(total / y.shape[1])[:, None] < D4
    count = large.sum(axis=1)
    unit = np.where(large, D4, np.inf).min(axis=1)
    units = D4 / unit[:, None]
    return (
        (total < sum_of_squares(detrend(y)))
        & (count >= 10)
        & (np.abs(units - np.round(units)) <= 0.05).all(axis=1)
        & (sum_of_squares(units) < 17.5 * count)
    )


def is_mostly_smooth(x):
    """Tell whether over a quarter of the second differences are tiny but not zero."""
    size = np.abs(np.diff(x, 2))
    scale = np.sqrt((x**2).mean(axis=1, keepdims=True))
    return ((size > 0.00001 * scale) & (size < 0.01 * scale)).mean(axis=1) > 0.25


def calibrated_test(values, alpha=0.05, n_sim=None, seed=0):
    """Test each row for a trend, and return its p-value, significance and direction."""
    y = np.asarray(values, dtype=float)
    n_series, T = y.shape
    n = min(20000, max(2000, 100 * (100000 // T))) if n_sim is None else n_sim
    table = null_table(T, n, seed)
    shrunk = shrink_outliers(y)
    x = detrend(shrunk)
    variance, A = long_run_variance(x)

    searched = (0.45 if T >= 150 else 0.35) < A
    P_prime, p2, direction2 = np.full(n_series, np.inf), np.ones(n_series), np.zeros(n_series)
    if searched.any():
        gain, best = search_features(shrunk[searched])
        r = feature_residuals(x[searched], best)
        r_prime = r + (y - shrunk)[searched]
        curve = gain_curve(T, n, seed)
        P_prime[searched] = feature_p_value(y[searched], r_prime, gain, best, curve)
        second = judge_fit(shrunk[searched], *second_noise_fit(r, best), alpha, table)
        p2[searched], direction2[searched] = second

    omega = p_value_weight(P_prime, A)
    p1, direction1 = judge_fit(shrunk, variance, A, 1 - (1 - alpha) ** omega, table)
    p1 = np.where(omega == 1, p1, 1 - (1 - p1) ** (1 / omega))

    p_value = np.where(P_prime <= 0.05, np.minimum(p1, np.maximum(p2, P_prime)), p1)
    significant = p_value <= alpha
    only_first = (direction1 != 0) & (direction2 == 0)
    direction = np.where((P_prime <= min(alpha, 0.05)) & ~only_first, direction2, direction1)
    no_noise = is_low_pass_filtered(y) | is_smooth_but_rounded(y)
    no_noise |= searched & ~significant & is_mostly_smooth(x)
    return {
        "p_value": np.where(no_noise, np.nan, p_value),
        "significant": significant & ~no_noise,
        "direction": np.where(no_noise, np.nan, direction),
    }
