"""The variables of a Dataset or DataArray that a method runs on, as records of whole series."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import xarray as xr

from msx.field import units
from msx.field.attributes import with_given_units
from msx.field.chunks.rechunking import bounded, whole_series
from msx.field.clocks import clocks_among
from msx.field.companions import is_companion, referenced_names
from msx.field.dated_values import in_one_year
from msx.field.places import in_another_order, places_in
from msx.field.quantities import in_units
from msx.field.seasonal.record_options import RecordOptions
from msx.field.seasonal.record_plan import RecordPlan, plan_record
from msx.field.time.bounds import bounds_name
from msx.field.time.stamps import Labelled
from msx.field.time.time_axis import TimeAxis
from msx.field.totals import as_total
from msx.field.values import can_be_numbers, plain_numbers
from msx.methods.common.cells import as_doubles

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
        source = with_given_units(source)
        plan = plan_record(source, dim, timing)
        plan.check_length()
        axis = plan.axis
        variables = variables_along(source, axis.dim)
        return cls(source, axis, {k: as_record(plan, v) for k, v in variables.items()}, timing)

    @property
    def settings(self) -> dict[str, Any]:
        """The record's options as they took effect."""
        given = {name: str(v) if name == "season" else v for name, v in self.timing.yearly.items()}
        usual = {"aggregate": "mean", "year_start": 1} if self.axis.seasonal == "annual" else {}
        return {"seasonal": self.axis.seasonal} | usual | given

    @property
    def clocks(self) -> list[Hashable]:
        """The variables that were passed over because they only tell the time."""
        if isinstance(self.source, xr.DataArray):
            return []
        found = clocks_among(_candidates(self.source, self.axis.dim))
        return [name for name in found if name not in self.records]

    def counterpart(self, keyword: str, name: Hashable, offered: Mapping[Hashable, T]) -> T:
        """Of another field's variables, the one that goes with the record `name`."""
        key = None if None in offered else self.records[name].name
        if key not in offered:
            raise ValueError(
                f"the {keyword} has no variable {key!r} along time; rename one, select the "
                "variables that both have, or pass one variable of each as a DataArray"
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
        value = in_units(keyword, value, units.stated(record.attrs))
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
                f"give it one value for each cell, as with .isel({{{extra[0]!r}: 0}})"
            )
        try:
            xr.align(record, value, join="exact", copy=False)
        except ValueError:
            labelled = all(d in record.xindexes and d in value.xindexes for d in value.dims)
            remedy = (
                "use .reindex_like or .interp_like" if labelled else f"give it the cells {cells}"
            )
            raise ValueError(f"{keyword} is not on the data's grid; {remedy} first") from None
        if (label := in_another_order(record, value)) is not None:
            raise ValueError(
                f"{keyword} has the data's {label!r} in another order; sort both with "
                f".sortby({label!r})"
            )
        return plain_numbers(value).variable


def as_record(plan: RecordPlan, variable: xr.DataArray, in_series: bool = False) -> xr.DataArray:
    """One of the `variables_along` time on the plan's axis, in one chunk along it.

    If it is `in_series` already, its graph is used as it is, and so is shared with its other users.
    """
    axis = plan.axis
    variable, rate_per = as_total(variable) if axis.yearly.aggregate == "sum" else (variable, None)
    record = plan.apply(variable if in_series else bounded(variable, axis.dim), rate_per)
    return in_one_year(whole_series(record, axis.dim), axis)


def variables_along(source: Labelled, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    """The data along `dim`, as `plain_numbers`. A DataArray's name here is None."""
    if isinstance(source, xr.DataArray):
        return {None: plain_numbers(source, dim)}
    found = _candidates(source.set_coords(places_in(source, dim)), dim)
    if not found:
        names = ", ".join(map(repr, source.data_vars)) or "none"
        raise ValueError(
            f"no numeric variable runs along {dim!r} (the variables: {names}); name their time "
            "dimension with dim=, or convert text to numbers with .astype(float)"
        )
    clocks = clocks_among(found) if len(found) > 1 else []
    if len(clocks) == len(found):
        raise ValueError(
            f"the variables along {dim!r} ({', '.join(map(repr, clocks))}) only tell the time; "
            "to test one all the same, select it alone"
        )
    return {name: plain_numbers(each, dim) for name, each in found.items() if name not in clocks}


def _candidates(source: xr.Dataset, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    referenced = {*referenced_names(source), str(bounds_name(source, dim))}
    return {
        name: variable
        for name, variable in source.data_vars.items()
        if dim in variable.dims
        and not is_companion(name, variable.variable, referenced)
        and can_be_numbers(variable)
    }
