"""Slow, literal NumPy versions of the kernels: one series at a time, straight from the formulas."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.stats import norm


def weights(present, centre, halfwidth, deriv=1):
    """The unit-norm local polynomial weights of one window, or None if it is left out."""
    inside = np.flatnonzero(np.abs(np.arange(len(present)) - centre) < halfwidth)
    x = (inside - centre) / halfwidth
    n, full = present[inside].sum(), len(inside)
    if 5 * n < 3 * full or n < min(4, full) or n <= max(deriv, 1):
        return None
    kernel = 0.75 * (1 - x**2) * present[inside]
    s = [np.sum(kernel * x**j) for j in range(5)]
    if deriv == 0:
        w = kernel * (s[2] - s[1] * x)
    elif deriv == 1:
        w = kernel * (s[0] * x - s[1])
    else:
        b = np.linalg.inv([s[0:3], s[1:4], s[2:5]])[2]
        w = kernel * (b[0] + b[1] * x + b[2] * x**2)
    return np.pad(w / np.sqrt(np.sum(w**2)), (inside[0], len(present) - 1 - inside[-1]))


def averages(y, grid, deriv=1):
    """psi over (half-width, centre)."""
    present = np.isfinite(y)
    level = y[present].mean() if deriv else 0
    values = np.where(present, y - level, 0)
    psi = np.full(grid.shape, np.nan)
    for i, halfwidth in enumerate(grid.halfwidths):
        for j, centre in enumerate(grid.centres):
            if (w := weights(present, centre, halfwidth, deriv)) is not None:
                psi[i, j] = w @ values
    return psi


def corrections(grid, n_time):
    return np.sqrt(2 * np.log(1 / (2 * np.array(grid.halfwidths) / n_time)))[:, None]


def intervals(z, rejects, grid, n_time, sign, signed_ends):
    """The (start, end) of the minimal intervals of this sign."""
    found = {
        (max(centre - h, 0), min(centre + h, n_time - 1))
        for i, h in enumerate(grid.halfwidths)
        for j, centre in enumerate(grid.centres)
        if rejects[i, j]
        and sign * z[i, j] > 0
        and (signed_ends or (centre + 1 - h >= 0 and centre + 1 + h <= n_time))
    }
    holds_another = {a for a in found for b in found if a != b and a[0] <= b[0] and b[1] <= a[1]}
    return sorted(found - holds_another)


def less_line(y, degree=1):
    t, present = np.arange(len(y)) - len(y) / 2, np.isfinite(y)
    y = y - y[present].mean()
    return y - np.polyval(np.polyfit(t[present], y[present], degree), t)


def semivariance(y, lag, rescale=False):
    if lag == 0:
        return 0.0
    a, b = y[lag:], y[:-lag]
    half = np.nanmean((a - b) ** 2) / 2
    return half * np.nanmean(y**2) / np.nanmean((a**2 + b**2) / 2) if rescale else half


def difference_autocovariance(y, r, order, detrended):
    n = len(y) - r
    if np.isfinite(y).all():
        d = y[r:] - y[:-r]
        return np.array([d[lag:] @ d[: n - lag] / n for lag in range(order + 1)])
    v = [semivariance(y, lag, detrended) for lag in range(r + order + 1)]
    return np.array([(v[r + k] + v[abs(r - k)] - 2 * v[k]) * (n - k) / n for k in range(order + 1)])


def kv(y, order, q, rbar, detrended=False):
    """The AR coefficients and innovation variance of Khismatullina and Vogt's section 4."""

    def innovation(a):
        b = np.r_[1, -a]
        if np.isfinite(y).all():
            ways = [y, y[::-1]] if detrended else [y]
            return np.mean([np.convolve(np.diff(x), b, "valid") ** 2 for x in ways]) / 2
        return b @ toeplitz(difference_autocovariance(y, 1, order, detrended)) @ b / 2

    gamma = difference_autocovariance(y, q, order, detrended)
    if np.linalg.eigvalsh(toeplitz(gamma[:-1]))[0] <= 0:
        return np.full(order, np.nan), np.nan
    pilot = np.linalg.solve(toeplitz(gamma[:-1]), gamma[1:])
    c = {0: 1.0}
    for k in range(1, rbar):
        c[k] = sum(pilot[j - 1] * c.get(k - j, 0) for j in range(1, order + 1))
    steps = []
    for r in range(1, rbar + 1):
        gamma = difference_autocovariance(y, r, order, detrended)
        right = gamma[1:] + innovation(pilot) * np.array(
            [c.get(r - 1 - j, 0) for j in range(order)]
        )
        if np.linalg.eigvalsh(toeplitz(gamma[:-1]))[0] > 0:
            steps.append(np.linalg.solve(toeplitz(gamma[:-1]), right))
    a = np.mean(steps, axis=0)
    return a, innovation(a)


def impulse_response(a, n=3000):
    c = np.zeros(n + len(a))
    c[len(a)] = 1
    for k in range(len(a) + 1, len(c)):
        c[k] = a[::-1] @ c[k - len(a) : k]
    return c[len(a) :]


def hvk(y, order, low, high):
    variance = np.mean([semivariance(y, r) for r in range(low, high + 1)])
    gamma = np.array([variance - semivariance(y, lag) for lag in range(order + 1)])
    a = np.linalg.solve(toeplitz(gamma[:-1]), gamma[1:])
    return a, variance / np.sum(impulse_response(a) ** 2) if is_causal(a) else np.nan


def is_causal(a):
    return np.isfinite(a).all() and np.abs(np.roots(np.r_[1, -a])).max() < 1


def choose_order(fit, orders, n_time, criterion="bic"):
    """The best causal (coefficients, innovation variance, long-run variance), or None."""
    n, best = n_time, None
    for p in orders:
        a, variance = fit(p)
        if not (is_causal(a) and variance > 0):
            continue
        score = {
            "bic": np.log(variance) + p * np.log(n) / n,
            "aic": n * np.log(variance) + 2 * p,
            "aicc": n * np.log(variance) + n * (1 + p / n) / (1 - (p + 2) / n),
            "fpe": variance * (n + p) / (n - p),
            "hq": np.log(variance) + 2 * p * np.log(np.log(n)) / n,
        }[criterion]
        if best is None or score < best[0]:
            best = score, a, variance, variance / (1 - a.sum()) ** 2
    return best and best[1:]


def block_lrv(y, k, estimator):
    blocks = y[: len(y) // k * k].reshape(-1, k)
    counts = np.isfinite(blocks).sum(axis=1)
    counts = np.where(counts > k / 2, counts, np.nan)
    steps = np.abs(np.diff(np.nansum(blocks, axis=1) / counts))
    steps /= np.sqrt(1 / counts[1:] + 1 / counts[:-1])
    return {
        "block_mean": np.nanmean(steps) ** 2 * np.pi / 2,
        "block_median": (np.nanmedian(steps) / norm.ppf(0.75)) ** 2,
        "block_rms": np.nanmean(steps**2),
    }[estimator]


def sizer(y, grid, gamma, alpha):
    """z over (half-width, centre) and each row's critical value, after Park, Hannig and Kang."""
    n, present = len(y), np.isfinite(y)
    covariance = toeplitz(gamma)
    effective = gamma[0] / (covariance.sum() / n**2)
    lags = np.arange(1 - n, n)
    z, critical = np.full(grid.shape, np.nan), []
    for i, h in enumerate(grid.halfwidths):
        for j, centre in enumerate(grid.centres):
            w = weights(present, centre, h)
            mass = np.sum(np.maximum(1 - ((np.arange(n) - centre) / h) ** 2, 0) * present)
            if w is not None and effective / n * mass >= 5:
                z[i, j] = w @ np.where(present, y, 0) / np.sqrt(w @ covariance @ w)
        g, s = np.isfinite(z[i]).sum(), lags / h
        damped = gamma[np.abs(lags)] * np.exp(-(s**2) / 4)
        ratio = np.sum(damped * (12 - 12 * s**2 + s**4) / 16) / np.sum(damped * (1 - s**2 / 2))
        spacing = grid.centres[1] - grid.centres[0]
        theta = 2 * norm.cdf(np.sqrt(ratio * np.log(max(g, 1))) * spacing / h) - 1
        critical.append(norm.ppf((1 - alpha / 2) ** (1 / max(theta * g, 1))))
    return z, np.array(critical)
