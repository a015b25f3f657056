"""Options that are runs of a model: series of their own length, several for each cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from msx.methods.common.cells import Cells, Floats, as_array


@dataclass(frozen=True)
class Runs:
    """How many there are, and the length of the longest."""

    count: int
    n_steps: int

    def __str__(self) -> str:
        return f"{self.count} run{'s' * (self.count > 1)} of {self.n_steps} steps"


def as_runs(name: str, given: Any, cells: Cells, axis: int) -> Floats:
    """(..., run, time), from an array like the data with perhaps a further first axis.

    One series stands for every cell. A list of arrays may differ in length.
    """
    n_dims = len(cells.shape) + 1
    axis = axis % n_dims - n_dims
    listed = isinstance(given, list | tuple) and all(map(np.ndim, given)) and len(given) > 0
    if listed and len({np.shape(each) for each in given}) > 1:
        runs = [as_runs(name, each, cells, axis) for each in given]
        longest = max(each.shape[-1] for each in runs)
        padded = np.full((*cells.shape, sum(each.shape[-2] for each in runs), longest), np.nan)
        for each, stop in zip(runs, np.cumsum([each.shape[-2] for each in runs]), strict=True):
            padded[..., stop - each.shape[-2] : stop, : each.shape[-1]] = each
        return padded
    given = as_array(given)
    rank = given.ndim
    if rank in (1, n_dims, n_dims + 1):
        own = Cells.of(given, axis if rank > 1 else 0)
        series = own.values.T.reshape(*own.shape, own.n_time)
        series = np.moveaxis(series, 0, -2) if rank > n_dims else series[..., None, :]
        if all(size in (1, n) for size, n in zip(series.shape[:-2], cells.shape, strict=False)):
            return series
    raise ValueError(
        f"{name} has shape {np.shape(given)}; it must be one series, or lie as the data does, with "
        f"cells of shape {cells.shape} and a length of its own. Stack an ensemble on a further "
        "first axis"
    )
