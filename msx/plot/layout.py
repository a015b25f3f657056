"""Where a result's cells lie: on a regular grid, on a curvilinear one, or at stations."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf.areas import on_sphere
from msx.cf.roles import Roles
from msx.plot.results import names_along
from msx.plot.vertical import is_pressure, is_vertical

Doubles = NDArray[np.float64]

#: More points than this would hide each other, so they are drawn as patches.
_MOST_MARKERS = 3000
_RASTER_COLUMNS = 720


@dataclass(frozen=True, eq=False)
class Layout:
    """The places to draw: markers if `x` and `y` are vectors, and else a mesh."""

    dims: tuple[Hashable, ...]  # the result's dimensions that the map spans
    x: Doubles  # the centres
    y: Doubles
    # For each place, the flat index over `dims` of the cell that it shows; -1 for none.
    cell: NDArray[np.intp]
    geographic: bool = True  # whether `x` and `y` are degrees of longitude and latitude
    logarithmic: bool = False  # whether `y` is drawn so

    def take(self, array: xr.DataArray) -> Doubles:
        """The value at each place; NaN where there is no cell."""
        flat = array.transpose(*self.dims).to_numpy().astype(float).ravel()
        return np.append(flat, np.nan)[self.cell]

    def corners(self) -> tuple[Doubles, Doubles]:
        """The corners of a mesh's cells."""
        rows = np.exp(edges(np.log(self.y), 0)) if self.logarithmic else edges(self.y, 0)
        x, y = edges(edges(self.x, 1), 0, 0), edges(rows, 1, 0)
        return x, np.clip(y, -90, 90) if self.geographic else y


def edges(centres: Doubles, axis: int = 0, lone: float = 0.5) -> Doubles:
    """The borders halfway between centres; `lone` either side of a single one."""
    c = np.moveaxis(centres, axis, 0)
    first, last = ((c[1] - c[0]) / 2, (c[-1] - c[-2]) / 2) if len(c) > 1 else (lone, lone)
    return np.moveaxis(
        np.concatenate([c[:1] - first, (c[1:] + c[:-1]) / 2, c[-1:] + last]), 0, axis
    )


def map_dims(array: xr.DataArray) -> tuple[Hashable, ...]:
    """The dimensions that a map of `array` spans; none if it makes no map."""
    if position := position_of(array):
        lon, lat = position
        return tuple(dict.fromkeys((*lat.dims, *lon.dims)))
    long = [dim for dim in array.dims if array.sizes[dim] > 1]
    if len(long) < 2:
        return ()
    rows, columns = long[-2:]
    if is_vertical(array, rows) != is_vertical(array, columns):
        return (rows, columns) if is_vertical(array, rows) else (columns, rows)
    across = _coordinate(array, "latitude"), _coordinate(array, "longitude")
    if rows == "x" or any(each is not None and each.dims == (rows,) for each in across):
        return columns, rows
    return rows, columns


def layout_of(array: xr.DataArray) -> Layout:
    """The layout of an array that has only its `map_dims`."""
    dims, position = map_dims(array), position_of(array)
    shape = tuple(array.sizes[dim] for dim in dims)
    cell = np.arange(array.size).reshape(shape)
    if position is None:
        y, x = (numbers_along(array, dim) for dim in dims)
        mesh = _regular(dims, x, y, cell, geographic=False)
        return replace(
            mesh, logarithmic=is_numbered(array, dims[0]) and is_pressure(array[dims[0]])
        )
    lon, lat = position
    if lon.ndim == lat.ndim == 1 and len(dims) == 2:
        return _regular(dims, _in_one_piece(_degrees(lon)), _degrees(lat), cell)
    x, y = (_degrees(each.broadcast_like(array).transpose(*dims)) for each in position)
    placed = np.isfinite(x) & (np.abs(y) <= 90)
    if not placed.any():
        raise ValueError(f"{lon.name!r} and {lat.name!r} place no cell; give them in degrees")
    x[placed] = _in_one_piece(x[placed])
    meshed = len(dims) == 2 and min(shape) > 1
    if meshed and placed.all() and all(np.abs(np.diff(x, axis=a)).max() < 90 for a in (0, 1)):
        return Layout(dims, x, y, cell)
    points = Layout(dims, x[placed], y[placed], cell[placed])
    return _raster(points) if points.x.size > (20 if meshed else _MOST_MARKERS) else points


def is_numbered(array: xr.DataArray, dim: Hashable) -> bool:
    """Whether the labels along `dim` can serve as positions."""
    labels = array[dim].to_numpy()
    numeric = labels.dtype.kind in "iuf" and bool(np.isfinite(labels).all())
    return numeric and np.unique(labels).size == labels.size and names_along(array, dim) is None


def numbers_along(array: xr.DataArray, dim: Hashable) -> Doubles:
    """The labels along `dim` if they are numbers, and else 0, 1, 2..."""
    labels = array[dim].to_numpy() if is_numbered(array, dim) else np.arange(array.sizes[dim])
    return labels.astype(float)


def _coordinate(array: xr.DataArray, role: str) -> xr.DataArray | None:
    found = [array.coords[name] for name in Roles(array).named(role) if array.coords[name].ndim]
    return max(found, key=lambda coord: coord.ndim, default=None)


def position_of(array: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The longitudes and latitudes of its cells, if it has those for several."""
    lon, lat = _coordinate(array, "longitude"), _coordinate(array, "latitude")
    return None if lon is None or lat is None or lon.size == lat.size == 1 else (lon, lat)


def _degrees(coord: xr.DataArray) -> Doubles:
    values = coord.to_numpy().astype(float)
    return np.degrees(values) if str(coord.attrs.get("units")).startswith("rad") else values


def _in_one_piece(lon: Doubles) -> Doubles:
    """Longitudes, moved by whole turns if their numbering cuts the region in two."""
    around = np.unique(lon % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if gaps.max() <= 1.5 * (360 - np.ptp(lon)) or gaps.max() < 5:
        return lon
    west = around[(gaps.argmax() + 1) % around.size]
    return np.where(lon % 360 >= west, lon % 360 - 360, lon % 360)


def _regular(
    dims: tuple[Hashable, ...],
    x: Doubles,
    y: Doubles,
    cell: NDArray[np.intp],
    geographic: bool = True,
) -> Layout:
    rows, columns = np.argsort(y), np.argsort(x)
    x, y, cell = x[columns], y[rows], cell[np.ix_(rows, columns)]
    if geographic:
        (y, cell), (x, at) = _with_voids(y, cell), _with_voids(x, np.arange(x.size))
        cell = np.where(at >= 0, cell[:, at], -1)
    x, y = np.meshgrid(x, y)
    return Layout(dims, x, y, cell, geographic)


def _with_voids(centres: Doubles, cell: NDArray[np.intp]) -> tuple[Doubles, NDArray[np.intp]]:
    """Put empty rows into a band that was cut out, so that its neighbours do not spread over it."""
    steps = np.diff(centres)
    for k in range(len(steps) - 2, 0, -1):
        if steps[k] > 3 * max(steps[k - 1], steps[k + 1]):
            inner = centres[k] + steps[k - 1], centres[k + 1] - steps[k + 1]
            centres, cell = np.insert(centres, k + 1, inner), np.insert(cell, [k + 1] * 2, -1, 0)
    return centres, cell


def _raster(points: Layout) -> Layout:
    """A fine regular mesh that shows the nearest cell, for grids that fold or have holes."""
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(on_sphere(points.x, points.y))
    spacing = tree.query(tree.data, [7])[0][:, 0]
    reach = 0.75 * np.clip(spacing, np.median(spacing), 3 * np.median(spacing))
    step = max(np.ptp(points.x), np.ptp(points.y), 1e-6) / _RASTER_COLUMNS
    x, y = np.meshgrid(*(np.arange(c.min(), c.max() + step, step) for c in (points.x, points.y)))
    distance, nearest = tree.query(on_sphere(x, y), distance_upper_bound=reach.max())
    near = distance <= np.append(reach, 0)[nearest]
    return Layout(points.dims, x, y, np.where(near, np.append(points.cell, -1)[nearest], -1))
