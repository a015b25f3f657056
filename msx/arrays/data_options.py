"""The options that are data (`sigma`, `reference`, `control`), paired with dated data."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msx.methods.common.cells import Cells
from msx.methods.common.runs import as_runs
from msx.time.frames import with_time_index
from msx.time.labels import descends, is_dated, labelled, unlabelled

_RUNS = "ensemble_run"


@dataclass(frozen=True, eq=False)
class Target:
    """The data with which options are paired: by their labels if they have any, else by place."""

    data: xr.DataArray
    dim: Hashable
    columns: pd.Index | None  # the labels of the series, if the data came as a DataFrame

    def for_accessor(self, per: str | None, name: str, value: Any) -> Any:
        """The option as the accessor takes it."""
        if per == "cell":
            return self._map(name, value)
        if per == "step":
            series = self._timed(value)
            return self._on_same_steps(name, value) if series is None else series
        members = value if isinstance(value, list | tuple) else [value]
        runs = [run for each in members if (run := self._timed(each)) is not None]
        return runs if runs and len(runs) == len(members) else self._undated_runs(name, value)

    @property
    def _axis(self) -> int:
        return self.data.dims.index(self.dim)

    @property
    def _sizes(self) -> dict[Hashable, int]:
        return {dim: size for dim, size in self.data.sizes.items() if dim != self.dim}

    @property
    def _cells(self) -> Cells:
        """An empty matrix of cells that has the shape of the data."""
        return Cells(np.empty((self.data.sizes[self.dim], 0)), tuple(self._sizes.values()))

    def _in_order(self, value: Any, axis: int) -> Any:
        """A pandas option in the order of the data's series, if it has their labels."""
        labels, wanted = value.axes[axis], self.columns
        if wanted is None or not labels.is_unique or set(labels) != set(wanted):
            return value
        return value.take(labels.get_indexer(wanted), axis=axis)

    def _map(self, name: str, value: Any) -> Any:
        if isinstance(value, xr.DataArray) and set(value.dims) <= set(self._sizes):
            return value
        value = unlabelled(self._in_order(value, 0) if isinstance(value, pd.Series) else value)
        return (
            self._cells.spread(name, value).reshape(self._cells.shape) if np.ndim(value) else value
        )

    def _timed(self, value: Any) -> xr.DataArray | None:
        """An option that has a time axis of its own, on the data's other dimensions."""
        found = None if isinstance(value, list | tuple) else labelled(value, None)
        if found is None or not (is_dated(*found) or descends(*found)):
            return None
        series, time = found
        if isinstance(value, pd.DataFrame):
            series = (labelled(self._in_order(value, 1 - series.dims.index(time)), None) or found)[
                0
            ]
        if isinstance(value, pd.DataFrame) or self.columns is not None:  # pandas names no dimension
            others = [dim for dim in series.dims if dim != time]
            series = series.rename(
                dict(zip(others[::-1], [_RUNS, *self._sizes][::-1], strict=False))
            )
        return series

    def _on_same_steps(self, name: str, value: Any) -> xr.DataArray:
        values = self._cells.paired(name, unlabelled(value), self._axis)
        values = np.moveaxis(values.reshape(len(values), *self._cells.shape), 0, self._axis)
        return xr.DataArray(values, self.data.coords, self.data.dims)

    def _undated_runs(self, name: str, value: Any) -> xr.DataArray:
        runs = as_runs(name, unlabelled(value), self._cells, self._axis)
        runs = np.broadcast_to(runs, self._cells.shape + runs.shape[-2:])
        return xr.DataArray(runs, dims=(*self._sizes, _RUNS, self.dim))


def by_name(given: Any) -> Any:
    """Covariates for data without dates: those that have names keep them, and go by position."""
    if isinstance(given, pd.Series | xr.DataArray) and given.ndim == 1 and given.name is not None:
        return {given.name: unlabelled(given)}
    if isinstance(given, pd.DataFrame | xr.Dataset):
        return {name: unlabelled(each) for name, each in with_time_index(given, None)[0].items()}
    return unlabelled(given)
