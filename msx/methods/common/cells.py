"""Any array of series as the (time, cell) matrix that the methods work on, and back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Doubles = NDArray[np.float64]
Positions = NDArray[np.intp]
Floats = NDArray[np.floating[Any]]
Arrays = dict[str, NDArray[Any]]

BATCH_ELEMENTS = 2**20
"""Size of the largest work array in one batch of cells."""

MAX_RESULT_BYTES = 2_000_000_000


@dataclass(frozen=True)
class Cells:
    """Series side by side.

    Attributes
    ----------
    values : ndarray, shape (time, cell)
        Native float32 or float64, with any strides, perhaps a view of the caller's
        array: never write to it. NaN and infinities are missing values.
    shape : tuple of int
        The shape of the input without its time axis.
    """

    values: Floats
    shape: tuple[int, ...]

    @classmethod
    def of(cls, data: ArrayLike, axis: int) -> "Cells":
        """Arrange `data`, whose time runs along `axis`; copy it only where that is needed."""
        array = np.asanyarray(data)
        if array.dtype.kind not in "biuf":
            raise TypeError(
                f"the data must be real numbers, not {array.dtype}; convert it with .astype(float)"
            )
        if array.ndim == 0:
            raise ValueError("the data is a single number; pass a series, or an array of series")
        single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        array = array.astype(np.float32 if single else np.float64, copy=False)
        array = np.require(np.ma.filled(array, np.nan), requirements=["ALIGNED", "ENSUREARRAY"])
        array = np.moveaxis(array, axis, 0)
        return cls(array.reshape(len(array), prod(array.shape[1:])), array.shape[1:])

    @property
    def n_time(self) -> int:
        """The length of each series."""
        return len(self.values)

    def spread(self, name: str, values: ArrayLike | None) -> NDArray[np.float64] | None:
        """An option that is a number or a map, as one value for each cell; None stays None."""
        if values is None:
            return None
        array = as_doubles(values)
        try:
            return np.ascontiguousarray(np.broadcast_to(array, self.shape).ravel())
        except ValueError:
            raise ValueError(
                f"{name} has shape {array.shape}; it must be a number, or broadcast to the "
                f"data's shape without its time axis, {self.shape}"
            ) from None

    def restore(self, flat: Mapping[str, NDArray[Any]]) -> Arrays:
        """Give each (cell, ...) array the input's shape in place of its first axis."""
        return {name: array.reshape(self.shape + array.shape[1:]) for name, array in flat.items()}


def some_cells(values: Floats, cells: NDArray[np.intp]) -> Floats:
    """A copy of these columns of a (time, cell) matrix, in the layout that is quickest to make."""
    return values.take(cells, axis=1) if values.flags.c_contiguous else values[:, cells]


def as_doubles(values: Any) -> NDArray[np.float64]:
    """A plain float64 array, with NaN for masked values."""
    return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))


def check_result_size(name: str, n_bytes: int, remedy: str) -> None:
    """Refuse a result that would not fit in memory."""
    if n_bytes > MAX_RESULT_BYTES:
        raise ValueError(
            f"the result of {name} would take {n_bytes / 1e9:,.1f} GB in one piece, and the "
            f"limit is {MAX_RESULT_BYTES / 1e9:.0f} GB; {remedy}"
        )


def in_batches(function: Callable[[slice], Arrays], n_cells: int, per_cell: int) -> Arrays:
    """Call `function` on slices of the cells and join its (cell, ...) results.

    This bounds the memory of a method that needs `per_cell` work elements for each cell.
    """
    size = max(1, BATCH_ELEMENTS // max(1, per_cell))
    joined: Arrays = {}
    for start in range(0, max(1, n_cells), size):
        batch = slice(start, min(start + size, n_cells))
        for name, part in function(batch).items():
            if name not in joined:
                joined[name] = np.empty((n_cells, *part.shape[1:]), part.dtype)
            joined[name][batch] = part
    return joined
