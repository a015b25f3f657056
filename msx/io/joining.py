"""Join the files of one record along time, refusing what does not fit together."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from msx._progress import tracked
from msx.cf.assumptions import Assumption, attach, attached
from msx.cf.calendars import GREGORIAN, STANDARD, date_encoding, from_dates, holds_dates, to_dates
from msx.cf.criteria import has_name
from msx.cf.grids import same_values
from msx.cf.roles import Roles, declares_time
from msx.cf.scalar_coords import scalars_by_variable, set_apart
from msx.cf.time_units import counts_from_a_date
from msx.io.alignment import Grid, Part
from msx.io.decoding import decode_times
from msx.io.member_labels import MEMBER_ATTRS
from msx.methods.common.checks import warn
from msx.time.errors import STACK
from msx.time.regularize import find_steps
from msx.time.timestamps import NoStamp, Stamps, find_stamps

_LAYOUT = ("preferred_chunks", "source", "coordinates")
_BY_HAND = "open them one at a time, join them with xarray.concat, and use or save the result"


def join(parts: list[Part]) -> xr.Dataset:
    """One dataset, with times decoded, from files whose times are not.

    Files with the same variables follow one another in time; others stand side by side.
    """
    groups: dict[frozenset[Hashable], list[Part]] = {}
    for name, data in parts:
        data = with_time_dim(data)
        groups.setdefault(Roles(data).series, []).append(Part(name, data))
    timeless = groups.pop(frozenset(), [])
    if not groups:
        raise ValueError(
            f"{parts[0].name} has no dimension that looks like time, so the files cannot be "
            f"joined; {_BY_HAND}"
        )
    joined = [Part(group[0].name, along_time(group)) for group in groups.values()] + timeless
    owned = {k: v for part in joined[::-1] for k, v in scalars_by_variable(part.data).items()}
    return set_apart(_side_by_side(joined), owned)


def with_time_dim(data: xr.Dataset) -> xr.Dataset:
    """Make a dimension of the scalar time of a file that holds one step."""
    scalars = [name for name, v in data.coords.variables.items() if v.ndim == 0]
    times = [name for name in scalars if declares_time(data.variables[name])]
    times = [name for name in times if name == "time"] or times
    times = times or [name for name in scalars if has_name("time", name)]
    roles = Roles(data)
    if roles.time_dims or len(times) != 1:
        return data
    static = roles.descriptors - {roles.time_bounds(times[0])}
    # What is named like a label, as `jet_latitude` is, is data if it is all that the file has.
    text = {name for name, v in data.variables.items() if v.ndim and v.dtype.kind in "SUT"}
    labels = roles.labels | text
    static |= labels if data.data_vars.keys() - static - labels else set()
    static &= set(data.data_vars)
    kept = {name: data.variables[name] for name in data.data_vars if name in static}
    return data.drop_vars(static).expand_dims(times).assign(kept)


def time_dim_of(parts: list[Part]) -> Hashable:
    """The one time dimension that all the parts have."""
    try:
        dim = Roles(parts[0].data).time_dim()
    except ValueError:
        raise ValueError(
            f"{parts[0].name} has more than one time dimension, so it is unclear how to join the "
            "files; use them one at a time, or keep only the variables along one of them"
        ) from None
    for part in parts:
        if dim not in part.data.dims:
            raise ValueError(
                f"{part.name} has no dimension {dim!r}, unlike {parts[0].name}; give the time "
                "dimension one name in all the files"
            )
    return dim


def along_time(parts: list[Part]) -> xr.Dataset:
    """Parts with the same variables as one, in time order and with times decoded."""
    if len(parts) == 1:
        return decode_times(parts[0].data)
    dim = time_dim_of(parts)
    parts = [part for part in parts if part.data.sizes[dim]] or parts
    notes: list[Assumption] = []
    parts = _with_bounds_named_alike(parts, dim, notes)
    # A calendar that is not stated shows best in the whole record, so decode late if possible.
    if len({_time_encoding(part.data, dim) for part in parts}) > 1:
        parts = [Part(name, decode_times(data)) for name, data in parts]
    spans = {each.name: _times(each, dim) for each in tracked(parts, len(parts), "reading dates")}
    parts = sorted(parts, key=lambda part: spans[part.name].min())
    for earlier, later in pairwise(parts):
        if spans[later.name].min() <= spans[earlier.name].max():
            _check_same_member(earlier, later)

    first = parts[0].data
    grid = Grid(parts[0], dim)
    parts[1:] = map(grid.matched, tracked(parts[1:], len(parts) - 1, "comparing grids"))
    variables = {}
    for name, variable in first.variables.items():
        if dim not in variable.dims:
            variables[name] = variable
        elif all(name in part.data.variables for part in parts):
            variables[name] = concatenate(name, parts, dim)
    coords = {name: variables.pop(name) for name in first.coords if name in variables}
    joined = decode_times(xr.Dataset(variables, coords, first.attrs))
    if dim in joined.coords:
        notes += [each for _, data in parts for each in attached(data.variables[dim])]
        attach(joined.variables[dim], notes)
    times = _times(Part(parts[0].name, joined), dim)
    return (
        joined if np.all(np.diff(times) >= 0) else joined.isel({dim: times.argsort(kind="stable")})
    )


def _with_bounds_named_alike(
    parts: list[Part], dim: Hashable, notes: list[Assumption]
) -> list[Part]:
    """Give the time bounds one name in all files, as they would otherwise be lost in the join."""
    names = [Roles(data).time_bounds(dim) if dim in data.coords else None for _, data in parts]
    if None in names:
        if any(names):
            lacking = parts[names.index(None)].name
            text = f"{lacking} has no time bounds, so those of the other files are not used"
            warn(f"{text}; if the stamps lie at the ends of their periods, give it bounds too")
            notes.append(Assumption(text))
        return parts
    model, renamed = parts[0].data.variables[names[0]], []
    (edge,) = set(model.dims) - {dim} if model.ndim == 2 else (None,)
    for (label, data), name in zip(parts, names, strict=True):
        bounds = data.variables[name]
        if edge and bounds.ndim == 2 and (name, bounds.dims) != (names[0], model.dims):
            dims = [dim if each == dim else edge for each in bounds.dims]
            bounds = xr.Variable(dims, bounds.data, bounds.attrs, bounds.encoding)
            data = data.drop_vars([name]).assign({names[0]: bounds}).copy()
            for key in data.variables[dim].attrs.keys() & {"bounds", "climatology"}:
                data.variables[dim].attrs[key] = names[0]
            data.variables[dim].attrs.setdefault("bounds", names[0])
        renamed.append(Part(label, data))
    return renamed


def _time_encoding(data: xr.Dataset, dim: Hashable) -> tuple[str, ...]:
    return tuple(
        f"{variable.attrs['units']} {variable.attrs.get('calendar')}"
        for variable in data.coords.variables.values()
        if dim in variable.dims and counts_from_a_date(variable.attrs.get("units"))
    )


def stamps_of(part: Part, dim: Hashable) -> Stamps | None:
    """The stamps of a part. A step that has none is given that of the one before it."""
    try:
        return find_stamps(part.data, dim)
    except ValueError as error:
        if isinstance(error, NoStamp) and error.kept.size:
            # Such steps stay beside the one before them, so that they can be dropped later.
            before = np.searchsorted(error.kept, np.arange(part.data.sizes[dim]), "right") - 1
            stamps = stamps_of(Part(part.name, part.data.isel({dim: error.kept})), dim)
            return stamps and replace(stamps, values=stamps.values[before.clip(0)])
        raise ValueError(f"{part.name}: {error}") from None


def _times(part: Part, dim: Hashable) -> np.ndarray:
    if (stamps := stamps_of(part, dim)) is None:
        raise ValueError(
            f"{part.name} has no coordinate for {dim!r}, so the files cannot be put in order; "
            f"{_BY_HAND}"
        )
    return stamps.numbers


def concatenate(name: Hashable, parts: list[Part], dim: Hashable) -> xr.Variable:
    """The variable `name` of all the parts, if its units and dimensions are the same in each."""
    pieces = [part.data.variables[name].to_base_variable() for part in parts]
    first = pieces[0]
    for part, piece in zip(parts, pieces, strict=True):
        units = [str(variable.attrs.get("units", "")).strip() for variable in (first, piece)]
        if units[0] != units[1] or holds_dates(first) != holds_dates(piece):
            raise ValueError(
                f"{name!r} has the units {units[0]!r} in {parts[0].name} but {units[1]!r} in "
                f"{part.name}; bring the files to the same units first"
            )
        if set(piece.dims) != set(first.dims):
            raise ValueError(
                f"{name!r} lies over {first.dims} in {parts[0].name} but {piece.dims} in "
                f"{part.name}; bring the files to one grid first"
            )
    pieces = [piece.transpose(*first.dims) for piece in pieces]
    if holds_dates(first):
        return _concatenate_dates(parts, pieces, dim)
    joined = xr.Variable.concat(pieces, dim, combine_attrs="override")
    # Each file is packed to its own range, so the first one's packing would not hold the rest.
    joined.encoding = {k: v for k, v in first.encoding.items() if k in _LAYOUT}
    return joined


def _concatenate_dates(parts: list[Part], pieces: list[xr.Variable], dim: Hashable) -> xr.Variable:
    days, calendars = zip(*(from_dates(piece.values) for piece in pieces), strict=True)
    for part, calendar in zip(parts, calendars, strict=True):
        if calendar != calendars[0] and {calendar, calendars[0]} != {STANDARD, GREGORIAN}:
            raise ValueError(
                f"{parts[0].name} is in the {calendars[0].name} calendar but {part.name} in the "
                f"{calendar.name} one; bring the files to one calendar first"
            )
    calendar = STANDARD if STANDARD in calendars else calendars[0]
    first = pieces[0]
    joined = np.concatenate(days, axis=first.dims.index(dim))
    encoding = date_encoding(joined, calendar)
    return xr.Variable(first.dims, to_dates(joined, calendar), first.attrs, encoding)


def _side_by_side(parts: list[Part]) -> xr.Dataset:
    merged = parts[0].data
    for number, part in enumerate(parts[1:], 1):
        for earlier in parts[:number]:
            _check_shared_series(earlier, part)
        so_far = Part(", ".join(earlier.name for earlier in parts[:number]), merged)
        part = Grid(so_far, None).matched(_on_same_periods(merged, part))
        new = part.data.drop_vars(part.data.variables.keys() & merged.variables.keys())
        merged = merged.assign_coords(new.coords).assign(new.data_vars.variables)
    return merged


def _check_shared_series(one: Part, other: Part) -> None:
    """Files of different variables may share only those that date them, and these must agree."""
    roles = Roles(one.data)
    for name in sorted(roles.series & Roles(other.data).series, key=str):
        mine, theirs = one.data.variables[name], other.data.variables[name]
        if not roles.keeps_time(name):
            raise ValueError(
                f"{one.name} and {other.name} both hold {name!r} but differ in their other "
                "variables; give each file the same variables"
            )
        if not str(name).endswith("_written") and not same_values(mine, theirs):
            raise ValueError(
                f"{one.name} and {other.name} differ in {name!r}; bring them to one time axis, "
                "or use them one at a time"
            )


def _check_same_member(one: Part, other: Part) -> None:
    """Files that overlap in time must not say that they are of different ensemble members."""
    for key in sorted(one.data.attrs.keys() & other.data.attrs.keys() & set(MEMBER_ATTRS)):
        if (first := str(one.data.attrs[key])) != (second := str(other.data.attrs[key])):
            raise ValueError(
                f"{one.name} and {other.name} overlap in time, and their {key} is {first} against "
                f"{second}; {STACK}"
            )


def _on_same_periods(model: xr.Dataset, part: Part) -> Part:
    """The part with the stamps of `model`, if its own only lie elsewhere in the same periods.

    ERA5 stamps its monthly precipitation six hours after its temperature.
    """
    data = part.data
    for dim in set(Roles(model).time_dims) & model.coords.keys() & data.coords.keys():
        if model.sizes[dim] != data.sizes[dim] or same_values(
            model.variables[dim], data.variables[dim]
        ):
            continue
        try:
            own, other = (find_steps(each, dim) for each in (model, data))
        except ValueError:
            continue
        if own.has_periods_of(other):
            names = [dim, *filter(None, [Roles(data).time_bounds(dim)])]
            data = data.drop_vars(names).assign_coords({dim: model.variables[dim]})
    return Part(part.name, data)
