"""Stack the members of an ensemble, which lie in separate files, along a new dimension."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from msx.cf.assumptions import attach, attached
from msx.cf.grids import same_values
from msx.cf.roles import Roles
from msx.io.alignment import Grid, Part
from msx.io.common_time import common_time
from msx.io.joining import concatenate, join, time_dim_of, with_time_dim
from msx.io.members import Member, find_members, member_series

#: The key of the encoding in which `msx.cf.scalar_coords` keeps a variable's own height.
_OWN_SCALARS = "scalar_coords"


def stack_members(parts: list[Part], dim: str) -> xr.Dataset:
    """One dataset, with times decoded and the members along `dim`, from files whose times are not.

    Files with nothing along time, such as one of cell areas, hold for all the members.
    """
    parts = [Part(name, with_time_dim(data)) for name, data in parts]
    timeless = [part for part in parts if not member_series(part.data)]
    if len(timeless) == len(parts):
        raise ValueError(
            f"{parts[0].name} has no data along a dimension that looks like time, so its member "
            "cannot be matched with others; name that dimension 'time' in the files"
        )
    members, notes = find_members([part for part in parts if member_series(part.data)], dim)
    records = [Part(member.parts[0].name, join(member.parts)) for member in members]
    time, series = time_dim_of(records), _same_series(members, records)
    scalars = _unlike_scalars(records)
    own = [
        member.own | {name: data.variables[name] for name in scalars}
        for member, (_, data) in zip(members, records, strict=True)
    ]
    records = [Part(name, data.drop_vars(scalars)) for name, data in records]
    grid = Grid(records[0], time, of_members=True)
    records[1:] = map(grid.matched, records[1:])
    first = records[0].data
    axis, positions, assumed = common_time(records, time, series)

    size = max(int(each.max()) for each in positions) + 1
    placed = [
        Part(name, _placed(data, series, time, at, size).expand_dims(dim))
        for (name, data), at in zip(records, positions, strict=True)
    ]
    stacked = first.drop_dims([time]).assign_coords(axis.coords)
    for name in series:
        variable = concatenate(name, placed, dim)
        variable.encoding |= {k: v for k, v in first[name].encoding.items() if k == _OWN_SCALARS}
        attach(variable, [note for _, data in records for note in attached(data.variables[name])])
        stacked[name] = variable
    labels = [member.label for member in members]
    stacked = _with_own(stacked.assign(axis.data_vars.variables), labels, own, dim)
    stacked.attrs = {
        key: value
        for key, value in first.attrs.items()
        if all(str(data.attrs.get(key)) == str(value) for _, data in records)
    }
    # Arithmetic drops what is attached to the data, and not every record has a time coordinate.
    for name in stacked.variables.keys() & {time, *series}:
        attach(stacked.variables[name], notes + assumed)
    return join([Part(records[0].name, stacked), *timeless]) if timeless else stacked


def _same_series(members: list[Member], records: list[Part]) -> list[Hashable]:
    """The variables to stack, which every member must have."""
    held = [member_series(record.data) for record in records]
    for member, record, own in zip(members, records, held, strict=True):
        if lacking := sorted(frozenset().union(*held) - own, key=str):
            other = next(members[at] for at, names in enumerate(held) if lacking[0] in names)
            raise ValueError(
                f"the member {member.label} ({record.name}) has no {lacking[0]!r}, unlike "
                f"{other.label}; open one variable at a time, or give every member the same "
                "variables, in files that are named alike"
            )
    return [name for name in records[0].data.data_vars if name in held[0]]


def _unlike_scalars(records: list[Part]) -> list[Hashable]:
    """The scalar coordinates in which the members differ, other than places and heights."""
    first = records[0].data
    roles = Roles(first)
    return [
        name
        for name, variable in first.coords.variables.items()
        if all(name in data.coords and not data.variables[name].ndim for _, data in records)
        and not (roles.is_horizontal(name) or roles.of(name) == "vertical")
        and name not in roles.descriptors
        and not all(same_values(variable, data.variables[name]) for _, data in records)
    ]


def _placed(
    data: xr.Dataset, series: list[Hashable], time: Hashable, positions: np.ndarray, size: int
) -> xr.Dataset:
    """The series without coordinates, at these positions on an axis of `size` steps."""
    bare = xr.Dataset({name: data.variables[name] for name in series})
    if np.all(np.diff(positions) == 1):
        ends = (int(positions[0]), size - 1 - int(positions[-1]))
        placed = bare.pad({time: ends}, keep_attrs=True) if any(ends) else bare
    else:
        placed = bare.assign_coords({time: positions}).reindex({time: np.arange(size)})
    for name in series:
        placed.variables[name].encoding = data.variables[name].encoding
    return placed


def _with_own(
    stacked: xr.Dataset, labels: list[str], owned: list[dict[Hashable, xr.Variable]], dim: str
) -> xr.Dataset:
    """Add the labels, and the variables without time that every member has for itself."""
    own = {
        name: xr.Variable.concat([each[name].to_base_variable() for each in owned], dim)
        for name in owned[0]
        if all(name in each for each in owned)
    }
    index = xr.Variable([dim], labels)
    given = own.pop(dim, None)
    if given is not None and given.dtype.kind in "iuf" and np.unique(given).size == given.size:
        index = xr.Variable([dim], given.values, given.attrs)
    index.attrs.setdefault("long_name", "ensemble member")
    for variable in own.values():
        variable.encoding = {}
    coords = {name: own.pop(name).compute() for name in list(own) if own[name].ndim == 1}
    return stacked.assign_coords({dim: index, **coords}).assign(own)
