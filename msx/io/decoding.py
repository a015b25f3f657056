"""Decode a file's variables lazily: fill values, packing and times.

xarray does the work. It is told every fill value, declared or not, in a type in which it finds it.
"""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from msx.cf.assumptions import attach, attached, warn_of
from msx.cf.calendars import date_encoding, to_dates
from msx.cf.missing_values import (
    PACKING,
    STORED_NAT,
    Storage,
    default_fill,
    numbers_in,
    storage_keys,
)
from msx.cf.roles import Roles
from msx.cf.time_units import TimeUnits, counts_from_a_date, stated_calendar

SMALL = 2**16
"""An integer variable of up to this many values is read, to see whether it can stay integer."""


def is_small(variable: xr.Variable) -> bool:
    """Whether all of the variable may be read when its file is opened."""
    return variable.size <= SMALL * (64 if variable.ndim == 1 else 1)


def decode_values(raw: xr.Dataset, is_netcdf: bool) -> xr.Dataset:
    """Masked and scaled, with times left as numbers."""
    raw = raw.copy()
    roles = Roles(raw)
    places = {*raw.coords, *roles.linked("coordinates"), *roles.labels}
    encodings: dict[Hashable, dict[str, Any]] = {}
    unreadable: dict[Hashable, dict[str, Any]] = {}
    for name, variable in raw.variables.items():
        if variable.dtype.kind in "iuf":
            _tidy(variable)
            is_label = variable.dtype.kind != "f" and name in places
            as_written = is_label or name in raw.dims or not variable.ndim
            implied = [] if as_written else _implied_fills(variable, is_netcdf)
            try:
                encodings[name] = _declare_fills(name, variable, implied, is_label)
            except ValueError:  # it is refused if it is tested, and does not bar the others
                unreadable[name] = {
                    key: variable.attrs.pop(key) for key in storage_keys(variable.attrs)
                }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multiple fill values", xr.SerializationWarning)
        dataset = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    for name, encoding in encodings.items():
        dataset.variables[name].encoding.pop("missing_value", None)  # xarray can write only one
        dataset.variables[name].encoding.update(encoding)
    for name, attrs in unreadable.items():
        dataset.variables[name].attrs.update(attrs)
    return dataset


def _tidy(variable: xr.Variable) -> None:
    """Spell the sign and the packing so that xarray loses no digit before it looks for fills."""
    attrs, dtype = variable.attrs, variable.dtype
    if "_Unsigned" in attrs:
        attrs["_Unsigned"] = str(attrs["_Unsigned"]).lower()
    elif dtype == "i1":  # before `_Unsigned`, a valid range above 127 said so
        limits = np.array(numbers_in(attrs.get("valid_range", attrs.get("valid_max"))))
        scaled = limits.dtype.kind == "f" and attrs.keys() & PACKING
        if limits.size and not scaled and limits[0] >= 0 and 127 < limits[-1] <= 255:
            attrs["_Unsigned"] = "true"
    for key in attrs.keys() & PACKING:
        if len(set(numbers := numbers_in(attrs[key]))) == 1:
            value = numbers[0]
            enough = value.dtype.kind == "f" and np.can_cast(dtype, value.dtype)
            attrs[key] = value if enough else np.float64(value)


def _implied_fills(variable: xr.Variable, is_netcdf: bool) -> list[Any]:
    """What stands for no value although no attribute says so."""
    dtype = variable.dtype
    fills: list[Any] = [STORED_NAT] if dtype == "i8" else []
    if "_FillValue" in variable.attrs:
        return fills
    # As in the library, bytes have too few values to spare one.
    if dtype.itemsize > 1 if is_netcdf else dtype in ("f4", "f8"):
        fills.append(default_fill(dtype))
    if unwritten := variable.encoding.get("fill_value"):  # Zarr's default, zero, is data
        fills.append(unwritten)
    return fills


def _declare_fills(
    name: Hashable, variable: xr.Variable, implied: list[Any], is_label: bool
) -> dict[str, Any]:
    """List all fills as ``missing_value``, and return the encoding with which to write gaps."""
    attrs, stored = variable.attrs, np.dtype(variable.dtype.str[1:])
    storage = Storage.of(name, variable)
    stated = [key for key in ("_FillValue", "missing_value") if numbers_in(attrs.pop(key, None))]
    fills = np.array(
        storage.fills + storage.as_stored(implied, "_Unsigned" in attrs), storage.dtype
    )
    if not fills.size:
        return {}
    plain = storage.dtype.kind != "f" and not attrs.keys() & PACKING and is_small(variable)
    if plain and _stays_integer(variable, fills, bool(stated) and not is_label):
        return {}
    attrs["missing_value"] = fills
    key = (
        "missing_value"
        if stated == ["missing_value"] and "_Unsigned" not in attrs
        else "_FillValue"
    )
    return {key: fills.view(stored)[0]}


def _stays_integer(variable: xr.Variable, fills: np.ndarray, expects_gaps: bool) -> bool:
    """Whether floats are not called for, or would change the digits of long station numbers."""
    if expects_gaps and fills.itemsize < 8:
        return False
    values = variable.values.astype(fills.dtype)
    gaps = np.isin(values, fills)
    too_long = bool((np.abs(values[~gaps].astype(float)) >= 2**53).any())
    if gaps.any():
        return too_long and "units" not in variable.attrs
    return too_long or not expects_gaps


def decode_times(dataset: xr.Dataset) -> xr.Dataset:
    """Turn coordinates in CF time units, and their bounds, into dates.

    Data variables stay numbers, so that a date of onset can be tested. So does a coordinate that
    cannot be decoded: whoever uses it as time is then told why.
    """
    decoded: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.coords.variables.items():
        if counts_from_a_date(variable.attrs.get("units")) and _are_numbers(variable):
            try:
                decoded = _decode(dataset, name) | decoded
            except ValueError:
                continue
            warn_of(attached(decoded[name]))
    coords = {name: variable for name, variable in decoded.items() if name in dataset.coords}
    bounds = {name: variable for name, variable in decoded.items() if name not in coords}
    return dataset.assign_coords(coords).assign(bounds)


def _are_numbers(variable: xr.Variable) -> bool:
    if variable.dtype.kind not in "iuf" or variable.size == 0:
        return False
    return bool(np.all(np.abs(variable.values) < 1e30))


def _decode(dataset: xr.Dataset, name: Hashable) -> dict[Hashable, xr.Variable]:
    time = dataset.variables[name]
    units = TimeUnits.parse(time.attrs["units"])
    calendar = units.calendar_of(time.values, stated_calendar(time.attrs))
    days = {name: units.to_days(time.values, calendar)}
    bounds = Roles(dataset).time_bounds(name)
    if bounds is not None and _are_numbers(edges := dataset.variables[bounds].compute()):
        own = edges.attrs.get("units")
        edge_units = TimeUnits.parse(str(own)) if counts_from_a_date(own) else units
        days[bounds] = edge_units.to_days(edges.values, calendar)

    # All together, so that stamps and bounds get one type of date and one encoding.
    together = np.concatenate([np.ravel(values) for values in days.values()])
    dates = np.split(to_dates(together, calendar), [time.size])
    stale = ("units", "calendar", "calendar_type", "actual_range", "valid_min", "valid_max")
    decoded = {}
    for key, values in zip(days, dates, strict=False):
        old = dataset.variables[key]
        attrs = {label: value for label, value in old.attrs.items() if label not in stale}
        encoding = date_encoding(together, calendar)
        decoded[key] = xr.Variable(old.dims, values.reshape(old.shape), attrs, encoding)
    attach(decoded[name], units.assumptions(name, calendar, stated_calendar(time.attrs)))
    return decoded
