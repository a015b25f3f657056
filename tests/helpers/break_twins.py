"""Slow, literal NumPy versions of the search for a break, for one series at a time."""

import numpy as np


def contrasts(y, k, deriv):
    starts = range(len(y) - (deriv + 2) * k + 1)
    means = [[y[s + i * k : s + i * k + k].mean() for i in range(deriv + 2)] for s in starts]
    return np.diff(means, deriv + 1)[:, 0]


def features(n, k, deriv):
    """The step or hinge in the middle of each set of blocks, by its corner."""
    span, t = (deriv + 2) * k, np.arange(n)
    corners = np.arange(n - span + 1) + (span - 1) / 2
    return {c: (t > c) * (t - c) ** deriv for c in corners}


def regress(y, degree, *more):
    design = np.column_stack([np.vander(np.linspace(-1, 1, len(y)), degree + 1), *more])
    coefficients = np.linalg.lstsq(design, y)[0]
    return y - design @ coefficients, coefficients[-1]


def best(y, degree, candidates):
    """The corner, size, residuals and gain of the feature that fits best beside a polynomial."""
    corner = min(candidates, key=lambda c: (regress(y, degree, candidates[c])[0] ** 2).sum())
    rest, size = regress(y, degree, candidates[corner])
    return corner, size, rest, y @ y - rest @ rest


def chance(rest, smooth):
    squares = rest @ rest - smooth
    memory = np.clip((rest[1:] @ rest[:-1] - smooth) / squares, 0, 0.95)
    return 5 * squares / len(rest) * (1 + memory) / (1 - memory)


def separate(y, k, deriv):
    """The calibrated method's curve and break, by one regression for each candidate."""
    n, degree, route = len(y), deriv + 1, ""
    candidates = features(n, k, deriv)
    y = regress(y, degree)[0]

    def bend_gain(y):
        return y @ y - (regress(y, degree + 2)[0] ** 2).sum()

    corner, size, rest, gain = best(y, degree, candidates)
    if deriv == 0:
        *_, unkinked, kink_gain = best(y, degree, features(n, n // 8, 1))
        if kink_gain > max(gain - min(chance(rest, 0), 0.3 * gain), bend_gain(y)):
            y, route = unkinked, "kinked"
            corner, size, rest, gain = best(y, degree, candidates)
    beside = rest @ rest - (regress(y, degree + 2, candidates[corner])[0] ** 2).sum()
    alone = bend_gain(y)
    if (max(alone, beside) if alone > gain else beside) > chance(rest, beside):
        y, route = regress(y, degree + 2)[0], "bent"
        corner, size, rest, _ = best(y, degree + 2, candidates)
    return y, rest, corner, size, route
