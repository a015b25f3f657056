"""Slow, literal NumPy versions of the search for a break, for one series at a time.

A series is its values `y` at the steps `t` of a record of `n` steps.
"""

import numpy as np


def contrasts(y, k, deriv, t=None):
    """Of each run of blocks of k values. Also, if `t` is given, by how much each is stretched."""
    starts, blocks = range(len(y) - (deriv + 2) * k + 1), range(deriv + 2)
    means = np.array([[y[s + i * k : s + i * k + k].mean() for i in blocks] for s in starts])
    if t is None:
        return np.diff(means, deriv + 1)[:, 0]
    apart = np.diff([[t[s + i * k : s + i * k + k].mean() for i in blocks] for s in starts]) / k
    if deriv == 0:
        return np.diff(means)[:, 0], apart[:, 0]
    weights = np.column_stack([apart[:, 1], -apart.sum(axis=1), apart[:, 0]])  # blind to a line
    weights *= np.sqrt(6) / np.linalg.norm(weights, axis=1, keepdims=True)
    return (weights * means).sum(axis=1), apart.mean(axis=1) ** 2


def features(n, k, deriv, t=None):
    """The step or hinge in the middle of each set of blocks, by its corner."""
    span, t = (deriv + 2) * k, np.arange(n) if t is None else t
    corners = np.arange(n) + (span - 1) % 2 / 2 if deriv else t + 0.5
    after = (span + 1) // 2
    if len(t) == n:
        corners = corners[after - 1 : n - span + after]
    else:
        too_few = span // 2 * (len(t) / n if deriv else 1) - 1
        corners = [c for c in corners if min((t > c).sum(), (t <= c).sum()) > too_few]
    return {c: (t > c) * (t - c) ** deriv for c in corners}


def regress(y, t, degree, *more):
    design = np.column_stack([np.vander(2 * t / t[-1] - 1, degree + 1), *more])
    coefficients = np.linalg.lstsq(design, y)[0]
    return y - design @ coefficients, coefficients[-1]


def best(y, t, degree, candidates):
    """The corner, size, residuals and gain of the feature that fits best beside a polynomial."""
    corner = min(candidates, key=lambda c: (regress(y, t, degree, candidates[c])[0] ** 2).sum())
    rest, size = regress(y, t, degree, candidates[corner])
    return corner, size, rest, y @ y - rest @ rest


def chance(rest, t, smooth):
    squares = rest @ rest - smooth
    lagged = (rest[1:] * rest[:-1])[np.diff(t) == 1].mean() * (len(t) - 1)
    memory = np.clip((lagged - smooth) / squares, 0, 0.95)
    return 5 * squares / len(rest) * (1 + memory) / (1 - memory)


def separate(y, t, n, k, deriv):
    """The calibrated method's curve and break, by one regression for each candidate."""
    degree, route = deriv + 1, ""
    candidates = features(n, k, deriv, t)
    y = regress(y, t, degree)[0]

    def bend_gain(y):
        return y @ y - (regress(y, t, degree + 2)[0] ** 2).sum()

    corner, size, rest, gain = best(y, t, degree, candidates)
    if deriv == 0:
        *_, unkinked, kink_gain = best(y, t, degree, features(n, n // 8, 1, t))
        if kink_gain > max(gain - min(chance(rest, t, 0), 0.3 * gain), bend_gain(y)):
            y, route = unkinked, "kinked"
            corner, size, rest, gain = best(y, t, degree, candidates)
    beside = rest @ rest - (regress(y, t, degree + 2, candidates[corner])[0] ** 2).sum()
    alone = bend_gain(y)
    if (max(alone, beside) if alone > gain else beside) > chance(rest, t, beside):
        y, route = regress(y, t, degree + 2)[0], "bent"
        corner, size, rest, _ = best(y, t, degree + 2, candidates)
    return y, rest, corner, size, route


def may_be_smooth(y, t, n, corner):
    """Whether a step's flanks lean towards it, and it lies by a hole."""
    first, rank = np.searchsorted(t, corner), np.arange(len(t))
    away = np.where(rank < first, first - 1 - rank, rank - first)
    step = t > corner
    flanks = np.maximum(1 - away / (0.2 * n), 0) ** 2 * np.where(step, -1, 1)
    lean = regress(y, t, 2, step, flanks)[1] / regress(y, t, 2, step)[1]
    return lean > 0.15 and np.diff(t[first - 3 : first + 3]).max() > 5
