"""Any array of series as the (time, cell) matrix that the methods work on, and back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msx._progress import tracked
from msx._threads import in_order

Doubles = NDArray[np.float64]
Positions = NDArray[np.intp]
Floats = NDArray[np.floating[Any]]
Arrays = dict[str, NDArray[Any]]

BATCH_ELEMENTS = 2**20
"""Size of the largest work array in one batch of cells."""

MOST_BATCHES = 8
"""No more batches than this are worked on at once, as each takes memory."""


@dataclass(frozen=True)
class Cells:
    """Series side by side."""

    # (time, cell): native float32 or float64, with any strides, perhaps a view of the caller's
    # array: never write to it. NaN and infinities are missing values.
    values: Floats
    shape: tuple[int, ...]  # the shape of the input without its time axis

    @classmethod
    def of(cls, data: ArrayLike, axis: int) -> "Cells":
        """Arrange `data`, whose time runs along `axis`; copy it only where that is needed."""
        array = as_array(data)
        if array.dtype.kind not in "biuf":
            how = "take its .real" if array.dtype.kind == "c" else "use .astype(float)"
            raise TypeError(f"the data must be real numbers, not {array.dtype}; {how}")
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

    def spread(self, name: str, values: ArrayLike) -> Doubles:
        """An option that is a number or a map, as one value for each cell."""
        array = as_doubles(values)
        try:
            return np.ascontiguousarray(np.broadcast_to(array, self.shape).ravel())
        except ValueError:
            raise ValueError(
                f"{name} has shape {array.shape}; it must be a number, or broadcast to the "
                f"data's shape without its time axis, {self.shape}"
            ) from None

    def paired(self, name: str, series: ArrayLike, axis: int) -> Floats:
        """An option that is one series, or an array like the data, as a (time, cell) matrix."""
        given, shape = np.shape(series), list(self.shape)
        if not given:
            raise ValueError(
                f"{name} must be a series, not {series!r}; to use one of the data's own series, "
                "pass that series"
            )
        axis %= len(shape) + 1
        shape.insert(axis, self.n_time)
        # Axes pair up from the last, as in broadcasting.
        position = 0 if len(given) == 1 else axis - len(shape) + len(given)
        if 0 <= position < len(given) <= len(shape) and given[position] == self.n_time:
            other = Cells.of(series, position)
            sizes = zip(other.shape[::-1], self.shape[::-1], strict=False)
            if all(size in (1, wanted) for size, wanted in sizes):
                rows = other.values.T.reshape(*other.shape, self.n_time)
                return Cells.of(np.broadcast_to(rows, (*self.shape, self.n_time)), -1).values
        raise ValueError(
            f"{name} has shape {given}; it must be one series of {self.n_time} steps, or have "
            f"those steps and broadcast to the data's shape, {tuple(shape)}"
        )


def some_cells(values: Floats, cells: NDArray[np.intp]) -> Floats:
    """A copy of these columns of a (time, cell) matrix, in the layout that is quickest to make."""
    return values.take(cells, axis=1) if values.flags.c_contiguous else values[:, cells]


def as_array(data: Any) -> NDArray[Any]:
    """`np.asanyarray`, but the masked arrays in a list keep their masks."""
    if isinstance(data, list | tuple) and data and np.ndim(data[0]):
        rows = [as_array(row) for row in data]
        return np.ma.asarray(rows) if any(map(np.ma.is_masked, rows)) else np.asarray(rows)
    return np.asanyarray(data)


def as_doubles(values: Any) -> NDArray[np.float64]:
    """A plain float64 array, with NaN for masked values."""
    return np.asarray(np.ma.filled(np.ma.asarray(as_array(values), dtype=float), np.nan))


def in_batches(
    function: Callable[[slice], Arrays], n_cells: int, per_cell: int, outermost: bool = False
) -> Arrays:
    """Call `function` on slices of the cells and join its (cell, ...) results.

    This bounds the memory of a method that needs `per_cell` work elements for each cell. The
    `outermost` loop of a call uses the threads that are allowed, and shows its progress.
    """
    size = max(1, BATCH_ELEMENTS // max(1, per_cell))
    batches = [slice(at, min(at + size, n_cells)) for at in range(0, max(1, n_cells), size)]
    found: Iterable[Arrays] = map(function, batches)
    if outermost and len(batches) > 1:
        jobs = (partial(function, batch) for batch in batches)
        found = tracked(in_order(jobs, min(len(batches), MOST_BATCHES)), len(batches), "computing")
    joined: Arrays = {}
    for batch, parts in zip(batches, found, strict=True):
        for name, part in parts.items():
            if name not in joined:
                joined[name] = np.empty((n_cells, *part.shape[1:]), part.dtype)
            joined[name][batch] = part
    return joined


def mean_of_rows(series: Doubles) -> Doubles:
    """The mean of the finite values of each row, whose bits depend on no other row; else NaN."""
    present = np.isfinite(series)
    count = np.count_nonzero(present, axis=1)
    total = np.ascontiguousarray(np.where(present, series, 0)).sum(axis=1)
    return np.asarray(total / np.where(count, count, np.nan))
