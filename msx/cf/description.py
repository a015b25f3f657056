"""The one description of an input, which is made at the call and read by every later stage."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf.assumptions import Assumption, Assumptions, attached
from msx.cf.attributes import with_given_units
from msx.cf.criteria import HORIZONTAL, Evidence, evidence, role_of
from msx.cf.roles import Labelled, Roles, declares_time, links
from msx.cf.values import can_be_numbers, plain_numbers

_SAMPLED_STEPS = 16
"""A large variable is taken to be constant in time if it is so at this many steps."""
_SMALL = 2**20


@dataclass(frozen=True, eq=False)
class Description:
    """What an input holds."""

    #: The input, with the variables that place and name its cells as coordinates.
    source: Labelled
    #: The time dimension.
    dim: Hashable
    #: The variables to test, as `plain_numbers`. A DataArray's name here is None.
    data: dict[Hashable, xr.DataArray]
    #: The variables along time that only tell the time.
    passed_over: tuple[Hashable, ...]
    assumptions: Assumptions

    @cached_property
    def roles(self) -> Roles:
        """The roles of the variables and dimensions of the input."""
        return Roles(self.source)


def describe(source: Labelled, dim: Hashable | None) -> Description:
    """Find the time dimension, the data along it, and what locates the data.

    Lazy data stays lazy. Only a variable that is named like a date or a position may be read.
    """
    source = with_given_units(source)
    roles = Roles(source)
    time = roles.time_dim(dim)
    assumptions = list(_of_time_dim(roles, time)) if dim is None else []
    source = _with_coordinates(roles, time)
    roles = Roles(source)
    if isinstance(source, xr.DataArray):
        given: dict[Hashable, xr.DataArray] = {None: source}
        passed_over: dict[Hashable, Evidence] = {}
    else:
        names, passed_over = _data_names(roles, time)
        given = {name: source[name] for name in names}
    if by_name := [name for name, shown in passed_over.items() if shown == Evidence.NAME]:
        verb = "tell" if len(by_name) > 1 else "tells"
        assumptions.append(Assumption(f"{', '.join(map(repr, by_name))} only {verb} the time"))
    data = {name: plain_numbers(each, time) for name, each in given.items()}
    assumptions += _of_grid(roles, time, data)
    assumptions += [each for variable in data.values() for each in attached(variable.variable)]
    return Description(source, time, data, tuple(passed_over), tuple(assumptions))


def _of_time_dim(roles: Roles, time: Hashable) -> Iterator[Assumption]:
    along = [roles.variables[k] for k in roles.coords if roles.variables[k].dims == (time,)]
    if not any(map(declares_time, along)):
        yield Assumption(f"{time!r} is the time dimension")


def _of_grid(
    roles: Roles, time: Hashable, data: dict[Hashable, xr.DataArray]
) -> Iterator[Assumption]:
    """The positions and areas that were recognised by their names alone."""
    for name in roles.named(*HORIZONTAL[:4]):
        role, shown = role_of(name, roles.variables[name])
        if shown == Evidence.NAME and name in roles.coords and time not in roles.source[name].dims:
            yield Assumption(f"{name!r} is a {role}")
    if len(roles.grid_mappings) == 1 and not roles.linked("grid_mapping"):
        (mapping,) = roles.grid_mappings
        if not any(links(each.variable, "grid_mapping") for each in data.values()):
            yield Assumption(f"{mapping!r} is the grid mapping of the data")
    for each in data.values():
        area = roles.area_of(each.variable, time)
        if area is None or area in links(each.variable, "cell_measures"):
            continue
        if evidence("cell area", area, roles.variables[area]) < Evidence.DECLARED:
            yield Assumption(f"{area!r} holds the areas of the cells")


def _with_coordinates(roles: Roles, time: Hashable) -> Labelled:
    """The input with its positions, and its stations' heights and names, as coordinates."""
    source = roles.source
    if repeated := _repeated_along(roles, time):
        source = source.assign_coords(repeated)
        roles = Roles(source)
    if isinstance(source, xr.Dataset):
        return source.set_coords(static_labels(roles, time))
    return source


def static_labels(roles: Roles, time: Hashable | None) -> list[Hashable]:
    """The data variables without `time` that are positions, or describe stations."""
    fixed = {name: each for name, each in roles.variables.items() if time not in each.dims}
    positions = [name for name in roles.named("latitude", "longitude") if name in fixed]
    one_station = any(fixed[name].ndim == 0 for name in positions)

    def describes_stations(name: Hashable) -> bool:
        variable = fixed[name]
        return (variable.ndim == 1 or (variable.ndim == 0 and one_station)) and (
            variable.dtype.kind in "OSUT" or roles.of(name) in ("identifier", "vertical")
        )

    return [
        name
        for name in roles.data_vars
        if name in fixed
        and name not in roles.descriptors
        and (name in positions or describes_stations(name))
    ]


def _repeated_along(roles: Roles, time: Hashable) -> dict[Hashable, xr.Variable]:
    """The positions that stand at every step, as in WRF's output or after `xarray.concat`.

    A position that moves, such as that of a jet, is data. A height may be so too, and is looked
    at only if it lies as repeated positions do.
    """
    along = {k: v for k, v in roles.variables.items() if time in v.dims and k != time}
    found: dict[Hashable, xr.Variable] = {}
    for wanted in ("latitude", "longitude"), ("identifier", "vertical"):
        shapes = {along[name].dims for name in found}
        for name in roles.named(*wanted):
            if name not in along or name in roles.descriptors or name in roles.source.xindexes:
                continue
            suspected = along[name].dims in shapes or "latitude" in wanted
            if suspected and (once := _if_constant(along[name], time)) is not None:
                found[name] = once
    return found if not roles.data_vars or along.keys() & roles.data_vars - found.keys() else {}


def _if_constant(variable: xr.Variable, time: Hashable) -> xr.Variable | None:
    """The variable without `time`, if every step that has a value has the same one."""
    size = variable.sizes[time]
    if size < 2:
        return None
    few = np.unique(np.linspace(0, size - 1, _SAMPLED_STEPS).astype(int))
    for steps in ([0, size - 1], few if variable.size > _SMALL else slice(None)):
        sample = _read(variable.isel({time: steps})).transpose(time, ...)
        values = sample.to_numpy()
        present = pd.notna(values)
        once = np.take_along_axis(values, present.argmax(axis=0)[None], 0)
        if (present & (values != once)).any():
            return None
    return sample.isel({time: 0}).copy(data=once[0]) if present.any() else None


def _read(variable: xr.Variable) -> xr.Variable:
    return variable.to_base_variable().compute(scheduler="synchronous")


def _data_names(roles: Roles, time: Hashable) -> tuple[list[Hashable], dict[Hashable, Evidence]]:
    """The variables to test, and those that only tell the time with what shows that."""
    described = {*roles.descriptors, roles.time_bounds(time)}
    found = {
        name: variable
        for name in roles.data_vars
        if time in (variable := roles.variables[name]).dims
        and name not in described
        and can_be_numbers(variable)
    }
    if not found:
        names = ", ".join(map(repr, roles.data_vars)) or "none"
        raise ValueError(
            f"no numeric variable runs along {time!r} (the variables: {names}); name their time "
            "dimension with dim=, or convert text to numbers with .astype(float)"
        )
    if len(found) == 1:
        return list(found), {}
    most = max(2, *(each.ndim for each in found.values()))
    shown = {name: _tells_time(name, each, time, each.ndim < most) for name, each in found.items()}
    if all(shown.values()):
        raise ValueError(
            f"the variables along {time!r} ({', '.join(map(repr, found))}) only tell the time; "
            "to test one all the same, select it alone"
        )
    return [name for name in found if not shown[name]], {k: v for k, v in shown.items() if v}


def _tells_time(
    name: Hashable, variable: xr.Variable, time: Hashable, lacks_cells: bool
) -> Evidence:
    shown = evidence("time keeping", name, variable)
    if not lacks_cells:
        return shown
    shown = max(shown, evidence("date part", name, variable))
    if not shown and evidence("possible date part", name, variable):
        first = variable.isel({dim: 0 for dim in variable.dims if dim != time})
        if variable.dtype.kind in "iuf" and variable.size and _counts(_read(first).to_numpy()):
            return Evidence.NAME
    return shown


def _counts(values: np.ndarray) -> bool:
    """Whether values run as the parts of a date do: they rise, and fall only to start again.

    Values such as the lengths of months, of which there are only a few, also count.
    """
    values = values[np.isfinite(values)].astype(float)
    if np.unique(values).size <= 4:
        return True
    steps = np.diff(values)
    return any(((each >= 0) | (each < -np.ptp(values) / 2)).all() for each in (steps, -steps))
