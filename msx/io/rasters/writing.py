"""Write a result as GeoTIFF, with a band for each map."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.projections import crs_of
from msx.cf.roles import Roles
from msx.io.flattening import maps_of, variables_of
from msx.io.formats import literal

MOST_BANDS = 65_535
_SLACK = 0.02
"""How far a cell may lie from its place on an even grid, as a share of its size. Those of a
Gaussian grid lie within half of this."""
_PIXELS_AT_ONCE, _TILE = 2**22, 256


@dataclass(frozen=True, eq=False)
class Grid:
    """An even grid, north up."""

    dims: tuple[Hashable, Hashable]  # of the rows and the columns
    #: The positions along those that put the rows from north to south, and the columns eastward.
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    transform: tuple[float, ...]  # GDAL's
    crs: Any

    @classmethod
    def of(cls, data: xr.Dataset, cells: xr.Variable) -> "Grid":
        """The raster of a variable's cells, or an error that says why they make none."""
        import pyproj

        roles = Roles(data)
        crs = crs_of(roles, cells)

        def axis(*kinds: str) -> xr.Variable | None:
            found = (roles.variables[name] for name in roles.named(*kinds))
            return next(
                (each for each in found if each.ndim == 1 and each.dims[0] in cells.dims), None
            )

        x, y = axis("longitude"), axis("latitude")
        if geographic := x is not None and y is not None and x.dims != y.dims:
            crs = (
                crs if crs and crs.is_geographic and not crs.is_derived else pyproj.CRS("EPSG:4326")
            )
        else:
            x, y = axis("x"), axis("y")
        if x is None or y is None or x.dims == y.dims or min(x.size, y.size) < 2:
            raise _unfit(
                "its cells lie on no regular grid of longitude and latitude, or of x and y"
            )
        if (crs is None and not roles.grid_mappings) or (
            crs and not geographic and crs.is_geographic and crs.is_derived
        ):
            raise _unfit("its x and y have no coordinate reference system that a GeoTIFF can state")
        east, north = (
            each.to_numpy().astype(float) * (1 if geographic else _to_units_of(crs, each))
            for each in (x, y)
        )
        if geographic:
            wrapped = (east + 180) % 360 - 180
            east = next((each for each in (wrapped, east, east % 360) if _is_even(each)), east)
        if not (_is_even(east) and _is_even(north)):
            raise _unfit("its cells are not evenly spaced")
        width, height = np.ptp(east) / (east.size - 1), np.ptp(north) / (north.size - 1)
        transform = (east.min() - width / 2, width, 0, north.max() + height / 2, 0, -height)
        return cls((y.dims[0], x.dims[0]), np.argsort(-north), np.argsort(east), transform, crs)


def _unfit(why: str) -> ValueError:
    return ValueError(
        f"the result cannot be a GeoTIFF, as {why}; end the output's name in .nc or .csv"
    )


def _is_even(values: NDArray[np.float64]) -> bool:
    step = np.ptp(values) / (values.size - 1)
    even = values.min() + step * np.arange(values.size)
    return bool(step > 0 and np.abs(np.sort(values) - even).max() <= _SLACK * step)


def _to_units_of(crs: Any, coordinate: xr.Variable) -> float:
    metres = units.factor(units.stated(coordinate.attrs), "m")
    return (
        metres / crs.axis_info[0].unit_conversion_factor
        if metres and crs and crs.is_projected
        else 1
    )


def bands_of(result: xr.Dataset) -> tuple[Grid, dict[str, xr.Variable]]:
    """The grid, and each map by its name. Nothing is computed."""
    variables = variables_of(result)
    grids = [Grid.of(result, result.variables[f"{stem}_status"]) for stem in variables]
    if len({each.dims for each in grids}) > 1:
        raise _unfit("its variables lie on different grids, of which --var can choose one")
    bands = {
        f"{stem}_{name}": values
        for stem, names in variables.items()
        for name, values in maps_of(result, stem, names, grids[0].dims)
    }
    if len(bands) > MOST_BANDS:
        raise _unfit(f"it has {len(bands):,} maps")
    return grids[0], bands


def write_geotiff(result: xr.Dataset, path: Path) -> None:
    """All bands are float32, with NaN where there is no value."""
    import rasterio

    grid, bands = bands_of(result)
    height, width = len(grid.rows), len(grid.columns)
    profile = {"driver": "GTiff", "dtype": "float32", "nodata": np.nan, "interleave": "band"}
    profile |= {"compress": "deflate", "tiled": min(height, width) > _TILE, "bigtiff": "if_safer"}
    place = {
        "crs": grid.crs and grid.crs.to_wkt(),
        "transform": rasterio.Affine.from_gdal(*grid.transform),
    }
    step = max(_PIXELS_AT_ONCE // width // _TILE, 1) * _TILE
    with (
        rasterio.Env(GDAL_PAM_ENABLED=False),  # so that all goes into the one file
        rasterio.open(
            literal(path), "w", height=height, width=width, count=len(bands), **profile, **place
        ) as file,
    ):
        file.update_tags(**{str(key): str(value) for key, value in result.attrs.items()})
        for band, (name, variable) in enumerate(bands.items(), 1):
            for top in range(0, height, step):
                rows = variable.isel({grid.dims[0]: grid.rows[top : top + step]}).transpose(
                    *grid.dims
                )
                values = rows.to_numpy()[:, grid.columns].astype(np.float32)
                file.write(values, band, window=((top, top + len(values)), (0, width)))
            file.set_band_description(band, name)
            file.set_band_unit(band, units.shown(variable.attrs))
            told = variable.attrs.keys() & {"long_name", "flag_values", "flag_meanings"}
            file.update_tags(
                band,
                **{
                    str(key): " ".join(map(str, np.ravel(variable.attrs[key])))
                    for key in sorted(told)
                },
            )
