"""Open climate files as they come: lazily, in time order, and with any kind of time units."""

import glob
import os
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from dask.base import tokenize

from msx._progress import tracked
from msx.cf.scalar_coords import scalars_by_variable, set_apart
from msx.io.alignment import Part
from msx.io.chunking import chunked
from msx.io.decoding import decode_times, decode_values
from msx.io.fingerprint import fingerprint
from msx.io.formats import kind_of
from msx.io.groups import choice_of, close_all, groups_with, holds_data, holds_series, open_group
from msx.io.joining import join
from msx.io.members import is_one_record
from msx.io.rasters.reading import open_rasters
from msx.io.reading_options import ReadingOptions
from msx.io.stacking import stack_members
from msx.io.tables.dataset import open_table
from msx.io.valid_ranges import find_limits, within
from msx.methods.common.docstrings import with_other_parameters
from msx.methods.common.keywords import make_options

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def expand_paths(paths: Paths) -> list[Path]:
    """The files that a path, a glob pattern or a list of them names, each once.

    Raises
    ------
    FileNotFoundError
        If a path does not exist or a pattern matches nothing.
    """
    found: dict[Path, Path] = {}
    for entry in [paths] if isinstance(paths, str | os.PathLike) else paths:
        text = os.path.expanduser(entry)
        matches = [text] if os.path.exists(text) else sorted(glob.glob(text, recursive=True))
        if not matches:
            reason = "no file matches this pattern" if glob.has_magic(text) else "no such file"
            raise FileNotFoundError(f"{text}: {reason}")
        for match in matches:
            found.setdefault(Path(match).resolve(), Path(match))
    if not found:
        raise ValueError("no files were given; pass a path, a list of paths or a glob pattern")
    return list(found.values())


def open_dataset(
    paths: Paths,
    *,
    chunks: Any = None,
    group: str | None = None,
    members: str | None = None,
    dim: str | None = None,
    **reading: Any,
) -> xr.Dataset:
    """Open NetCDF files, Zarr stores, tables or GeoTIFF files as one lazy dataset.

    Several files are joined in order of time. Time units that xarray refuses, such as "months
    since", are decoded too. Fill values, values that were never written and values outside the
    valid range become missing values.

    Parameters
    ----------
    paths : str, path-like or list of them
        These are the files, or glob patterns for them. Files with different variables must share
        their grid and time axis.
    chunks : int, str or dict, optional
        These are the dask chunks within each file, as for :meth:`xarray.Dataset.chunk`. By default
        they hold about 32 MB and follow the layout on disk.
    group : str, optional
        This group is opened in each file, and inherits the coordinates of the groups above it. For
        an Excel workbook it is the sheet.
    members : str, optional
        Files that hold different members of an ensemble are stacked along this dimension. The
        member is read from the coordinates, from CMIP or CORDEX attributes, or else from the file
        name.
    dim : str, optional
        This column of a table dates its rows. It is needed only where none or several look like
        time.
    **reading : dict
        These options are for tables and rasters, and are listed under Other Parameters.

    Returns
    -------
    xarray.Dataset
        The dataset is backed by dask. Closing it closes the files.

    Raises
    ------
    OSError
        If a file is missing, truncated, or of a format that msx does not read.
    ValueError
        If the files differ in grid, calendar or units, or if it is unclear how to read them.

    See Also
    --------
    xarray.open_mfdataset : Open well-formed NetCDF files, which msx can analyse just as well.

    Notes
    -----
    The manual's pages :doc:`/docs/opening` and :doc:`/docs/tables` say how each format is read.

    Examples
    --------
    >>> import msx, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "flow.csv")
    ...     _ = path.write_text("year,flow\\n2001,5.1\\n2002,4.7\\n2003,5.6\\n")
    ...     msx.open_dataset(path).flow.values.tolist()
    [5.1, 4.7, 5.6]
    """
    if not isinstance(group, str | None):
        raise TypeError(f"group must be the name of one group, such as 'a/b'; got {group!r}")
    if not isinstance(members, str | None) or members == "":
        raise TypeError(
            f"members must be the name of a dimension, such as 'member'; got {members!r}"
        )
    found, (options,) = (
        expand_paths(paths),
        make_options([ReadingOptions], reading, "chunks, dim, group, members"),
    )
    kind = _kind_of_all(found)
    options.refuse_idle(
        tuple(options.declared.keys() - options.for_kind(kind).keys()), f"on {found[0]}"
    )
    # Taken first, so that a write during the opening cannot hide behind them.
    tokens = [tokenize(fingerprint(path), group, chunks, dim, vars(options)) for path in found]
    names, only_file = list(map(str, found)), found[0] if len(found) == 1 else None
    if kind == "raster":
        if group or members:
            raise ValueError(
                f"{found[0]}: a GeoTIFF has no groups or members; leave out group= and members="
            )
        rasters = open_rasters(found, tokens, options.dates)
        return rasters if chunks is None else rasters.chunk(chunks)
    with ExitStack() as stack:
        raws, files = [], []
        for path in tracked(found, len(found), f"opening {len(found):,} files"):
            if kind == "table":
                files.append(open_table(path, options, dim, group))
            else:
                raws.append(stack.enter_context(open_group(path, group)))
                files.append(decode_values(raws[-1], path.is_file()))
        if kind == "array":
            _check_for_data(files, found, group)
        each_file = zip(names, files, tokens, find_limits(files, names), strict=True)
        parts = [
            Part(name, within(chunked(data, token, chunks, only_file), limits))
            for name, data, token, limits in tracked(each_file, len(found), "planning the reads")
        ]
        if members is not None and not is_one_record(parts, members):
            dataset = stack_members(parts, members)
        elif len(parts) == 1:
            dataset = decode_times(parts[0].data)
            dataset = set_apart(dataset, scalars_by_variable(dataset))
        else:
            dataset = join(parts)
        dataset.set_close(partial(close_all, raws))
        stack.pop_all()
    return dataset


open_dataset.__doc__ = with_other_parameters(open_dataset, ReadingOptions.declared)


def _kind_of_all(paths: list[Path]) -> str:
    kinds = {kind_of(path): path for path in paths}
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise ValueError(f"{first} and {second} are of different formats; open them one at a time")
    return next(iter(kinds))


def _check_for_data(files: list[xr.Dataset], paths: list[Path], group: str | None) -> None:
    """Refuse a level that is empty, or that was not asked for and has less to test than a group."""
    place = (group or "").strip("/")
    where = f"in the group {place!r}" if place else "at its top level"
    as_asked = group is not None and not place
    for data, path in zip(files, paths, strict=True):
        if not data.variables or not (as_asked or holds_data(data)):
            if groups := groups_with(path):
                raise ValueError(f"{path}: holds no data {where}; {choice_of(groups)}")
            if not data.variables:
                raise ValueError(f"{path}: holds no variables {where}; leave it out")
    unasked = group is None and not any(map(holds_series, files))
    if unasked and (groups := groups_with(paths[0], holds_series)):
        raise ValueError(f"{paths[0]}: holds nothing along time {where}; {choice_of(groups)}")
