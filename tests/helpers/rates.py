"""The slopes of periods, the slow way, and how often intervals hold them."""

import numpy as np

import msx


def literal_slope(y, start, end):
    t = np.arange(start, end + 1)
    t = t[np.isfinite(y[t])]
    return np.polyfit(t - start, y[t], 1)[0]


def triangle_of(trend):
    """(start, end): the least-squares slopes of a complete series; NaN under three steps."""
    found = np.full((len(trend),) * 2, np.nan)
    for length in range(3, len(trend) + 1):
        t, starts = np.arange(length) - (length - 1) / 2, np.arange(len(trend) - length + 1)
        found[starts, starts + length - 1] = np.correlate(trend, t) / (t @ t)
    return found


def all_covered(noise, trend=None, **options):
    """The share of (time, run) series whose intervals all hold. One that has none is a miss."""
    trend = np.linspace(0, 3, len(noise)) if trend is None else trend
    truth, held = triangle_of(trend), []
    for first in range(0, noise.shape[1], 500):
        part = slice(first, first + 500)
        own = {k: v[..., part] if k == "control" else v for k, v in options.items()}
        found = msx.trend_rates(noise[:, part] + trend[:, None], 0, **own)
        missed = (found.slope_lower > truth) | (found.slope_upper < truth)
        held.append(~missed.any(axis=(1, 2)) & (found.status == 0))
    return float(np.concatenate(held).mean())


def each_covered(noise, **options):
    """The coverage of ordinary intervals: the first 10 steps, 15 amid them, the last 30 and all."""
    n = len(noise)
    periods = [(0, 9), (n // 2 - 7, n // 2 + 7), (n - 30, n - 1), (0, n - 1)]
    found = msx.trend_rates(noise, 0, between=periods, simultaneous=False, **options)
    given = np.isfinite(found.slope_lower)
    return (given & ~found.significant).sum(axis=0) / given.sum(axis=0)
