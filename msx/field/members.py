"""The ensemble of a field: its members side by side, and an observed record beside them."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from msx.cf.description import describe
from msx.cf.roles import Labelled
from msx.cf.units import unlike_units
from msx.field.chunks.rechunking import whole_along
from msx.field.control import treated_alike
from msx.field.field import Field
from msx.time.onto_axis import positions_on


def with_members(field: Field, members: Hashable) -> Field:
    """The field with only the records that have members, and with all of those in each chunk.

    Members from separate files are regrouped as time steps are, so a chunk has fewer cells the more
    members there are.
    """
    field, records = field.along(members, "members"), {}
    for name, record in field.records.items():
        if record.chunks:
            axis, time = map(record.dims.index, (members, field.axis.dim))
            record = record.copy(deep=False, data=whole_along(record.data, axis, time))
        records[name] = record
    return replace(field, records=records)


def with_observed(
    field: Field, members: Hashable, given: Any
) -> tuple[Field, dict[Hashable, xr.Variable]]:
    """The field with its assumptions, and for each record the observed one on the same steps."""
    if not isinstance(given, Labelled):
        raise TypeError(
            "observed must be a DataArray or Dataset with a time axis; open files with "
            "msx.open_dataset"
        )
    field, axis, found = field.along(members, "members"), field.axis, {}
    try:
        other = describe(given, axis.dim if axis.dim in given.dims else None)
        plan = treated_alike(field, other)
    except ValueError as error:
        raise ValueError(f"in observed: {error}") from None
    at = positions_on(axis, plan.axis.labels)
    if (at < 0).any() or plan.axis.dated != axis.dated:
        raise ValueError(
            f"the ensemble covers {axis.span}, but observed only {plan.axis.span}; cut the "
            "ensemble to the years that both have, with .sel or a time range"
        )
    assumptions = [*other.assumptions, *plan.steps.assumptions]
    for name, record in field.records.items():
        series, of_record = plan.record(field.counterpart("observed", name, other.data))
        assumptions += of_record
        field.per_cell("observed", series.isel({other.dim: 0}, drop=True), name)
        if members in series.dims:
            raise ValueError(
                f"observed has the dimension {members!r}; give one record for each cell"
            )
        if unlike := unlike_units(record, series):
            raise ValueError(
                f"the ensemble is in {unlike[0]!r} and observed in {unlike[1]!r}; convert one of "
                "them or, if they are the same, give both the same `units` attribute"
            )
        dims = [axis.dim if each == other.dim else each for each in series.dims]
        found[name] = xr.Variable(dims, series.data).isel({axis.dim: np.asarray(at)})
    return field.assuming_of("observed", assumptions), found
