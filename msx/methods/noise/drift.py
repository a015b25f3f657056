"""The drift of control runs: their line, and any smooth spin-up. Values are (cell, run, time)."""

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Doubles
from msx.methods.common.polynomials import terms_where
from msx.methods.constants import (
    CLEAR_SPIN_UP,
    FOR_RED_NOISE,
    LEAST_EXCESS,
    NOISE_TERMS,
    SPIN_UP_DEGREES,
)


def without_line(
    series: Doubles, present: NDArray[np.bool_], shared: bool
) -> tuple[Doubles, Doubles]:
    """Take out each run's mean, and its slope or the shared one. Also give each cell's slope."""
    count = np.maximum(present.sum(axis=2, keepdims=True), 1)
    time = np.arange(series.shape[2], dtype=float) * present
    time, series = ((x - x.sum(axis=2, keepdims=True) / count) * present for x in (time, series))
    own = [(time * x).sum(axis=2, keepdims=True) for x in (series, time)]
    pooled = [each.sum(axis=1, keepdims=True) for each in own]
    slopes, slope = (cross / np.maximum(squares, 1) for cross, squares in (own, pooled))
    return series - (slope if shared else slopes) * time, slope[:, 0, 0]


def spin_up(rest: Doubles, present: NDArray[np.bool_], shared: bool) -> Doubles:
    """The smooth curve in what the lines leave, or zero where noise could have made it.

    As much of it is left in as the noise has at the next higher frequencies.
    """
    if shared:
        count = present.sum(axis=1, keepdims=True)
        rest, present = rest.sum(axis=1, keepdims=True) / np.maximum(count, 1), count > 0
    rows, has = rest.reshape(-1, rest.shape[2]), present.reshape(-1, rest.shape[2])
    curves, complete = np.zeros(rows.shape), has.all(axis=1)
    if complete.any():  # these share their polynomials
        curves[complete] = _curves(rows[complete], has[complete][:1])
    if (gapped := ~complete & has.any(axis=1)).any():
        curves[gapped] = _curves(rows[gapped], has[gapped])
    return curves.reshape(rest.shape)


def _curves(rows: Doubles, present: NDArray[np.bool_]) -> Doubles:
    u = 2 * np.sqrt(np.linspace(0, 1, rows.shape[1])) - 1
    terms = terms_where(present, u, SPIN_UP_DEGREES[-1] + NOISE_TERMS)
    sizes = np.column_stack([(rows * term).sum(axis=1) for term, _ in terms])
    shares, lower = np.zeros((len(rows), SPIN_UP_DEGREES[-1] + 1)), 0
    squares = (rows * rows).sum(axis=1)
    for degree in SPIN_UP_DEGREES:
        noise = np.mean(sizes[:, degree + 1 : degree + 1 + NOISE_TERMS] ** 2, axis=1)
        # The mean and the line are gone already, which leaves one term fewer than the degree.
        whole = np.sum(sizes[:, 1 : degree + 1] ** 2, axis=1) / (degree - 1)
        added = np.mean(sizes[:, lower + 1 : degree + 1] ** 2, axis=1)
        evidence = np.minimum(added, whole / CLEAR_SPIN_UP) if lower else whole
        left = squares - np.sum(sizes[:, : degree + 1] ** 2, axis=1)
        redness = NOISE_TERMS * noise / np.where(left > 0, left, np.inf)
        counts = evidence > (LEAST_EXCESS + FOR_RED_NOISE * redness) * noise
        shares[counts, : degree + 1] = 1 - np.sqrt(noise[counts] / whole[counts])[:, None]
        lower = degree
    curves, bent = np.zeros(rows.shape), shares.any(axis=1)
    own = present[bent] if len(present) == len(rows) else present
    for k, (term, _) in enumerate(terms_where(own, u, SPIN_UP_DEGREES[-1])):
        curves[bent] += (shares * sizes[:, : shares.shape[1]])[bent, k, None] * term
    return curves


def slope_variance(curves: Doubles, present: NDArray[np.bool_], n_time: int) -> Doubles:
    """For each cell, the mean square of the curves' slopes over stretches as long as the record."""
    lag = n_time - 1
    both = present[..., lag:] & present[..., :-lag]
    squares = ((curves[..., lag:] - curves[..., :-lag]) * both / lag) ** 2
    return np.asarray(squares.sum(axis=2).sum(axis=1) / np.maximum(both.sum(axis=(1, 2)), 1))
