"""The flag ``-o``: what each format can hold, and the way from a NetCDF file to CSV or GeoTIFF."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from msx._interrupts import temporary_folder
from msx.cf.description import describe
from msx.field.extent import with_extent
from msx.io.extras import require
from msx.io.flattening import check_flat, not_flat
from msx.io.formats import literal
from msx.io.rasters.writing import Grid, bands_of, write_geotiff
from msx.io.tables.writing import write_csv
from msx.io.writing import check_output_name, is_csv, is_geotiff, is_zarr


def _flat_format(path: Path) -> str | None:
    return "a table" if is_csv(path) else "a GeoTIFF" if is_geotiff(path) else None


def check_output(args: Namespace) -> None:
    """Refuse an output that the flags alone rule out."""
    check_output_name(args.output)
    if is_zarr(args.output):
        require("zarr", "zarr", "writing Zarr")
    if is_geotiff(args.output):
        require("rioxarray", "raster", "writing GeoTIFF")
    if kind := _flat_format(args.output):
        if args.command in ("band", "detrend") or (
            args.command == "rates" and "between" not in args
        ):
            raise not_flat(kind)
        if args.all_groups:
            raise ValueError(
                f"{kind} holds one group; name it with --group in place of --all-groups"
            )


def check_grid(data: xr.Dataset, keywords: dict[str, Any], path: Path) -> None:
    """Refuse data whose cells the output cannot hold."""
    if is_geotiff(path):
        description = describe(data, keywords["dim"])
        assert isinstance(description.source, xr.Dataset)
        gridded = [each for each in description.data.values() if each.ndim > 1]
        for each in gridded or description.data.values():
            Grid.of(description.source, each.variable)


def for_format(
    result: xr.Dataset, data: xr.Dataset, keywords: dict[str, Any], path: Path
) -> xr.Dataset:
    """The lazy result with all that its format needs, once it is known to fit."""
    if kind := _flat_format(path):
        check_flat(result, kind)
    if is_geotiff(path):
        bands_of(result)
    return with_extent(result, data, keywords) if is_csv(path) else result


@contextmanager
def staging(path: Path) -> Iterator[Path | None]:
    """For CSV and GeoTIFF, a NetCDF file beside the output, which is written first; else None."""
    if not _flat_format(path):
        yield None
        return
    with temporary_folder(path.resolve().parent) as folder:
        yield folder / "result.nc"


def convert(staged: Path, draft: Path) -> None:
    """Write the format that the name of `draft` asks for."""
    with xr.open_dataset(
        literal(staged), cache=False, decode_timedelta=False, engine="netcdf4"
    ) as result:
        (write_csv if is_csv(draft) else write_geotiff)(result, draft)
