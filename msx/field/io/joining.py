"""Join the files of one record along time, refusing what does not fit together."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from msx.field.io.time_decoding import decode_times
from msx.field.time.bounds import bounds_name
from msx.field.time.calendar import GREGORIAN, STANDARD
from msx.field.time.date_objects import date_encoding, from_dates, holds_dates, to_dates
from msx.field.time.stamps import find_stamps, find_time_dim, has_time_name, is_marked_as_time
from msx.field.time.time_units import counts_from_a_date

_LAYOUT = ("preferred_chunks", "source", "coordinates")


class Part(NamedTuple):
    """One file, or several already joined."""

    name: str
    data: xr.Dataset


def join(parts: list[Part]) -> xr.Dataset:
    """One dataset, with times decoded, from files whose times are not.

    Files with the same variables follow one another in time; others stand side by side.
    """
    groups: dict[frozenset[Hashable], list[Part]] = {}
    for name, data in parts:
        data = _with_time_dim(data)
        groups.setdefault(_fields(data), []).append(Part(name, data))
    timeless = groups.pop(frozenset(), [])
    if not groups:
        raise ValueError(
            f"{parts[0].name} has no dimension that looks like time, so the files cannot be "
            "joined; open them one at a time and join them with xarray.concat"
        )
    joined = [Part(group[0].name, _along_time(group)) for group in groups.values()] + timeless
    return joined[0].data if len(joined) == 1 else _side_by_side(joined)


def _time_dims(data: xr.Dataset) -> list[Hashable]:
    return [dim for dim in data.dims if has_time_name(dim) or is_marked_as_time(data[dim].variable)]


def _with_time_dim(data: xr.Dataset) -> xr.Dataset:
    """Make a dimension of the scalar time of a file that holds one step."""
    scalars = [name for name, v in data.coords.variables.items() if v.ndim == 0]
    times = [name for name in scalars if is_marked_as_time(data.variables[name])]
    times = [name for name in times if name == "time"] or times
    times = times or [name for name in scalars if has_time_name(name)]
    if _time_dims(data) or len(times) != 1:
        return data
    static = _descriptors(data) - {bounds_name(data, times[0])}
    static &= set(data.data_vars)
    return data.drop_vars(static).expand_dims(times).assign(data[list(static)].data_vars.variables)


def _descriptors(data: xr.Dataset) -> set[Hashable]:
    """The names of bounds and grid mappings."""
    links = ("bounds", "grid_mapping")
    return {v.attrs[link] for v in data.variables.values() for link in links if link in v.attrs}


def _fields(data: xr.Dataset) -> frozenset[Hashable]:
    times = set(_time_dims(data)) or {
        v.dims[0] for v in data.coords.variables.values() if v.ndim == 1 and is_marked_as_time(v)
    }
    varying = {name for name, v in data.data_vars.items() if times & set(v.dims)}
    return frozenset(varying - _descriptors(data))


def _along_time(parts: list[Part]) -> xr.Dataset:
    if len(parts) == 1:
        return decode_times(parts[0].data)
    try:
        dim = find_time_dim(parts[0].data, None)
    except ValueError:
        raise ValueError(
            f"{parts[0].name} has more than one time dimension, so it is unclear how to join the "
            "files; open them one at a time"
        ) from None
    for part in parts:
        if dim not in part.data.dims:
            raise ValueError(f"{part.name} has no dimension {dim!r}, unlike {parts[0].name}")
    parts = [part for part in parts if part.data.sizes[dim]] or parts
    # A calendar that is not stated shows best in the whole record, so decode late if possible.
    if len({_time_encoding(part.data, dim) for part in parts}) > 1:
        parts = [Part(name, decode_times(data)) for name, data in parts]
    parts = sorted(parts, key=lambda part: _times(part, dim).min())

    first = parts[0].data
    for part in parts[1:]:
        _check_same_grid(parts[0], part, dim)
    variables = {}
    for name, variable in first.variables.items():
        if dim not in variable.dims:
            variables[name] = variable
        elif all(name in part.data.variables for part in parts):
            variables[name] = _concatenate(name, parts, dim)
    coords = {name: variables.pop(name) for name in first.coords if name in variables}
    joined = decode_times(xr.Dataset(variables, coords, first.attrs))
    times = _times(Part(parts[0].name, joined), dim)
    return (
        joined if np.all(np.diff(times) >= 0) else joined.isel({dim: times.argsort(kind="stable")})
    )


def _time_encoding(data: xr.Dataset, dim: Hashable) -> tuple[str, ...]:
    return tuple(
        f"{variable.attrs['units']} {variable.attrs.get('calendar')}"
        for variable in data.coords.variables.values()
        if dim in variable.dims and counts_from_a_date(variable.attrs.get("units"))
    )


def _times(part: Part, dim: Hashable) -> np.ndarray:
    try:
        stamps = find_stamps(part.data, dim)
    except ValueError as error:
        raise ValueError(f"{part.name}: {error}") from None
    if stamps is None:
        raise ValueError(
            f"{part.name} has no coordinate for {dim!r}, so the files cannot be put in order; "
            "open them one at a time and join them with xarray.concat"
        )
    return stamps.numbers


def _concatenate(name: Hashable, parts: list[Part], dim: Hashable) -> xr.Variable:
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


def _check_same_grid(one: Part, other: Part, time: Hashable | None) -> None:
    for dim in (one.data.sizes.keys() & other.data.sizes.keys()) - {time}:
        if one.data.sizes[dim] != other.data.sizes[dim]:
            raise _misfit(one, other, dim)
    for name in one.data.coords.keys() & other.data.coords.keys():
        mine, theirs = one.data.variables[name], other.data.variables[name]
        # Scalar coordinates rightly differ between variables (the height of wind and of
        # temperature), and scalar times between files.
        excused = mine.ndim == 0 and (time is None or is_marked_as_time(mine))
        if time not in mine.dims and not excused and not same_values(mine, theirs):
            raise _misfit(one, other, name)


def same_values(mine: xr.Variable, theirs: xr.Variable) -> bool:
    """Whether two coordinates agree, to single precision."""
    if dict(mine.sizes) != dict(theirs.sizes):
        return False
    a, b = mine.values, theirs.transpose(*mine.dims).values
    if "f" in (a.dtype.kind, b.dtype.kind) and {a.dtype.kind, b.dtype.kind} <= set("iuf"):
        return np.allclose(a, b, rtol=2e-7, atol=1e-10, equal_nan=True)  # single precision
    return a.dtype.kind == b.dtype.kind and np.array_equal(a, b)


def _misfit(one: Part, other: Part, name: Hashable) -> ValueError:
    return ValueError(
        f"{one.name} and {other.name} differ in {name!r}; bring them to one grid and, if they "
        "hold different variables, one time axis, or open them one at a time"
    )


def _side_by_side(parts: list[Part]) -> xr.Dataset:
    merged = parts[0].data
    for number, part in enumerate(parts[1:], 1):
        for earlier in parts[:number]:
            if shared := _fields(earlier.data) & _fields(part.data):
                raise ValueError(
                    f"{earlier.name} and {part.name} both hold {sorted(map(str, shared))[0]!r} "
                    "but differ in their other variables; give each file the same variables"
                )
            _check_same_grid(earlier, part, None)
        new = part.data.drop_vars(
            [name for name in part.data.variables if name in merged.variables]
        )
        merged = merged.assign_coords(new.coords).assign(new.data_vars.variables)
    return merged
