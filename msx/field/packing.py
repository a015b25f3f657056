"""Fill values and packing that are still in a variable's attributes."""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.methods.common.checks import warn

_FILL_KEY = re.compile(r"_?(fill_?value|missing_?value|no_?data(_?val(ue)?s?)?)", re.IGNORECASE)
_SCALING = ("scale_factor", "add_offset")
_STORED_RANGES = ("valid_range", "valid_min", "valid_max", "actual_range")
# Fills above this are often written with only six digits, as -3.40282e38 is.
_HUGE = 1e15
# A packed fill below this, such as 0 or 255, is also an ordinary value once the data is unpacked.
_NO_ORDINARY_VALUE = 999


def storage_keys(attrs: Mapping[Any, Any]) -> list[Any]:
    """The attributes that say how values are stored."""
    return [
        key for key in attrs if key in (*_SCALING, "_Unsigned") or _FILL_KEY.fullmatch(str(key))
    ]


def unpacked(variable: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    """Numbers with NaN for their fill values, unpacked once, and without the `storage_keys`."""
    attrs, keys = variable.attrs, storage_keys(variable.attrs)
    fills = [fill for key in keys if _FILL_KEY.fullmatch(key) for fill in _numbers(attrs[key])]
    scale, offset = _scaling(variable, "scale_factor", 1), _scaling(variable, "add_offset", 0)
    values = variable.variable.to_base_variable()
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower())
    if kind and values.dtype.kind in "iu":
        values = values.astype(f"{kind}{values.dtype.itemsize}")
        span, least = 2 ** (8 * values.dtype.itemsize), np.iinfo(values.dtype).min
        fills = [(fill - least) % span + least for fill in fills if abs(fill) < span]
    if (scale, offset) != (1, 0):
        values, keys = (
            _scaled(variable, values, fills, scale, offset, dim),
            [*keys, *_STORED_RANGES],
        )
    else:
        values = _masked(values, fills)
    result = variable.copy(deep=False, data=values.data)
    result.attrs = {key: value for key, value in attrs.items() if key not in keys}
    return result


def _numbers(attribute: Any) -> list[int | float]:
    """The numbers in an attribute, which may be a vector or text. NaN is left out."""
    found: list[int | float] = []
    listed = attribute.replace(",", " ").split() if isinstance(attribute, str) else attribute
    for each in np.array(listed, object).ravel().tolist():
        with suppress(TypeError, ValueError):
            found.append(int(each) if isinstance(each, int | np.integer) else float(each))
    return [each for each in found if each == each]


def _scaling(variable: xr.DataArray, key: str, default: float) -> float:
    given = variable.attrs.get(key)
    numbers = {default} if given is None else set(_numbers(given))
    if len(numbers) != 1:
        raise ValueError(
            f"the attribute {key} of {variable.name or 'the data'} is {given!r}, not one number; "
            "unpack the values yourself if they need it, and delete it from .attrs"
        )
    return float(numbers.pop())


def _scaled(
    variable: xr.DataArray,
    values: xr.Variable,
    fills: list[int | float],
    scale: float,
    offset: float,
    dim: Hashable | None,
) -> xr.Variable:
    """The values in their units. Floats may be so already, under stale attributes."""
    stored = _masked(values, fills).astype(float)
    decoded_by_xarray = any(key in variable.encoding for key in _SCALING)
    as_on_disk = values.dtype == variable.encoding.get("dtype", object) and not decoded_by_xarray
    if values.dtype.kind in "iu" or as_on_disk:
        return stored * scale + offset
    ready = _masked(values, [fill for fill in fills if abs(fill) >= _NO_ORDINARY_VALUE])
    if decoded_by_xarray:
        return ready
    for fill in fills:  # unpacked along with the data
        ready = ready.where(abs(ready - (fill * scale + offset)) > abs(scale) / 2)
    warn(
        f"{variable.name or 'the data'} holds floats but has scale_factor or add_offset among its "
        "attributes, so series of whole numbers are unpacked and others are taken as they are; "
        "to decide yourself, unpack it with xarray.decode_cf or delete those attributes"
    )
    packed = (~(abs(stored - stored.round()) > 0)).all(... if dim is None else [dim])
    return (stored * scale + offset).where(packed, ready)


def _masked(values: xr.Variable, fills: list[int | float]) -> xr.Variable:
    if not fills:
        return values
    dtype = values.dtype.newbyteorder("=") if values.dtype.kind == "f" else np.dtype(float)
    mask = partial(_mask, fills=fills, dtype=dtype)
    return xr.apply_ufunc(mask, values, dask="parallelized", output_dtypes=[dtype])


def _mask(values: NDArray[Any], fills: list[int | float], dtype: np.dtype[Any]) -> NDArray[Any]:
    result = np.array(values, dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        for fill in fills:
            gaps = result == dtype.type(fill)
            if abs(fill) > _HUGE:
                gaps |= np.abs(result / np.float64(fill) - 1) < 1e-5
            elif values.dtype.kind == "f":  # either may once have been in single precision
                single = np.float32(fill)
                gaps |= (result == float(single)) | (result == float(str(single)))
            result[gaps] = np.nan
    return result
