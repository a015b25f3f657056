"""The dates that a Series, DataFrame or DataArray carries, and the numbers that it holds."""

import warnings
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf.criteria import has_name
from msx.cf.roles import Roles, declares_time
from msx.cf.units import is_quantity, split_quantity
from msx.cf.values import from_pandas, plain_numbers
from msx.methods.common.checks import check_integer
from msx.time.options import RecordOptions
from msx.time.record import plan_record
from msx.time.timestamps import find_stamps

Pandas: TypeAlias = pd.Series | pd.DataFrame


def labelled(data: Any, axis: int | None) -> tuple[xr.DataArray, Hashable] | None:
    """The data as a DataArray, and the dimension to test along; None if it has no labels."""
    if isinstance(data, list | tuple):
        data = _stacked(data)
    if not isinstance(data, Pandas | xr.DataArray) or not data.ndim:
        return None
    if axis is not None:
        axis = check_integer("axis", axis, -data.ndim, data.ndim - 1) % data.ndim
    if isinstance(data, xr.DataArray):
        return data, _time_dim(data) if axis is None else data.dims[axis]
    if axis is None:
        axis = _time_axis(data)
    index = _as_stamps(data.axes[axis])
    time = index.name if isinstance(index.name, str) and has_name("time", index.name) else "time"
    dims = [time if each == axis else "series" for each in range(data.ndim)]
    coords = {} if isinstance(index, pd.MultiIndex) else {time: index.rename(time)}
    name = data.name if isinstance(data, pd.Series) and isinstance(data.name, str) else None
    return xr.DataArray(from_pandas(data), coords, dims, name, data.attrs), time


def is_dated(data: xr.DataArray, dim: Hashable) -> bool:
    """Whether the accessor would take the labels along `dim` for dates, be they regular or not."""
    with suppress(ValueError):
        return plan_record(data, dim, RecordOptions()).axis.dated
    try:
        stamps = find_stamps(data, dim)
    except ValueError:
        return any(c.dims == (dim,) and declares_time(c) for c in data.coords.variables.values())
    return stamps is not None and stamps.format is not None


def descends(data: xr.DataArray, dim: Hashable) -> bool:
    """Whether the labels along `dim` are numbers or timedeltas that fall from each to the next."""
    try:
        stamps = find_stamps(data, dim)
    except ValueError:
        return False
    return (
        stamps is not None and stamps.values.size > 1 and bool((np.diff(stamps.numbers) < 0).all())
    )


def unlabelled(data: Any, dim: Hashable | None = None) -> Any:
    """The `plain_numbers` of anything that is not such already."""
    if isinstance(data, list | tuple):
        return [unlabelled(each) for each in data] if data and np.ndim(data[0]) else data
    if isinstance(data, Pandas):
        data = xr.DataArray(from_pandas(data), attrs=data.attrs)
    elif is_quantity(data) and not isinstance(data, xr.DataArray):
        data = split_quantity(data)[0]
    if isinstance(data, np.ndarray) and data.dtype.kind == "m":
        data = xr.DataArray(data)
    return plain_numbers(data, dim).to_numpy() if isinstance(data, xr.DataArray) else data


def _stacked(members: list[Any] | tuple[Any, ...]) -> Any:
    """A list of dated series as one array, with the series first; any other list as it is."""
    if not members or not all(isinstance(each, pd.Series | xr.DataArray) for each in members):
        return members
    found = [each for member in members if (each := labelled(member, None)) and is_dated(*each)]
    if len(found) < len(members):
        return members
    time = found[0][1]
    arrays = [plain_numbers(array, dim).rename({dim: time}) for array, dim in found]
    return xr.concat(arrays, "<listed>", coords="minimal", compat="override", join="outer")


def _time_dim(data: xr.DataArray) -> Hashable:
    """The dimension that looks like time; failing that the last, as for any array."""
    with suppress(ValueError):
        return Roles(data).time_dim()
    dated = [dim for dim in data.dims if is_dated(data, dim)]
    if len(dated) > 1 and data.dims[-1] not in dated:
        raise ValueError(
            f"several dimensions look like time ({', '.join(map(repr, dated))}); "
            f"choose one, as in axis={data.dims.index(dated[0])}"
        )
    return dated[-1] if dated else data.dims[-1]


def _time_axis(data: Pandas) -> int:
    """The index if it is dated, unless it holds only numbers and the columns hold dates."""
    if data.ndim == 1:
        return 0
    found = labelled(data.iloc[:, :0], 0)
    rows, columns = (_as_stamps(each) for each in data.axes)
    outranked = rows.dtype.kind in "iuf" and declares_time(xr.Variable("x", np.asarray(columns)))
    return 0 if found and is_dated(*found) and not outranked else 1


def _as_stamps(index: pd.Index) -> pd.Index:
    """An index of dates for one that spells them out: in words, or as levels of year and month."""
    if isinstance(index, pd.MultiIndex):
        parts = index.to_frame(index=False, allow_duplicates=True).rename(columns=_lower)
        if index.nlevels == 2 and len(set(index.names)) == 1:  # as from grouping by year and month
            parts.columns = pd.Index(["year", "month"])
        with suppress(ValueError, TypeError):
            days = parts if "day" in parts else parts.assign(day=1)
            return pd.DatetimeIndex(pd.to_datetime(days))
        levels = (index.get_level_values(level) for level in range(index.nlevels))
        timed = (each for each in levels if each.dtype.kind == "M" or has_name("time", each.name))
        return next(timed, index)
    if index.inferred_type == "string" and index.str.contains(r"\d{4}\D|\D\d{4}").all():
        with suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            readings = [_read(index, day_first) for day_first in (False, True)]
            return min((each for each in readings if each is not None), key=_unevenness)
    return index


def _lower(name: Hashable) -> str:
    return str(name).lower()


def _read(texts: pd.Index, day_first: bool) -> pd.Index | None:
    with suppress(ValueError):
        return pd.to_datetime(texts, dayfirst=day_first)
    return None


def _unevenness(dates: pd.Index) -> float:
    """01/02/2000 is 1 February if that spaces the dates more evenly than 2 January does."""
    return float(np.abs(np.diff(dates.to_numpy(), 2).astype(float)).sum())
