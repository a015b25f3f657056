"""Slow, literal NumPy versions of the comparison of two series of `T` steps."""

import numpy as np

from tests.helpers import calibrated_twins, twins
from tests.helpers.internals import resolve_grid

T = 60
GRID = resolve_grid("calibrated", T)


def twin_z(a, b, lrv, grid=GRID):
    """Calibrated, unless a grid is given."""
    difference = calibrated_twins.tame(a - b) if grid is GRID else a - b
    averages = calibrated_twins.averages if grid is GRID else twins.averages
    return averages(difference - np.nanmean(difference), grid, deriv=0) / np.sqrt(lrv)


def twin_score(z, grid=GRID):
    return np.abs(z) - twins.corrections(grid, T)


def twin_lrv(y):
    """The calibrated variance of each pair, capped through the nearest partners."""
    pairs = [(i, j) for i in range(len(y)) for j in range(len(y)) if i != j]
    d = {(i, j): y[i] - y[j] for i, j in pairs}
    lrv = {p: calibrated_twins.noise_fit(calibrated_twins.tame(d[p])).lrv for p in d}
    rough = {p: np.nanmean(np.abs(np.diff(d[p])) ** 0.5) ** 4 for p in d}
    fitted = [p for p in pairs if np.isfinite(lrv[p])]
    near = [
        min((p for p in fitted if p[0] == i), key=lambda p: np.nanvar(d[p])) for i in range(len(y))
    ]
    capped = dict(lrv)
    for i, j in pairs:
        if rough[i, j] <= 2 * (rough[near[i]] + rough[near[j]]):
            colour = max(lrv[p] / rough[p] for p in (near[i], near[j]))
            capped[i, j] = np.fmin(lrv[i, j], 2 * colour * rough[i, j])
    return lrv, capped


def twin_intervals(rejects):
    found = {
        (max(centre - h, 0), min(centre + h, T - 1))
        for i, h in enumerate(GRID.halfwidths)
        for j, centre in enumerate(GRID.centres)
        if rejects[i, j]
    }
    return sorted(
        a for a in found if not any(b != a and a[0] <= b[0] and b[1] <= a[1] for b in found)
    )


def listed(result, *index):
    start, end = result.interval_start[index], result.interval_end[index]
    return [(a, b) for a, b in zip(start, end, strict=True) if not np.isnan(a)]
