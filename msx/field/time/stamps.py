"""Find the time dimension, its coordinate and its bounds."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from msx.field.time.date_objects import holds_dates
from msx.field.time.stamp_format import StampFormat, find_format
from msx.field.time.time_units import counts_from_a_date

Labelled = xr.Dataset | xr.DataArray

_TIME_NAME = re.compile(r"t|(.*_)?(time|date|year|yr)s?(_.*|\d*)", re.IGNORECASE)


@dataclass(frozen=True)
class Stamps:
    """A time coordinate in the order in which it came."""

    name: Hashable
    variable: xr.Variable
    values: np.ndarray
    #: None on an undated axis.
    format: StampFormat | None

    @property
    def numbers(self) -> np.ndarray:
        """Floats that rise with time: days, but for plain numbers."""
        if self.format is not None:
            return self.format.to_days(self.values)
        if self.values.dtype.kind == "m":
            return self.values / np.timedelta64(1, "D")
        return self.values.astype(np.float64)

    def text(self, position: int) -> str:
        """One stamp, as the user would know it."""
        value = self.values[position : position + 1]
        if self.format is None:
            return str(value[0])
        date = self.format.calendar.text(self.format.to_days(value)[0])
        if value.dtype.kind in "MO":
            return date
        return str(value[0]) if self.format.to_years else f"{value[0]} ({date})"


def has_time_name(name: Hashable) -> bool:
    """Whether `name` is one that time axes go by."""
    return _TIME_NAME.fullmatch(str(name)) is not None


def is_marked_as_time(variable: xr.Variable) -> bool:
    """Whether the values or attributes of a coordinate show it to be time."""
    attrs = variable.attrs
    return (
        holds_dates(variable)
        or counts_from_a_date(attrs.get("units"))
        or str(attrs.get("axis")).upper() == "T"
        or str(attrs.get("standard_name")) == "time"
    )


def find_time_dim(obj: Labelled, dim: Hashable | None) -> Hashable:
    """`dim` once it is checked; for None, the one whose name or coordinate suggests time."""
    names = ", ".join(map(repr, obj.dims)) or "none"
    if dim is not None:
        if isinstance(dim, Hashable) and dim in obj.dims:
            return dim
        raise ValueError(f"dim={dim!r} is not one of the dimensions ({names}); name one with dim=")

    def is_time(name: Hashable) -> bool:
        own = name in obj.coords and is_marked_as_time(obj.coords[name].variable)
        return own or (has_time_name(name) and not str(name).endswith(("bnds", "bounds")))

    found = [name for name in obj.dims if is_time(name)]
    found = found or [name for name in obj.dims if _time_coordinates(obj, name)]
    if isinstance(obj, xr.Dataset) and len(found) > 1:
        used = {name for variable in obj.data_vars.values() for name in variable.dims}
        found = [name for name in found if name in used] or found
    if len(found) > 1:
        found = [name for name in found if obj.sizes[name] > 1] or found
    if len(found) > 1:
        raise ValueError(
            f"several dimensions look like time ({', '.join(map(repr, found))}); "
            f"choose one, as in dim={found[0]!r}"
        )
    if not found:
        raise ValueError(f"none of the dimensions ({names}) looks like time; name one with dim=")
    return found[0]


def _time_coordinates(obj: Labelled, dim: Hashable) -> list[Hashable]:
    return [
        name
        for name, variable in obj.coords.variables.items()
        if variable.dims == (dim,) and (is_marked_as_time(variable) or has_time_name(name))
    ]


def find_stamps(obj: Labelled, dim: Hashable) -> Stamps | None:
    """The coordinate of `dim` or, failing that, the one time coordinate along it."""
    if obj.sizes[dim] == 0:
        raise ValueError(f"the dimension {dim!r} is empty; check the selection that made it")
    names = [dim] if dim in obj.coords else _time_coordinates(obj, dim)
    if len(names) > 1:
        raise ValueError(
            f"{dim!r} has no coordinate of its own and several that look like time ({names}); "
            f"choose one, as in .swap_dims({{{dim!r}: {names[0]!r}}})"
        )
    if not names:
        return None
    name, variable = names[0], obj.coords[names[0]].variable
    values = plain_values(variable)
    absent = pd.isna(values) | (np.isinf(values) if values.dtype.kind == "f" else False)
    if absent.any():
        raise ValueError(
            f"{name!r} has no stamp at position {absent.argmax()}; drop such steps with "
            f".isel({{{dim!r}: ds[{name!r}].notnull()}})"
        )
    if values.dtype.kind not in "iufmM" and not hasattr(values[0], "calendar"):
        raise ValueError(
            f"{name!r} holds neither dates nor numbers (the first is {str(values[0])!r}); give it "
            f"dates with .assign_coords, or use .drop_vars({name!r}) if the steps are even"
        )
    is_time = has_time_name(name) or is_marked_as_time(variable)
    return Stamps(name, variable, values, find_format(name, variable, values, is_time))


def plain_values(variable: xr.Variable) -> np.ndarray:
    """The values as numbers, timedelta64, datetime64 or cftime, where they can be made so."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(variable.to_index()).tz_localize(None).to_numpy()
    values = np.asarray(variable.values)
    if values.dtype.kind not in "OUST" or values.size == 0:
        return values
    first = values.flat[0]
    if isinstance(first, cftime.datetime):
        return values
    if isinstance(first, pd.Period):
        values = np.array([period.start_time for period in values.flat]).reshape(values.shape)
    elif isinstance(first, datetime.datetime):  # the local date says which period is meant
        values = np.array([date.replace(tzinfo=None) for date in values.flat]).reshape(values.shape)
    elif isinstance(first, str | bytes):
        values = np.char.replace(np.array(values.tolist()).astype(str), "_", "T")
    for dtype in (np.float64, "datetime64[us]"):
        try:
            return values.astype(dtype)
        except (TypeError, ValueError):
            continue
    return values


def bounds_name(obj: Labelled, time: Hashable) -> Hashable | None:
    """The variable that holds the bounds of the coordinate `time`, if `obj` has it."""
    if not isinstance(obj, xr.Dataset):
        return None
    stamps = obj.variables[time]
    named = stamps.attrs.get("bounds") or stamps.encoding.get("bounds")
    for name in (named, *(f"{time}_{end}" for end in ("bnds", "bounds", "bound"))):
        bounds = obj.variables.get(name)
        if bounds is not None and set(stamps.dims) < set(bounds.dims):
            return name if bounds.size == 2 * stamps.size else None
    return None
