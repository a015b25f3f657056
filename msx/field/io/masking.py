"""Unpack a file's variables, with gaps where a fill value stands, declared or not.

xarray does the work lazily. It is told every fill value, in a type in which it can find it.
"""

import warnings
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from msx.field.io.roles import labels, pointed_to

PACKING = ("scale_factor", "add_offset")
SMALL = 2**16
"""An integer variable of up to this many values is read, to see whether it can stay integer."""


def numbers_in(attribute: Any) -> np.ndarray:
    """The numbers in an attribute, be it one, several or their text; none if it holds no number."""
    values = np.ravel(np.array(attribute, object if isinstance(attribute, dict) else None))
    if values.dtype.kind in "SU":
        words = " ".join(values.astype(str)).replace(",", " ").split()
        with suppress(ValueError):
            return np.array([float(word.rstrip("fF")) for word in words])
    return values if values.dtype.kind in "iuf" else np.empty(0)


def is_small(variable: xr.Variable) -> bool:
    """Whether all of the variable may be read when its file is opened."""
    return variable.size <= SMALL * (64 if variable.ndim == 1 else 1)


def meant_dtype(stored: np.dtype, unsigned: object) -> np.dtype:
    """The type of the stored numbers once ``_Unsigned`` is heeded."""
    kind = {"itrue": "u", "ufalse": "i"}.get(f"{stored.kind}{unsigned}", stored.kind)
    return np.dtype(f"{kind}{stored.itemsize}")


def unpacked(raw: xr.Dataset, is_netcdf: bool) -> xr.Dataset:
    """Masked and scaled, with times left as numbers."""
    raw = raw.copy()
    places = {*raw.coords, *pointed_to(raw, "coordinates"), *labels(raw)}
    encodings: dict[Hashable, dict[str, Any]] = {}
    for name, variable in raw.variables.items():
        if variable.dtype.kind in "iuf":
            _tidy(variable)
            is_label = variable.dtype.kind != "f" and name in places
            as_written = is_label or name in raw.dims or not variable.ndim
            implied = [] if as_written else _implied_fills(variable, is_netcdf)
            encodings[name] = _declare_fills(variable, implied, is_label)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multiple fill values", xr.SerializationWarning)
        dataset = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    for name, encoding in encodings.items():
        dataset.variables[name].encoding.pop("missing_value", None)  # xarray can write only one
        dataset.variables[name].encoding.update(encoding)
    return dataset


def _tidy(variable: xr.Variable) -> None:
    """Spell the sign and the packing so that xarray loses no digit before it looks for fills."""
    attrs, dtype = variable.attrs, variable.dtype
    if "_Unsigned" in attrs:
        attrs["_Unsigned"] = str(attrs["_Unsigned"]).lower()
    elif dtype == "i1":  # before `_Unsigned`, a valid range above 127 said so
        limits = numbers_in(attrs.get("valid_range", attrs.get("valid_max")))
        scaled = limits.dtype.kind == "f" and attrs.keys() & PACKING
        if limits.size and not scaled and limits[0] >= 0 and 127 < limits[-1] <= 255:
            attrs["_Unsigned"] = "true"
    for key in attrs.keys() & PACKING:
        for value in numbers_in(attrs[key])[:1]:
            enough = value.dtype.kind == "f" and np.can_cast(dtype, value.dtype)
            attrs[key] = value if enough else np.float64(value)


def _implied_fills(variable: xr.Variable, is_netcdf: bool) -> list[Any]:
    """What stands for no value although no attribute says so."""
    dtype = variable.dtype
    fills: list[Any] = [np.iinfo(np.int64).min] if dtype == "i8" else []  # xarray writes NaT so
    if "_FillValue" in variable.attrs:
        return fills
    # As in the library, bytes have too few values to spare one.
    if dtype.itemsize > 1 if is_netcdf else dtype in ("f4", "f8"):
        fills.append(netCDF4.default_fillvals[dtype.str[1:]])
    if unwritten := variable.encoding.get("fill_value"):  # Zarr's default, zero, is data
        fills.append(unwritten)
    return fills


def _declare_fills(variable: xr.Variable, implied: list[Any], is_label: bool) -> dict[str, Any]:
    """List all fills as ``missing_value``, and return the encoding with which to write gaps."""
    attrs, stored = variable.attrs, np.dtype(variable.dtype.str[1:])
    meant = meant_dtype(stored, attrs.get("_Unsigned"))
    stated = {key: numbers_in(attrs.pop(key, None)) for key in ("_FillValue", "missing_value")}
    declared = [value.item() for values in stated.values() for value in values]
    if meant == "f8":  # the single-precision -999.9 may mean the double nearest to that
        declared += [float(str(v)) for each in stated.values() if each.dtype == "f4" for v in each]
    found = (_as_stored(value, meant, attrs) for value in (*declared, *implied))
    fills = np.array([fill for fill in found if fill is not None], meant)
    if not fills.size:
        return {}
    plain = meant.kind != "f" and not attrs.keys() & PACKING and is_small(variable)
    if plain and _stays_integer(variable, fills, bool(declared) and not is_label):
        return {}
    attrs["missing_value"] = fills
    only_missing = stated["missing_value"].size and not stated["_FillValue"].size
    key = "missing_value" if only_missing and "_Unsigned" not in attrs else "_FillValue"
    return {key: fills.view(stored)[0]}


def _as_stored(value: float, dtype: np.dtype, attrs: dict[Any, Any]) -> Any:
    """The number of this type that a fill value of any type stands for, or None."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return dtype.type(value)
    limits, span = np.iinfo(dtype), 256**dtype.itemsize
    if not np.isfinite(value):
        return None
    if value == int(value):
        if limits.min <= value <= limits.max:
            return int(value)
        if "_Unsigned" in attrs and -span // 2 <= value < span:  # given with the other sign
            return (int(value) - limits.min) % span + limits.min
    # What cannot be a packed number may be an unpacked one.
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    packed = (value - offset) / (scale or 1)
    fits = limits.min <= packed <= limits.max and abs(packed - round(packed)) < 0.01
    return round(packed) if fits and attrs.keys() & PACKING else None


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
