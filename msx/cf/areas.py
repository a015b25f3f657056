"""The areas of a map's cells, up to a common factor, from whatever its grid says of them."""

import re
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from msx.cf import units
from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.criteria import ANGLE
from msx.cf.projections import crs_of, true_area_ratio
from msx.cf.roles import Roles

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3}  # known without UDUNITS too
_JUMP = 1.5
"""A step of this many times those beside it passes over cells that are not in the map."""
_SAMPLED_POINTS = 250_000
"""A coarse projected grid is divided until its scale is found at about this many points."""
_FLAT_METRES = 2e6
"""On a map no wider than this, most projections keep areas to a few per cent."""


class Areas(NamedTuple):
    """The area of each cell of a map, and what that rests on."""

    weights: np.ndarray
    basis: str
    assumptions: Assumptions = ()


def cell_areas(roles: Roles, cells: xr.Variable, needed: np.ndarray) -> Areas | None:
    """From the best source that has an area for all of the `needed` cells; None if none has."""
    for found, *basis in _sources(roles, cells):
        weights = found.set_dims(dict(cells.sizes)).to_numpy().astype(float)
        own = weights[needed]
        if np.isfinite(own).all() and (own >= 0).all() and own.any():
            return Areas(weights, *basis)
    return None


def _sources(roles: Roles, cells: xr.Variable) -> Iterator[tuple[Any, ...]]:
    """The areas by each means in turn, with the rest of their `Areas`."""
    grid = roles.variables

    def named(*kinds: str) -> list[Hashable]:
        found = (name for kind in kinds for name in roles.named(kind))
        return [k for k in found if grid[k].ndim and set(grid[k].dims) <= set(cells.dims)]

    if (name := roles.area_of(cells)) is not None:
        yield grid[name], f"the cell measure {name}"
    lats, lons = (named(f"rotated {kind}", kind) for kind in ("latitude", "longitude"))
    pairs = [(a, b) for a in lats for b in lons if grid[a].dims == grid[b].dims]
    for lat, lon in pairs:
        up, east = _bounds(roles, lat), _bounds(roles, lon)
        if up is not None and east is not None and up.shape == east.shape and up.shape[-1] > 2:
            area = _polygons(up * _to_degrees(grid[lat]), east * _to_degrees(grid[lon]))
            yield xr.Variable(grid[lat].dims, area), "the corners of the cells"
    yield from _on_parallels(roles, lats, lons)

    xs, ys = ([name for name in named(kind) if grid[name].ndim == 1] for kind in "xy")
    if not xs or not ys or grid[xs[0]].dims == grid[ys[0]].dims:
        return
    x, y, crs = xs[0], ys[0], crs_of(roles, cells)
    in_degrees = all(re.fullmatch(ANGLE, units.stated(grid[k].attrs), re.I) for k in (x, y))
    if crs.is_geographic if crs else in_degrees:
        yield from _on_parallels(roles, [y], [x])
    elif crs is not None and crs.is_projected:
        yield from _in_projection(roles, x, y, crs)
    in_metres = _metres(grid[x]) and _metres(grid[y])
    for lat, lon in pairs if crs or in_metres else ():
        if set(grid[lat].dims) == {*grid[x].dims, *grid[y].dims} and min(grid[lat].shape) > 1:
            yield _from_centres(grid[lat], grid[lon]), "the positions of the cells"
    if in_metres and not crs and not roles.grid_mappings:
        yield _on_a_plane(roles, x, y)


def _to_degrees(position: xr.Variable) -> float:
    return 180 / np.pi if units.stated(position.attrs).startswith("rad") else 1.0


def _metres(variable: xr.Variable) -> float | None:
    stated = units.stated(variable.attrs)
    return _METRES.get(stated.lower().removesuffix("s")) or (
        units.factor(stated, "m") if stated else None
    )


def _bounds(roles: Roles, name: Hashable) -> np.ndarray | None:
    """The bounds of a coordinate, with the vertices along the last axis."""
    found, grid = roles.bounds_of(name), roles.variables
    if found is None or grid[found].ndim != grid[name].ndim + 1:
        return None
    return grid[found].transpose(*grid[name].dims, ...).to_numpy().astype(float)


def _ends(roles: Roles, name: Hashable) -> np.ndarray | None:
    """The lower and the upper bounds of an axis, if it has usable ones."""
    bounds = _bounds(roles, name)
    if bounds is None or bounds.shape[1:] != (2,) or not (np.ptp(bounds, axis=1) > 0).all():
        return None
    return np.sort(bounds).T


def _polygons(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Areas on the unit sphere, as fans of triangles. Missing vertices pad a polygon."""
    points = on_sphere(*(np.where(np.isnan(each), each[..., :1], each) for each in (lon, lat)))

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("...i,...i", a, b)

    # Files do not all list the corners in their order round the cell.
    middle = points.mean(-2, keepdims=True)
    spokes = points - middle
    first = spokes[..., :1, :]
    order = np.argsort(np.arctan2(dot(np.cross(middle, first), spokes), dot(first, spokes)))
    points = np.take_along_axis(points, order[..., None], -2)
    a, b, c = points[..., :1, :], points[..., 1:-1, :], points[..., 2:, :]
    halves = np.arctan2(dot(a, np.cross(b - a, c - a)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    return 2 * np.abs(halves.sum(-1))


def _axis(position: xr.Variable) -> xr.Variable | None:
    """In degrees, if it varies along one dimension only."""
    for dim in position.dims:
        line = position.isel({other: 0 for other in position.dims if other != dim})
        if (position == line).all():
            return xr.Variable(line.dims, line.to_numpy().astype(float) * _to_degrees(position))
    return None


def _on_parallels(
    roles: Roles, lats: list[Hashable], lons: list[Hashable]
) -> Iterator[tuple[xr.Variable, str]]:
    """Cells between parallels and meridians; or whole zones, if there is no longitude."""
    grid = roles.variables
    axes = {name: axis for name in (*lats, *lons) if (axis := _axis(grid[name])) is not None}
    for lat in filter(axes.__contains__, lats):
        up = axes[lat]
        across = [name for name in lons if name in axes and axes[name].dims != up.dims]
        if np.abs(up).max() > 90.001 or not (across or (up.dims == (lat,) and not lons)):
            continue  # stations, or no latitudes after all
        ends = _ends(roles, lat)
        edges = _edges(up.to_numpy()) if ends is None else ends * _to_degrees(grid[lat])
        lower, upper = np.sin(np.radians(np.clip(edges, -90, 90)))
        area = xr.Variable(up.dims, upper - lower)
        if across:
            area = area * _widths(roles, across[0], axes[across[0]])
        kind = "rotated latitude" if roles.of(lat) == "rotated latitude" else "latitude"
        yield area, kind if ends is None else f"the bounds of {kind}"


def _widths(roles: Roles, name: Hashable, east: xr.Variable) -> xr.Variable:
    """In degrees of longitude. A column that is repeated, as at 0 and 360, counts once."""
    _, place, repeats = np.unique(
        centres := np.round(east.to_numpy(), 9) % 360, return_inverse=True, return_counts=True
    )
    if (ends := _ends(roles, name)) is None:
        lower, upper = _edges(centres, period=360)
        width = upper - lower
    else:
        lower, upper = ends * _to_degrees(roles.variables[name])
        width, inside = upper - lower, (centres - lower) % 360
        wrapped = (width > 180) & (width < 360) & ~((inside > 0) & (inside < width))
        width = np.where(wrapped, 360 - width, width)
    return xr.Variable(east.dims, width / repeats[place])


def _edges(centres: np.ndarray, period: float | None = None) -> np.ndarray:
    """Halfway to the neighbours. Beside an end or a hole, a cell lies evenly about its centre."""
    points, place = np.unique(centres, return_inverse=True)
    if points.size == 1:
        return np.array([centres - 0.5, centres + 0.5])
    after = np.diff(points, append=points[0] + period if period else np.nan)
    before, following = np.roll(after, 1), np.roll(after, -1)
    jumps = after > _JUMP * np.maximum(before, following)
    is_open = np.isnan(after) | (jumps & np.isclose(before, following, rtol=0.05))
    if period:
        is_open |= jumps & (after == after.max())
    below = np.where(np.roll(is_open, 1), after, before)
    above = np.where(is_open, before, after)
    return np.array([points - below / 2, points + above / 2])[:, place]


def on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Positions in degrees as points of the unit sphere, along a last axis of three."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def _sides(roles: Roles, name: Hashable, unit: float = 1.0) -> np.ndarray:
    """The lower and upper edges along a projected axis in metres. Without units it is in `unit`."""
    axis, ends = roles.variables[name], _ends(roles, name)
    edges = _edges(axis.to_numpy().astype(float)) if ends is None else ends
    return edges * (_metres(axis) or unit)


def _in_projection(
    roles: Roles, x: Hashable, y: Hashable, crs: Any
) -> Iterator[tuple[xr.Variable, str]]:
    """Each cell's area on the plane, times the projection's mean scale within the cell."""
    axes = roles.variables[y], roles.variables[x]
    if any(re.fullmatch(ANGLE, units.stated(each.attrs), re.I) for each in axes):
        return  # a geostationary satellite's scanning angles
    unit = crs.axis_info[0].unit_conversion_factor
    (south, north), (west, east) = _sides(roles, y, unit), _sides(roles, x, unit)
    parts = int(np.clip(np.sqrt(_SAMPLED_POINTS / (south.size * west.size)), 1, 32))
    shares = (np.arange(parts) + 0.5) / parts
    columns = (west[:, None] + (east - west)[:, None] * shares).ravel()
    ratio = np.empty((south.size, west.size))
    for rows in np.array_split(np.arange(south.size), -(-ratio.size // _SAMPLED_POINTS)):
        lines = (south[rows, None] + (north - south)[rows, None] * shares).ravel()
        scales = true_area_ratio(crs, *np.meshgrid(columns, lines))
        ratio[rows] = np.nan_to_num(scales).reshape(rows.size, parts, -1, parts).mean((1, 3))
    area = np.outer(north - south, east - west) * ratio
    yield xr.Variable((*axes[0].dims, *axes[1].dims), area), "the map projection"


def _from_centres(lat: xr.Variable, lon: xr.Variable) -> xr.Variable:
    """The parallelograms that the steps between the centres of a curvilinear grid span."""
    points = on_sphere(*(each.to_numpy().astype(float) * _to_degrees(each) for each in (lon, lat)))
    spanned = np.cross(*np.gradient(points, axis=(0, 1)))
    return xr.Variable(lat.dims, np.linalg.norm(spanned, axis=-1))


def _on_a_plane(roles: Roles, x: Hashable, y: Hashable) -> tuple[xr.Variable, str, Assumptions]:
    """Cells whose axes are lengths, in a projection that is not stated."""
    edges = {name: _sides(roles, name) for name in (x, y)}
    wide, high = (xr.Variable(roles.variables[k].dims, v[1] - v[0]) for k, v in edges.items())
    remedy = (
        "for true shares of area, call the method on a Dataset that has the grid mapping, or give "
        "the data an attribute such as crs='EPSG:3413'"
    )
    distorted = max(map(np.ptp, edges.values())) > _FLAT_METRES
    assumption = Assumption("the map projection is an equal-area one", remedy * bool(distorted))
    return wide * high, "x and y, on the plane of the projection", (assumption,)
