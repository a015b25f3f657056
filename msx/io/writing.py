"""Write a result as NetCDF or Zarr, and tell which format its name asks for."""

import mimetypes
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from msx.io.formats import literal
from msx.io.groups import ROOT

#: The endings of other formats for gridded or tabular data, beside those that Python knows.
_OTHER_ENDINGS = (
    *(
        ".grib",
        ".grb",
        ".grib2",
        ".grb2",
        ".gtiff",
        ".geotiff",
        ".asc",
        ".shp",
        ".gpkg",
        ".geojson",
    ),
    *(".parquet", ".feather", ".xlsx", ".ods", ".npy", ".npz", ".pkl", ".mat", ".rds", ".yaml"),
)
_FITTING_TYPES = (None, "application/x-netcdf", "application/x-hdf5", "application/octet-stream")


def is_zarr(path: Path) -> bool:
    """Whether the name asks for a Zarr store."""
    return path.suffix.lower() == ".zarr"


def is_csv(path: Path) -> bool:
    """Whether the name asks for a table."""
    return path.suffix.lower() == ".csv"


def is_geotiff(path: Path) -> bool:
    """Whether the name asks for a raster."""
    return path.suffix.lower() in (".tif", ".tiff")


def check_output_name(path: Path) -> None:
    """Refuse a name that promises another format than is written, or that cannot be opened."""
    literal(path)
    if is_csv(path) or is_geotiff(path):
        return
    kind, compression = mimetypes.MimeTypes().guess_type(f"result{path.suffix.lower()}")
    if kind not in _FITTING_TYPES or compression or path.suffix.lower() in _OTHER_ENDINGS:
        raise ValueError(
            f"cannot write {path}: msx does not write {path.suffix}; end the name in .nc, .zarr, "
            ".csv or .tif"
        )


def write_group(result: xr.Dataset, path: Path, group: str) -> None:
    """Write the top level of a new file or store, or add a group to it."""
    below: dict[str, Any] = {} if group == ROOT else {"group": group.lstrip("/")}
    if is_zarr(path):
        result = result.copy()
        for variable in result.variables.values():
            if variable.dtype.kind in "OU" and variable.encoding.get("dtype") == "S1":
                del variable.encoding["dtype"]  # Zarr has strings, but no arrays of characters
        result.to_zarr(literal(path), mode="w-", consolidated=False, **below)
    else:
        _write_netcdf(result, literal(path), **below)


def _write_netcdf(result: xr.Dataset, path: Path, group: str | None = None) -> None:
    # With the file's chunks like dask's, each is compressed once, at once, and needs no cache.
    result = result.copy()
    time = result.attrs.get("msx_dim")
    for name, variable in list(result.data_vars.variables.items()):
        if "msx_season" in result.attrs and variable.dims[:2] == ("season", time):
            result[name] = variable.transpose(time, ...)  # as cdo needs
    for variable in result.data_vars.variables.values():
        if variable.chunks and variable.size and variable.encoding.get("zlib"):
            variable.encoding["chunksizes"] = variable.data.chunksize
    before = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(0)
    try:
        result.to_netcdf(path, "a" if group else "w", group=group, engine="netcdf4")
    finally:
        netCDF4.set_chunk_cache(*before)
