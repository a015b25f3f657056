"""The variables of a Dataset or DataArray that a method runs on, as records of whole series."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import xarray as xr

from msx.field.chunks.rechunking import bounded, whole_series
from msx.field.companions import is_companion, referenced_names
from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.record_plan import RecordPlan, plan_record
from msx.field.time.stamps import Labelled
from msx.field.time.time_axis import TimeAxis
from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_length

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Field:
    """Input that is ready to map a method over."""

    source: Labelled  # as the user gave it
    axis: TimeAxis
    # Each variable on `axis`, in one chunk along it. A DataArray's name here is None.
    records: dict[Hashable, xr.DataArray]
    timing: RecordOptions  # as asked for; the axis says what they came to

    @classmethod
    def of(cls, source: Labelled, dim: Hashable | None, timing: RecordOptions) -> "Field":
        """Find the time axis and the variables along it. No data is read if it is lazy."""
        plan = plan_record(source, dim, timing)
        axis = plan.axis
        try:
            check_length(axis.size)
        except ValueError as error:
            remedy = "; or pass seasonal='anomalies'" if axis.seasonal == "annual" else ""
            raise ValueError(f"{axis.dim!r} gives {axis.description}: {error}{remedy}") from None
        variables = variables_along(source, axis.dim)
        return cls(source, axis, {k: as_record(plan, v) for k, v in variables.items()}, timing)

    def counterpart(self, keyword: str, name: Hashable, offered: Mapping[Hashable, T]) -> T:
        """Of another field's variables, the one that goes with the record `name`."""
        key = None if None in offered else self.records[name].name
        if key not in offered:
            raise ValueError(
                f"the {keyword} has no variable {key!r} along time; rename one, select the "
                "variables that both have, or pass a DataArray"
            )
        return offered[key]

    def per_cell(self, keyword: str, value: object, name: Hashable) -> xr.Variable:
        """An option that is a number or a map, on the cells of the record `name`.

        A Dataset gives each variable its own map.
        """
        record = self.records[name]
        cells = {dim: size for dim, size in record.sizes.items() if dim != self.axis.dim}
        if isinstance(value, xr.Dataset):
            key = record.name if name is None else name
            if key not in value:
                raise ValueError(f"{keyword} has no variable {key!r}; add one, or pass a DataArray")
            value = value[key]
        if not isinstance(value, xr.DataArray):
            array = as_doubles(value)
            if array.ndim and array.shape != tuple(cells.values()):
                raise ValueError(
                    f"{keyword} has shape {array.shape}, but the cells are {cells}; "
                    "pass a number, or a DataArray over those dimensions"
                )
            return xr.Variable(tuple(cells)[: array.ndim], array)
        if extra := [dim for dim in value.dims if dim not in cells]:
            raise ValueError(
                f"{keyword} has the dimension {extra[0]!r}, but the cells are {cells}; "
                "give it one value for each cell"
            )
        try:
            xr.align(record, value, join="exact", copy=False)
        except ValueError:
            raise ValueError(
                f"{keyword} is not on the data's grid; use .reindex_like or .interp_like first"
            ) from None
        return value.variable


def as_record(plan: RecordPlan, variable: xr.DataArray) -> xr.DataArray:
    """The variable on the plan's axis, in one chunk along it."""
    return whole_series(plan.apply(bounded(variable, plan.axis.dim)), plan.axis.dim)


def variables_along(source: Labelled, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    """The numeric data along `dim`. A DataArray's name here is None."""
    if isinstance(source, xr.DataArray):
        if source.dtype.kind not in "biuf":
            raise TypeError(
                f"the data must be real numbers, not {source.dtype}; convert it with .astype(float)"
            )
        return {None: source}
    referenced = referenced_names(source)
    chosen = {
        name: variable
        for name, variable in source.data_vars.items()
        if dim in variable.dims
        and variable.dtype.kind in "iuf"
        and not is_companion(name, variable.variable, referenced)
    }
    if not chosen:
        names = ", ".join(map(repr, source.data_vars)) or "none"
        raise ValueError(
            f"no numeric variable runs along {dim!r} (the variables: {names}); check dim="
        )
    return chosen
