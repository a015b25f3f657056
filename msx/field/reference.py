"""The reference that each series of a field is compared with: one of its own, or another field."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from msx.cf import units
from msx.cf.assumptions import Assumption
from msx.cf.description import describe
from msx.cf.roles import Labelled
from msx.cf.units import is_quantity, unlike_units
from msx.field.field import Field
from msx.time.axis import TimeAxis


def with_reference(
    field: Field, across: Hashable | None, reference: Any
) -> tuple[Field, dict[Hashable, xr.Variable], str]:
    """The series to test, each record's reference, and what the attributes say of it."""
    if isinstance(reference, xr.DataArray) and reference.ndim == 0:  # such as ds.model[0]
        reference = reference.to_numpy()[()]
    if isinstance(reference, Labelled):
        field = field if across is None else field.along(across)
        (field, others), label = _from_other_field(field, reference), "given"
    else:
        (field, others), label = _from_label(field, across, reference), str(reference)
    return field, others, label


def _from_label(
    field: Field, across: Hashable | None, label: Any
) -> tuple[Field, dict[Hashable, xr.Variable]]:
    """The field without the series that has this label, and that series."""
    if across is None or not isinstance(label, Hashable):
        raise ValueError(
            "reference must be a DataArray or Dataset with a time axis, or else one label "
            "along the dimension that across= names"
        )
    field = field.along(across)
    size = field.source.sizes[across]
    positions = xr.DataArray(np.arange(size), field.source[across].coords, (across,))
    try:
        matches = positions.sel({across: label}).to_numpy().ravel()
    except (KeyError, IndexError, TypeError, ValueError):
        matches = np.empty(0, int)
    if len(matches) != 1:
        labels = ", ".join(map(str, field.source[across].to_numpy()[:8])) + ", ..." * (size > 8)
        raise ValueError(
            f"reference={label!r} matches {len(matches)} of the labels along {across!r} "
            f"({labels}); give one that matches exactly one"
        )
    if size == 1:
        raise ValueError(f"{across!r} holds only the reference; add the series to compare with it")
    rest = {across: np.delete(np.arange(size), matches)}
    others = {name: r.variable.isel({across: matches[0]}) for name, r in field.records.items()}
    records = {name: record.isel(rest) for name, record in field.records.items()}
    description = replace(field.description, source=field.source.isel(rest))
    return replace(field, description=description, records=records), others


def _from_other_field(
    field: Field, reference: Labelled
) -> tuple[Field, dict[Hashable, xr.Variable]]:
    """Each record's reference, once it is known to have the record's steps and cells."""
    dim = field.axis.dim
    monthly = field.axis.seasonal == "monthly"
    timing = field.timing.but(seasonal="monthly") if monthly else field.timing
    try:
        other = Field.of(describe(reference, dim if dim in reference.dims else None), timing)
    except ValueError as error:
        raise ValueError(f"in the reference: {error}") from None
    _check_same_steps(field.axis, other.axis)
    found, field = {}, field.assuming_of("the reference", other.assumptions)
    for name, record in field.records.items():
        series = field.counterpart("reference", name, other.records)
        field.per_cell("reference", series.isel({other.axis.dim: 0}, drop=True), name)
        unlike = unlike_units(record, series)
        given = reference if isinstance(reference, xr.DataArray) else reference[series.name]
        if unlike and is_quantity(given) and (factor := units.factor(unlike[1], unlike[0])):
            series = series * factor
        elif unlike:
            text = (
                f"the data is in {unlike[0]!r} and the reference in {unlike[1]!r}, and these "
                "differ only by a constant"
            )
            field = field.assuming([Assumption(text, "if not, convert one of them first")])
        dims = [dim if each == other.axis.dim else each for each in series.dims]
        found[name] = xr.Variable(dims, series.data)
    return field, found


def _check_same_steps(own: TimeAxis, other: TimeAxis) -> None:
    """Calendars shift a step by a fraction of its length; anything more is another step."""
    slack = own.step * (0.25 if own.dated or other.dated else 1e-3)
    same = own.size == other.size and np.abs(own.labels - other.labels).max() <= slack
    if own.seasonal == other.seasonal and own.months != other.months:
        same = False
    if own.step_units and other.step_units and own.step_units != other.step_units:
        same = False
    if not same:
        raise ValueError(
            f"the data has {own.description}, {own.span}, but the reference has "
            f"{other.description}, {other.span}; {_remedy(own, other)}"
        )


def _remedy(own: TimeAxis, other: TimeAxis) -> str:
    if own.dated != other.dated or own.step_units != other.step_units:
        return "give both the same kind of time coordinate with .assign_coords"
    select = "select the same period and months from both with .sel"
    if own.step == other.step or (own.dated and own.frequency == other.frequency):
        return select
    if not own.dated:
        return "bring the reference to the data's steps with .interp_like"
    return f"{select}, and average the one with shorter steps to the other's with .resample"
