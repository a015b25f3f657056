"""Open climate files as they come: lazily, in time order, and with any kind of time units."""

import glob
import os
import warnings
from collections.abc import Hashable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from dask.base import tokenize

from msx.field.chunks.rechunking import CHUNK_BYTES, default_chunks
from msx.field.io.file_formats import engine_options
from msx.field.io.joining import Part, join
from msx.field.io.time_decoding import decode_times
from msx.field.time.stamps import find_time_dim
from msx.field.time.steps import find_steps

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


def open_dataset(paths: Paths, *, chunks: Any = None) -> xr.Dataset:
    """Open NetCDF files or Zarr stores as one lazy dataset.

    Time units that xarray's decoder refuses are decoded too: "months since", "years since",
    "months since jan 1899", "days since 0000-00-00", and calendars such as "360" or "365_days".

    Parameters
    ----------
    paths : path, glob pattern or list of them
        Files with the same variables are joined in time order, whatever their names and time
        units. Files with different variables must share their grid and time axis.
    chunks : int, str or dict, optional
        Dask chunks within each file, as for `xarray.Dataset.chunk`. By default they hold about
        32 MB and follow the layout on disk.

    Returns
    -------
    xarray.Dataset
        Backed by dask. Closing it closes the files.

    Raises
    ------
    OSError
        If a file is missing, truncated, or neither NetCDF nor Zarr.
    ValueError
        If the files differ in grid, calendar or units.

    Examples
    --------
    >>> ds = msx.open_dataset("tas_Amon_*.nc")  # doctest: +SKIP
    """
    with ExitStack() as stack:
        parts = []
        for path in expand_paths(paths):
            raw = stack.enter_context(_open_raw(path))
            parts.append(Part(str(path), _chunked(_unpacked(raw, path), path, chunks)))
        dataset = decode_times(parts[0].data) if len(parts) == 1 else join(parts)
        dataset.set_close(partial(_close, parts))  # unlike a closure, this can be pickled
        stack.pop_all()
    return dataset


def _close(parts: list[Part]) -> None:
    for part in parts:
        part.data.close()


def _open_raw(path: Path) -> xr.Dataset:
    options = engine_options(path)
    try:
        raw = xr.open_dataset(path, decode_cf=False, cache=False, **options)
    except (OSError, ValueError, RuntimeError, KeyError) as error:
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise OSError(
            f"{path}: cannot be read ({reason}); it may be truncated or damaged, so fetch it again"
        ) from None
    if not raw.variables:
        raw.close()
        raise ValueError(
            f"{path}: holds no variables at its top level; open a group with "
            "xarray.open_dataset(path, group=...)"
        )
    return raw


def _unpacked(raw: xr.Dataset, path: Path) -> xr.Dataset:
    """Masked and scaled, with times left as numbers."""
    for variable in raw.data_vars.variables.values():
        # Floats that were never written hold the library's fill value, declared or not.
        undeclared = not {"_FillValue", "missing_value"} & variable.attrs.keys()
        if undeclared and variable.dtype.kind == "f" and variable.ndim and not path.is_dir():
            variable.attrs["_FillValue"] = variable.dtype.type(netCDF4.default_fillvals["f8"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multiple fill values", xr.SerializationWarning)
        dataset = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    for variable in dataset.variables.values():
        if "_FillValue" in variable.encoding:  # xarray refuses to write two that disagree
            variable.encoding.pop("missing_value", None)
    return dataset


def _chunked(dataset: xr.Dataset, path: Path, chunks: Any) -> xr.Dataset:
    token = tokenize(str(path.resolve()), path.stat().st_mtime_ns, chunks)
    if chunks is not None:
        result = dataset.chunk(chunks, token=token)
    else:
        result = dataset.copy()
        by_series = _time_dim_to_keep_whole(dataset)
        for name, variable in dataset.variables.items():
            if name not in dataset.indexes:
                sizes = default_chunks(variable, by_series)
                lazy = variable.chunk(sizes, name=f"open_dataset-{name}-{tokenize(token, sizes)}")
                result.variables[name].data = lazy.data
    result.set_close(dataset.close)
    return result


def _time_dim_to_keep_whole(dataset: xr.Dataset) -> Hashable | None:
    """The time dimension, unless its steps will be reduced to years, which streams best."""
    if all(variable.nbytes <= CHUNK_BYTES for variable in dataset.variables.values()):
        return None
    try:
        steps = find_steps(dataset, find_time_dim(dataset, None))
    except ValueError:
        return None
    return steps.dim if steps.lattice is None or steps.step > 0.5 else None
