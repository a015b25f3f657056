"""Open GeoTIFF files lazily: a stack of bands, or a file for each date."""

import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx._progress import tracked
from msx.cf.assumptions import Assumption, Assumptions, attach
from msx.field.chunks.rechunking import default_chunks
from msx.io.extras import require
from msx.io.formats import literal
from msx.io.groups import close_all
from msx.io.rasters.dates import dates_in, given_dates

VALUE = "value"
_GRID_SLACK = 1e-3  # of a pixel


@dataclass(frozen=True, eq=False)
class _Raster:
    """One file."""

    path: Path
    bands: xr.DataArray  # (band, y, x), with nodata, scale and offset applied
    descriptions: list[str]
    units: list[str]
    crs: Any
    edges: NDArray[np.float64]  # west, south, east, north


def open_rasters(paths: Sequence[Path], tokens: Sequence[str], dates: Any) -> xr.Dataset:
    """A Dataset along ``time``, ``y`` and ``x``. The `tokens` tell dask of changed files."""
    require("rioxarray", "raster", f"reading {paths[0]}")
    # GDAL would otherwise keep up to a twentieth of the machine's memory in blocks that it has
    # read.
    os.environ.setdefault("GDAL_CACHEMAX", "64")
    with ExitStack() as stack:
        files = tracked(
            zip(paths, tokens, strict=True), len(paths), f"opening {len(paths):,} files"
        )
        rasters = [_open(path, token, stack) for path, token in files]
        for other in rasters[1:]:
            _check_same_grid(rasters[0], other)
        times, by_band, assumed = _dates(rasters, dates)
        first, order = rasters[0], np.argsort(times, kind="stable")
        if by_band:
            series = {VALUE: (da.concatenate([each.bands.data for each in rasters]), 0)}
        else:
            named = len(set(first.descriptions)) == len(first.units) and all(first.descriptions)
            names = (
                first.descriptions if named else [f"band_{k + 1}" for k in range(len(first.units))]
            )
            names = [name.replace("/", "_") for name in names] if len(names) > 1 else [VALUE]
            series = {
                name: (da.concatenate([rasters[at].bands.data[k : k + 1] for at in order]), k)
                for k, name in enumerate(names)
            }
        data = xr.Dataset(coords=first.bands.drop_vars("band").coords).assign_coords(
            time=times[order]
        )
        for name, (values, band) in series.items():
            in_order = not by_band or (np.diff(order) == 1).all()
            units = {"units": first.units[band]} if first.units[band] else {}
            data[name] = ("time", "y", "x"), values if in_order else values[order], units
            attach(data.variables[name], assumed)
        if first.crs:
            data = data.rio.write_crs(first.crs).rio.write_coordinate_system()
        data.set_close(partial(close_all, [each.bands for each in rasters]))
        stack.pop_all()
    return data


def _open(path: Path, token: str, stack: ExitStack) -> _Raster:
    import rasterio
    import rioxarray

    try:
        with warnings.catch_warnings(
            action="ignore", category=rasterio.errors.NotGeoreferencedWarning
        ):
            with rasterio.open(literal(path), driver="GTiff") as file:
                tags = [file.tags() | file.tags(band) for band in file.indexes]
                own = zip(
                    tags, file.scales, file.offsets, file.units, file.descriptions, strict=True
                )
                scales, offsets, units, descriptions = zip(
                    *(_of_band(*each) for each in own), strict=True
                )
                grid, crs, edges, block = (
                    file.transform,
                    file.crs,
                    np.array(file.bounds),
                    file.block_shapes[0],
                )
                together = file.profile.get("interleave") == "pixel"
            bands: Any = rioxarray.open_rasterio(
                literal(path), masked=True, cache=False, driver="GTiff"
            )
            stack.enter_context(bands)
    except rasterio.errors.RasterioIOError as error:
        raise OSError(
            f"{path}: cannot be read ({error}); it may be damaged, so fetch it again"
        ) from None
    if grid.b or grid.d:
        raise ValueError(f"{path}: its grid is rotated; turn it north up with gdalwarp first")
    # With its bands last in this order, a chunk takes all of them before it takes more pixels.
    layout = xr.Variable(
        ("y", "x", "band"),
        np.broadcast_to(np.zeros((), bands.dtype), (*bands.shape[1:], len(bands))),
    )
    layout.encoding["preferred_chunks"] = {
        "y": block[0],
        "x": block[1],
        "band": len(bands) if together else 1,
    }
    values = bands.variable.chunk(default_chunks(layout, None), name=f"open_raster-{token}").data
    if set(scales) != {1} or set(offsets) != {0}:
        values = values * np.reshape(scales, (-1, 1, 1)) + np.reshape(offsets, (-1, 1, 1))
    lazy = bands.copy(deep=False, data=values)
    lazy.set_close(bands.close)
    return _Raster(path, lazy, list(descriptions), list(units), crs, edges)


def _of_band(
    tags: dict[str, str], scale: float, offset: float, units: str | None, description: str | None
) -> tuple[float, float, str, str]:
    """A file that was converted from NetCDF or HDF may have these only among its tags."""
    if (scale, offset) == (1, 0):
        scale, offset = float(tags.get("scale_factor", 1)), float(tags.get("add_offset", 0))
    return scale, offset, units or tags.get("units", ""), description or ""


def _check_same_grid(first: _Raster, other: _Raster) -> None:
    pixel = np.tile(np.abs(first.edges[2:] - first.edges[:2]) / first.bands.shape[:0:-1], 2)
    faults = {
        "numbers of rows and columns": first.bands.shape[1:] != other.bands.shape[1:],
        "coordinate reference systems": first.crs != other.crs,
        "extents": (np.abs(first.edges - other.edges) > _GRID_SLACK * pixel).any(),
    }
    for what in (what for what, differs in faults.items() if differs):
        raise ValueError(
            f"{first.path} and {other.path} are on different grids, as their {what} differ; bring "
            "them to one grid first, as with gdalwarp or .rio.reproject_match"
        )
    if first.units[0] != other.units[0] and first.units[0] and other.units[0]:
        raise ValueError(
            f"{first.path} is in {first.units[0]!r} and {other.path} in {other.units[0]!r}; bring "
            "the files to the same units first"
        )


def _dates(rasters: list[_Raster], given: Any) -> tuple[NDArray[Any], bool, Assumptions]:
    """The dates, whether they are those of bands and not of files, and what that assumes."""
    descriptions = [text for each in rasters for text in each.descriptions]
    if given is not None:
        return given_dates(given, len(descriptions)), True, ()
    if len(descriptions) > len(rasters) and (found := dates_in(descriptions)):
        return (
            found[0],
            True,
            (Assumption(f"the bands are dated by their descriptions, as by {found[1]!r}"),),
        )
    counts = {len(each.descriptions) for each in rasters}
    sources = {
        "their names": [each.path.name for each in rasters],
        "their bands' descriptions": descriptions,
        "their paths": [str(each.path) for each in rasters],
    }
    for where, names in sources.items() if len(rasters) > 1 and len(counts) == 1 else ():
        if len(names) == len(rasters) and (found := dates_in(names)):
            assumed = [Assumption(f"the files are dated by {where}, as by {found[1]!r}")]
            if (count := max(counts)) > 1:
                remedy = "if they are steps in time, give their dates with dates="
                assumed.append(
                    Assumption(f"the {count} bands of each file are different variables", remedy)
                )
            return found[0], False, tuple(assumed)
    raise ValueError(
        f"{rasters[0].path}: neither the bands' descriptions nor the files' names give a different "
        "date for each step; give the first date, as in dates='1981' for years, dates='1981-07' "
        "for months or dates='2000-01-01/10D', or a list of them all"
    )
