"""The least largest error with which a curve of some shape can follow each row of an array.

Given `widths`, each step's error counts in units of its width. A NaN width leaves it out.
"""

import numpy as np

from msx.methods.common.cells import Doubles
from msx.methods.common.polynomials import polynomial_terms


def distance_to_increasing(curves: Doubles, widths: Doubles | None = None) -> Doubles:
    """Each row's deepest fall, over the sum of the widths at its two ends.

    Each round takes the fall that most exceeds what the distance so far allows (Dinkelbach).
    """
    if widths is None:
        return 0.5 * (np.maximum.accumulate(curves, axis=1) - curves).max(axis=1)
    distance, active = np.zeros(len(curves)), np.arange(len(curves))
    while len(active):
        rows, slack = np.arange(len(active)), distance[active, None] * widths
        low = np.where(np.isnan(slack), -np.inf, curves - slack)
        high = np.where(np.isnan(slack), np.inf, curves + slack)
        end = (np.maximum.accumulate(low, axis=1) - high).argmax(axis=1)
        start = np.where(np.arange(low.shape[1]) <= end[:, None], low, -np.inf).argmax(axis=1)
        fall = (curves[rows, start] - curves[rows, end]) / (widths[rows, start] + widths[rows, end])
        going = fall > distance[active]
        curves, widths, active = curves[going], widths[going], active[going]
        distance[active] = fall[going]
    return distance


def distance_to_polynomial(curves: Doubles, degree: int, widths: Doubles | None = None) -> Doubles:
    """Each row's least largest error of a polynomial, by Remez's exchange of one point at a time.

    The error that alternates on degree + 2 points is a lower bound, and each exchange raises it.
    """
    n_cells, n_time = curves.shape
    size, powers = degree + 2, polynomial_terms(n_time, degree, "powers")[:, ::-1]
    signs = (-1.0) ** np.arange(size)
    distance, active = np.full(n_cells, -1.0), np.arange(n_cells)
    if widths is None:
        points = np.tile(np.linspace(0, n_time - 1, size).astype(np.intp), (n_cells, 1))
        curves = curves - curves[:, :1]
    else:
        counted = ~np.isnan(widths)
        ranks = (counted.sum(axis=1, keepdims=True) - 1) * np.arange(size) // (size - 1)
        points = np.take_along_axis(np.argsort(~counted, axis=1, kind="stable"), ranks, axis=1)
        curves = np.where(counted, curves - np.take_along_axis(curves, points[:, :1], axis=1), 0)
        widths = np.where(counted, widths, np.inf)
    while len(active):
        rows = np.arange(len(active))
        swings = signs if widths is None else signs * widths[active[:, None], points]
        system = np.dstack([powers[points], np.broadcast_to(swings, points.shape)])
        solution = np.linalg.solve(system, curves[rows[:, None], points, None])[..., 0]
        errors = curves - sum(solution[:, j, None] * powers[:, j] for j in range(degree + 1))
        if widths is not None:
            errors /= widths[active]
        worst, level = np.abs(errors).argmax(axis=1), solution[:, -1]
        error = errors[rows, worst]
        # Once rounding stops the bound from rising, it is as good as it gets.
        going = (np.abs(error) > np.abs(level) * (1 + 1e-12)) & (np.abs(level) > distance[active])
        distance[active] = np.abs(level)
        going &= (points != worst[:, None]).all(axis=1)
        # The new point replaces its neighbour of the same sign or, failing one, the far end.
        place = (points < worst[:, None]).sum(axis=1)
        like_next = (error > 0) == ((level >= 0) == (place % 2 == 0))
        points[rows, np.where(like_next, place, place - 1) % size] = worst
        curves, points, active = curves[going], np.sort(points[going], axis=1), active[going]
    return distance
