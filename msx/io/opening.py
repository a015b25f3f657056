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

    Time units that xarray's decoder refuses are decoded too: "months since", "years since",
    "months since jan 1899", "days since 0000-00-00", and calendars such as "360" or "365_days".
    Fill values, values that were never written and values outside the valid range are gaps.

    Parameters
    ----------
    paths : path, glob pattern or list of them
        Files with the same variables are joined in time order, whatever their names and time
        units. Files with different variables must share their grid and time axis.
    chunks : int, str or dict, optional
        Dask chunks within each file, as for `xarray.Dataset.chunk`. By default they hold about
        32 MB and follow the layout on disk.
    group : str, optional
        The group to open in each file, such as "model/historical". It inherits the coordinates of
        the groups above it. For an Excel workbook, the sheet.
    members : str, optional
        The dimension of an ensemble's members, such as "member". If the members lie in separate
        files, they are stacked along it, with NaN where one lacks a step. A file's member is read
        from its coordinates or its CMIP or CORDEX attributes, or else from its name and period.
    dim : str, optional
        The column of a table that dates its rows, where none or several look like time.
    by : str or list of str, optional
        The column of a long table that names the series, or several that do so together. For a
        wide table, the name of a dimension along which to put its columns.
    missing : str, float or list of them, optional
        Further numbers or words that mark a missing value in a table, such as -999. With "none",
        numbers that look like such marks are data.
    dayfirst : bool, optional
        Whether 01/02/2000 in a table is 1 February. By default its dates must show that.
    decimal : {"point", "comma"}, optional
        The decimal mark of a table. By default its numbers must show that.
    duplicates : {"mean", "first", "last"}, optional
        What to take where a table has several rows for one series and date.
    encoding : str, optional
        The character encoding of a table, such as "cp1250". By default it is detected.
    dates : str or sequence, optional
        The dates of a raster's bands or files: the first, as in "1981" or "1981-07" for yearly or
        monthly steps; the first and a step, as in "2000-01-01/10D"; or all of them.

    Returns
    -------
    xarray.Dataset
        Backed by dask. Closing it closes the files.

    Raises
    ------
    OSError
        If a file is missing, truncated, or of a format that msx does not read.
    ValueError
        If the files differ in grid, calendar or units, or their data lies in another group. With
        `members`, also if it is unclear which files form a member, or if they form only one.

    Notes
    -----
    msx also finds a fill value that is stated in another type than the data's, such as a double
    ``1e20`` on floats, which the library passes over. ``_Unsigned`` is heeded. Integer data that
    may have gaps becomes floating point. Integer coordinates and station numbers stay as they are.

    A valid range is first tried on a sample of the values: up to 16 pieces from all the files,
    whatever the chunks. If the range:

    - excludes most of the sample, as after a change of units, msx ignores it, with a warning.
    - belongs to packed data, msx takes integers as packed units and floats as unpacked ones, unless
      the sample or the packing shows the opposite.
    - belongs to a coordinate, or to a station's position, msx leaves it unused.

    The range's attributes move to the variable's ``encoding``.

    An xarray Dataset gives each scalar coordinate to all its variables. So if ``tas`` is at 2 m and
    ``uas`` at 10 m, msx holds the heights as the plain variables ``tas_height`` and ``uas_height``.
    If only ``tas`` has a height and ``pr`` has none, it is the plain variable ``height``.

    Results for ``uas`` alone have the coordinate ``height``, which is 10. Results for both have
    ``tas_height`` and ``uas_height``, and each map names its own in its ``coordinates`` attribute.

    A file or store that has been written to since it was last opened is new to dask, so no cache or
    cluster serves an earlier result for it. A store of over 20,000 files is new each time it is
    opened.

    Examples
    --------
    >>> ds = msx.open_dataset("tas_Amon_*.nc")  # doctest: +SKIP
    >>> ensemble = msx.open_dataset("tas_Amon_*_r*.nc", members="member")  # doctest: +SKIP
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
