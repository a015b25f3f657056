"""Find and read the bounds of a time coordinate."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from msx.field.time.date_objects import holds_dates
from msx.field.time.stamp_format import StampFormat
from msx.field.time.stamps import Labelled, Stamps, plain_values
from msx.field.time.time_units import TimeUnits, counts_from_a_date

_BOUNDS = re.compile(r"bnd|bound|edge|interval", re.IGNORECASE)
_OF_TIME = re.compile(r"time|clim|date|year|^t_?b|_t$|^(bnd|bound|edge)s?$", re.IGNORECASE)


def named_bounds(stamps: xr.Variable) -> list[str]:
    """The names that a coordinate gives for its bounds."""
    found = (
        where.get(key)
        for key in ("bounds", "climatology")
        for where in (stamps.attrs, stamps.encoding)
    )
    return [name.strip() for name in found if isinstance(name, str)]


def bounds_name(obj: Labelled, time: Hashable) -> Hashable | None:
    """The variable that holds the bounds of `time`: the one it names, or one that looks so."""
    if not isinstance(obj, xr.Dataset) or time not in obj.variables:
        return None
    stamps = obj.variables[time]
    pairs = {
        name: variable
        for name, variable in obj.variables.items()
        if set(stamps.dims) < set(variable.dims) and variable.size == 2 * stamps.size
    }
    usual = (f"{time}_{end}" for end in ("bnds", "bounds", "bound"))
    alike = (
        name
        for name, variable in pairs.items()
        if _BOUNDS.search(" ".join(map(str, (name, *variable.dims))))
        and (_OF_TIME.search(str(name)) or _are_times(variable))
    )
    return next((name for name in (*named_bounds(stamps), *usual, *alike) if name in pairs), None)


def _are_times(variable: xr.Variable) -> bool:
    return counts_from_a_date(variable.attrs.get("units")) or holds_dates(variable)


def read_bounds(
    obj: Labelled, stamps: Stamps, form: StampFormat
) -> tuple[np.ndarray, np.ndarray] | None:
    """The two ends of each step, in days and in months; None if there are none to be read."""
    name = bounds_name(obj, stamps.name)
    if name is None:
        return None
    variable = obj[name].variable.transpose(stamps.variable.dims[0], ...)
    bounds = plain_values(variable.compute()).reshape(-1, 2)
    are_numbers, stamps_are = (values.dtype.kind in "iuf" for values in (bounds, stamps.values))
    if pd.isna(bounds).any():
        return None
    # xarray decodes only the bounds that the attribute "bounds" names.
    units = variable.attrs.get(
        "units", None if stamps_are else stamps.variable.encoding.get("units")
    )
    try:
        if are_numbers and counts_from_a_date(units):
            days = TimeUnits.parse(str(units)).to_days(bounds, form.calendar)
            return days, form.calendar.to_months(days)
        return (form.to_days(bounds), form.to_months(bounds)) if are_numbers == stamps_are else None
    except ValueError:  # they were never written
        return None
