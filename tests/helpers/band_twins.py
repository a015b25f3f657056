"""Slow, literal NumPy versions of the band's smoother with gaps, for one series at a time."""

from itertools import groupby, pairwise

import numpy as np
from numpy.polynomial import Polynomial


def smoother(n, width, degree=1, term=0, t=None):
    """The matrix of a local polynomial's coefficient, by a weighted regression at each step.

    Its columns are the steps `t` that have a value: by default all.
    """
    rows = []
    for step in range(n):
        distance = (np.arange(n) if t is None else t) - step
        root = np.exp(-0.25 * (distance / width) ** 2)
        design = np.vander(distance, degree + 1, increasing=True)
        rows.append(np.linalg.pinv(design * root[:, None])[term] * root)
    return np.array(rows)


def jackknife(n, width, t=None):
    return 2 * smoother(n, width, t=t) - smoother(n, np.sqrt(2) * width, t=t)


def stretches(present, width):
    """The steps of each stretch between holes."""
    n, start, covered = len(present), 0, []
    for has_values, run in groupby(present):
        length = len(list(run))
        longest = max(min(width, n / 10), 4) / (2 if start == 0 or start + length == n else 1)
        covered += [has_values or length <= longest] * length
        start += length
    return [np.array(list(run)) for kept, run in groupby(range(n), covered.__getitem__) if kept]


def band(y, width, lrv):
    """The trend, and the factor on its margin."""
    n, present = len(y), np.isfinite(y)
    trend, own = np.full((2, n), np.nan)
    for steps in stretches(present, width):
        t = steps[present[steps]]
        weights = jackknife(n, width, t)[steps]
        trend[steps], own[steps] = weights @ y[t], (weights**2).sum(axis=1)
    usual = (jackknife(n, width) ** 2).sum(axis=1)
    own += np.maximum(own - usual, 0) * max(np.nanmean((y - trend) ** 2) / lrv - 1, 0)
    return trend, np.sqrt(np.maximum(own / np.maximum(usual, 0.49 * usual[0]), 1))


def plug_in(y):
    """Ruppert, Sheather and Wand's steps over the values present, in steps."""
    y = y[len(y) // 100 : len(y) - len(y) // 100]
    length, t, parts = len(y), np.flatnonzero(np.isfinite(y)), stretches(np.isfinite(y), 0)
    y, n, root_pi = y[t], len(t), np.sqrt(np.pi)
    spacing, most, fits = sum(map(len, parts)) / n, max(min(n // 20, 5), 1), {}
    for count in range(1, most + 1):
        squares = theta = 0
        for a, b in pairwise([i * (n // count) for i in range(count)] + [n]):
            quartic = Polynomial.fit(t[a:b], y[a:b], 4)
            squares += ((y[a:b] - quartic(t[a:b])) ** 2).sum()
            theta += (quartic.deriv(2)(t[a:b]) * quartic.deriv(4)(t[a:b])).sum() / n
        fits[count] = squares, theta
    count = min(fits, key=lambda c: fits[c][0] / (fits[most][0] / (n - 5 * most)) + 10 * c)
    variance, theta24 = spacing * fits[count][0] / (n - 5 * count), fits[count][1]
    g = ((3 / 8 if theta24 < 0 else 15 / 16) / root_pi * variance / abs(theta24)) ** (1 / 7)
    edge = int(np.ceil(0.05 * (length - 1)))
    inner = np.intersect1d(t, np.concatenate([part[edge:-edge] for part in parts]))
    theta22 = ((2 * smoother(length, g, 3, 2, t)[inner] @ y) ** 2).sum() / n
    c3 = 4 * (0.5 + 2 * np.sqrt(2) - 4 * np.sqrt(3) / 3) / np.sqrt(2 * np.pi)
    hat = smoother(length, (c3 * (variance / theta22) ** 2 / length) ** (1 / 9), t=t)[t]
    variance = ((y - hat @ y) ** 2).sum() / (n - 2 * np.trace(hat) + (hat**2).sum())
    return (spacing * variance / (2 * root_pi * theta22)) ** 0.2
