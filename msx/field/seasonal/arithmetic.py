"""The sums and the fit behind anomalies, with the same bits for any chunks.

Arrays have time first and cells last. Every sum is taken in one fixed order, so that a cell's
result does not depend on the cells that share its chunk.
"""

from collections.abc import Iterator

import numpy as np

_BATCH_VALUES = 2**17


def batches(cells: int, rows: int) -> Iterator[slice]:
    """Runs of cells whose working arrays stay in the cache."""
    width = max(_BATCH_VALUES // max(rows, 1), 16)
    return (slice(start, start + width) for start in range(0, max(cells, 1), width))


def pairwise_sum(values: np.ndarray) -> np.ndarray:
    """Sum over the first axis by adding neighbours, then neighbouring sums, and so on."""
    while (rows := len(values)) > 1:
        pairs = values[0 : rows - 1 : 2] + values[1::2]
        values = np.concatenate([pairs, values[-1:]]) if rows % 2 else pairs
    return values[0]


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """`above / below`, and 0 where `below` is not positive."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)


def fit_cycle(present: np.ndarray, t: np.ndarray, x: np.ndarray, tx: np.ndarray) -> np.ndarray:
    """The c of the least-squares fit value = c[phase] + b t, at each cell's mean time.

    This is the seasonal cycle; the line keeps gaps from mixing the trend into it.

    Parameters
    ----------
    present : numpy.ndarray
        Which values exist, over (year, phase, cell).
    t : numpy.ndarray
        Their times, over (year, phase).
    x, tx : numpy.ndarray
        The sum of the values over (phase, cell), and of time times value over (cell,).
    """
    times = present * t[..., None]
    n, sum_t = present.sum(axis=0), pairwise_sum(times)
    squares = pairwise_sum(pairwise_sum(times * times))
    mean_t, mean_x = ratio(sum_t, n), ratio(x, n)
    spread = squares - pairwise_sum(sum_t * mean_t)
    spread[spread <= 1e-10 * squares] = 0  # no phase comes twice
    slope = ratio(tx - pairwise_sum(sum_t * mean_x), spread)
    return mean_x - slope * (mean_t - ratio(pairwise_sum(sum_t), n.sum(axis=0)))
