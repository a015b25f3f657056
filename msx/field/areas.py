"""The areas of a map's cells, up to a common factor, from whatever its grid says of them."""

from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from msx.field import units
from msx.field.companions import area_of, bounds_of
from msx.field.places import is_position

Variables = Mapping[Hashable, xr.Variable]

_ROTATED = {"latitude": "rlat", "longitude": "rlon"}
_JUMP = 1.5
"""A step of this many times those beside it passes over cells that are not in the map."""


class Areas(NamedTuple):
    """The area of each cell of a map, and what that rests on."""

    weights: np.ndarray
    basis: str


def cell_areas(grid: Variables, cells: xr.Variable, needed: np.ndarray) -> Areas | None:
    """From the best source that has an area for all of the `needed` cells; None if none has."""
    for found, basis in _sources(grid, cells):
        weights = found.set_dims(dict(cells.sizes)).to_numpy().astype(float)
        own = weights[needed]
        if np.isfinite(own).all() and (own >= 0).all() and own.any():
            return Areas(weights, basis)
    return None


def _sources(grid: Variables, cells: xr.Variable) -> Iterator[tuple[xr.Variable, str]]:
    if (name := area_of(cells, grid)) is not None:
        yield grid[name], f"the cell measure {name}"
    fitting = {k: v for k, v in grid.items() if v.ndim and set(v.dims) <= set(cells.dims)}
    lats, lons = (_positions(fitting, kind) for kind in ("latitude", "longitude"))
    for lat, lon in ((a, b) for a in lats for b in lons if grid[a].dims == grid[b].dims):
        up, east = _bounds(grid, lat), _bounds(grid, lon)
        if up is not None and east is not None and up.shape == east.shape and up.shape[-1] > 2:
            area = _polygons(up * _to_degrees(grid[lat]), east * _to_degrees(grid[lon]))
            yield xr.Variable(grid[lat].dims, area), "the corners of the cells"
    yield from _on_parallels(grid, lats, lons)
    yield from _on_a_plane(grid, fitting)


def _positions(grid: Variables, kind: str) -> list[Hashable]:
    """Latitudes or longitudes, those of a rotated grid first."""
    rotated = [name for name, each in grid.items() if _is_rotated(name, each, kind)]
    true = [name for name, each in grid.items() if is_position(name, each, kind)]
    return [name for name in dict.fromkeys(rotated + true) if _metres(grid[name]) is None]


def _is_rotated(name: Hashable, variable: xr.Variable, kind: str) -> bool:
    names = {str(name), str(variable.attrs.get("standard_name"))}
    return variable.dtype.kind in "iuf" and bool(names & {f"grid_{kind}", _ROTATED[kind]})


def _to_degrees(position: xr.Variable) -> float:
    return 180 / np.pi if units.stated(position.attrs).startswith("rad") else 1.0


def _metres(variable: xr.Variable) -> float | None:
    stated = units.stated(variable.attrs)
    return units.factor(stated, "m") if stated else None


def _bounds(grid: Variables, name: Hashable) -> np.ndarray | None:
    """With the vertices last."""
    found = bounds_of(name, grid)
    if found is None or grid[found].ndim != grid[name].ndim + 1:
        return None
    return grid[found].transpose(*grid[name].dims, ...).to_numpy().astype(float)


def _ends(grid: Variables, name: Hashable) -> np.ndarray | None:
    """The lower and the upper bounds of an axis, if it has usable ones."""
    bounds = _bounds(grid, name)
    if bounds is None or bounds.shape[1:] != (2,) or not (np.ptp(bounds, axis=1) > 0).all():
        return None
    return np.sort(bounds).T


def _polygons(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Areas on the unit sphere, as fans of triangles. Missing vertices pad a polygon."""
    lat, lon = (np.radians(np.where(np.isnan(each), each[..., :1], each)) for each in (lat, lon))
    points = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)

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
    grid: Variables, lats: list[Hashable], lons: list[Hashable]
) -> Iterator[tuple[xr.Variable, str]]:
    """Cells between parallels and meridians; or whole zones, if there is no longitude."""
    axes = {name: axis for name in (*lats, *lons) if (axis := _axis(grid[name])) is not None}
    for lat in filter(axes.__contains__, lats):
        up = axes[lat]
        across = [name for name in lons if name in axes and axes[name].dims != up.dims]
        if np.abs(up).max() > 90.001 or not (across or (up.dims == (lat,) and not lons)):
            continue  # stations, or no latitudes after all
        ends = _ends(grid, lat)
        edges = _edges(up.to_numpy()) if ends is None else ends * _to_degrees(grid[lat])
        lower, upper = np.sin(np.radians(np.clip(edges, -90, 90)))
        area = xr.Variable(up.dims, upper - lower)
        if across:
            area = area * _widths(grid, across[0], axes[across[0]])
        kind = "rotated latitude" if _is_rotated(lat, grid[lat], "latitude") else "latitude"
        yield area, kind if ends is None else f"the bounds of {kind}"


def _widths(grid: Variables, name: Hashable, east: xr.Variable) -> xr.Variable:
    """In degrees of longitude. A column that is repeated, as at 0 and 360, counts once."""
    _, place, repeats = np.unique(
        centres := np.round(east.to_numpy(), 9) % 360, return_inverse=True, return_counts=True
    )
    if (ends := _ends(grid, name)) is None:
        lower, upper = _edges(centres, period=360)
        width = upper - lower
    else:
        lower, upper = ends * _to_degrees(grid[name])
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


def _on_a_plane(grid: Variables, fitting: Variables) -> Iterator[tuple[xr.Variable, str]]:
    """Cells of a projection whose axes are lengths. Mercator's says nothing of their areas."""
    if any(str(each.attrs.get("grid_mapping_name")) == "mercator" for each in grid.values()):
        return
    sides = {}
    for letter, word in ("x", "easting"), ("y", "northing"):
        marks = {letter, f"{letter}c", word, f"projection_{letter}_coordinate"}
        for name, each in fitting.items():
            said = (name, each.attrs.get("standard_name"), each.attrs.get("axis"))
            if marks & {str(s).lower() for s in said} and each.ndim == 1 and _metres(each):
                ends = _ends(grid, name)
                lower, upper = _edges(each.to_numpy().astype(float)) if ends is None else ends
                sides[letter] = xr.Variable(each.dims, upper - lower)
    if len({side.dims for side in sides.values()}) == 2:
        yield sides["x"] * sides["y"], "x and y, on the plane of the projection"
