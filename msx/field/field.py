"""The variables of a Dataset or DataArray that a method runs on, as records of whole series."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import xarray as xr

from msx.cf import units
from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.description import Description
from msx.cf.grids import mismatches
from msx.cf.roles import Labelled
from msx.cf.units import in_units
from msx.cf.values import plain_numbers
from msx.methods.common.cells import as_doubles
from msx.methods.common.options import Options
from msx.methods.constants import FEWEST_FOR_A_SLOPE
from msx.time.axis import TimeAxis
from msx.time.options import RecordOptions
from msx.time.record import plan_record

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Field:
    """Input that is ready to map a method over."""

    description: Description
    axis: TimeAxis
    # Each variable on `axis`, in one chunk along it. A DataArray's name here is None.
    records: dict[Hashable, xr.DataArray]
    timing: RecordOptions  # as asked for; the axis says what they came to
    assumptions: Assumptions  # of all stages so far

    @classmethod
    def of(
        cls, description: Description, timing: RecordOptions, options: Options | None = None
    ) -> "Field":
        """Put the described variables on their time axis, to suit a method's `options`.

        No data is read if it is lazy.
        """
        monthly_means = options is not None and options.takes_monthly_means
        plan = plan_record(description.source, description.dim, timing, monthly_means)
        plan.check_length(options.fewest_steps if options else FEWEST_FOR_A_SLOPE)
        field = cls(description, plan.axis, {}, timing, description.assumptions)
        field = field.assuming(plan.steps.assumptions)
        for name, variable in description.data.items():
            field.records[name], assumptions = plan.record(variable)
            field = field.assuming(assumptions)
        return field

    @property
    def source(self) -> Labelled:
        """The input, with what locates its cells as coordinates."""
        return self.description.source

    def assuming(self, assumptions: Iterable[Assumption]) -> "Field":
        """The field with further assumptions."""
        return replace(self, assumptions=(*self.assumptions, *assumptions))

    def assuming_of(self, owner: str, assumptions: Iterable[Assumption]) -> "Field":
        """The field with those assumptions about another input that it does not make itself."""
        return self.assuming(each.of(owner) for each in assumptions if each not in self.assumptions)

    @property
    def settings(self) -> dict[str, Any]:
        """The record's options as they took effect."""
        given = {name: str(v) if name == "season" else v for name, v in self.timing.yearly.items()}
        usual = {"aggregate": "mean", "year_start": 1} if self.axis.seasonal == "annual" else {}
        return {"seasonal": self.axis.seasonal} | usual | given

    def along(self, across: Hashable | None, keyword: str = "across") -> "Field":
        """The field with only those records that have the dimension `across`."""
        if not isinstance(across, Hashable) or across == self.axis.dim:
            across = None
        records = {name: record for name, record in self.records.items() if across in record.dims}
        if not records:
            dims = {d: None for r in self.records.values() for d in r.dims if d != self.axis.dim}
            raise ValueError(
                f"{keyword} must name the dimension along which the series lie; besides time there "
                f"is {', '.join(map(repr, dims)) or 'none'}. To make one, use xarray.concat, "
                ".stack or Dataset.to_dataarray"
            )
        return replace(self, records=records)

    def counterpart(self, keyword: str, name: Hashable, offered: Mapping[Hashable, T]) -> T:
        """The variable of another field that goes with the record `name`."""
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
        for each in mismatches(record, value):
            if each.kind == "order":
                raise ValueError(
                    f"{keyword} has the data's {each.own!r} in another order; "
                    + (
                        f"sort both with .sortby({each.own!r})"
                        if record[each.own].ndim == 1 and each.own == each.other
                        else "flip or reorder its cells to match with .isel"
                    )
                )
        return plain_numbers(value).variable
