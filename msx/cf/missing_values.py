"""Fill values and packing: the one reading of these attributes, and its use on values in hand.

`msx.io.decoding` gives the same `Storage` to xarray, which applies it as a file is read.
"""

import math
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf.assumptions import Assumption, attach, warn_of

PACKING = ("scale_factor", "add_offset")
VALID_RANGE = ("valid_range", "valid_min", "valid_max")
#: xarray writes NaT as this integer.
STORED_NAT = np.iinfo(np.int64).min

_FILL_KEY = re.compile(r"_?(fill_?value|missing_?value|no_?data(_?val(ue)?s?)?)", re.IGNORECASE)
# Fills above this are often written with only six digits, as -3.40282e38 is.
_HUGE = 1e15
# A packed fill below this, such as 0 or 255, is also an ordinary value once the data is unpacked.
_NO_ORDINARY_VALUE = 999


def numbers_in(attribute: Any) -> list[Any]:
    """The numbers in an attribute, be it one, several or their text. Each keeps its own type."""
    if isinstance(attribute, np.ndarray | list | tuple):
        parts = attribute.ravel() if isinstance(attribute, np.ndarray) else attribute
        return [number for each in parts for number in numbers_in(each)]
    if isinstance(attribute, str | bytes):
        text = attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
        with suppress(ValueError):
            return [np.float64(word.rstrip("fF")) for word in text.replace(",", " ").split()]
    number = np.asarray(attribute)[()] if isinstance(attribute, Real) else None
    return [number] if isinstance(number, np.integer | np.floating) else []


def storage_keys(attrs: Mapping[Any, Any]) -> list[Any]:
    """The attributes that say how values are stored."""
    return [key for key in attrs if key in (*PACKING, "_Unsigned") or _FILL_KEY.fullmatch(str(key))]


def default_fill(dtype: np.dtype) -> Any:
    """What the NetCDF library leaves in values of this type that were never written."""
    return netCDF4.default_fillvals[dtype.str[1:]]


def meant_dtype(stored: np.dtype, unsigned: object) -> np.dtype:
    """The type of the stored numbers once ``_Unsigned`` is heeded."""
    kind = {"itrue": "u", "ufalse": "i"}.get(f"{stored.kind}{unsigned}".lower(), stored.kind)
    return np.dtype(f"{kind}{stored.itemsize}")


@dataclass(frozen=True)
class Storage:
    """What a variable's attributes say of its stored numbers."""

    dtype: np.dtype
    #: The declared fill values, as numbers of `dtype`.
    fills: list[Any]
    scale: float
    offset: float

    @classmethod
    def of(cls, name: Hashable, variable: xr.Variable) -> "Storage":
        """Read the attributes. A fill value may be stated in any type, packed or unpacked."""
        attrs = variable.attrs
        dtype = meant_dtype(variable.dtype, attrs.get("_Unsigned"))
        scale, offset = (
            _one_number(name, attrs, *each) for each in zip(PACKING, (1, 0), strict=True)
        )
        stated = [
            number
            for key in sorted(storage_keys(attrs), key=lambda key: key != "_FillValue")
            if _FILL_KEY.fullmatch(key)
            for number in numbers_in(attrs[key])
        ]
        declared = [number.item() for number in stated]
        if dtype == "f8":  # the single-precision -999.9 may mean the double nearest to that
            declared += [float(str(number)) for number in stated if number.dtype == "f4"]
        storage = cls(dtype, [], scale, offset)
        return replace(storage, fills=storage.as_stored(declared, "_Unsigned" in attrs))

    @property
    def is_packed(self) -> bool:
        """Whether unpacking changes the numbers."""
        return (self.scale, self.offset) != (1, 0)

    def as_stored(self, values: list[Any], either_sign: bool) -> list[Any]:
        """The numbers of `dtype` that these values stand for, where there are any."""
        if self.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return [self.dtype.type(value) for value in values]
        limits, span, found = np.iinfo(self.dtype), 256**self.dtype.itemsize, []
        for value in filter(math.isfinite, values):
            packed = (value - self.offset) / (self.scale or 1)
            if value == int(value) and limits.min <= value <= limits.max:
                found.append(int(value))
            elif value == int(value) and either_sign and -span // 2 <= value < span:
                found.append((int(value) - limits.min) % span + limits.min)
            elif self.is_packed and limits.min <= packed <= limits.max:
                found += [round(packed)] * (abs(packed - round(packed)) < 0.01)
        return found


def _one_number(name: Hashable, attrs: Mapping[Any, Any], key: str, default: float) -> float:
    given = attrs.get(key)
    numbers = {default} if given is None else {float(n) for n in numbers_in(given) if n == n}
    if len(numbers) != 1:
        raise ValueError(
            f"the attribute {key} of {name or 'the data'} is {given!r}, not one number; "
            "unpack the values yourself if they need it, and delete it from .attrs"
        )
    return float(numbers.pop())


def unpacked(variable: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    """Numbers with NaN for their fill values, unpacked once, and without the `storage_keys`."""
    storage, spent = Storage.of(variable.name, variable.variable), storage_keys(variable.attrs)
    fills = [
        fill if isinstance(fill, int) else float(fill) for fill in storage.fills if fill == fill
    ]
    values = variable.variable.to_base_variable()
    if values.dtype.kind != storage.dtype.kind:
        values = values.astype(storage.dtype)
    result = variable.copy(deep=False)
    if storage.is_packed:
        values, spent = _scaled(result, values, fills, storage, dim), [*spent, *VALID_RANGE]
        spent.append("actual_range")
    else:
        values = _masked(values, fills)
    result = result.copy(deep=False, data=values.data)
    result.attrs = {key: value for key, value in variable.attrs.items() if key not in spent}
    return result


def _scaled(
    variable: xr.DataArray,
    values: xr.Variable,
    fills: list[int | float],
    storage: Storage,
    dim: Hashable | None,
) -> xr.Variable:
    """The values in their units. Floats may be so already, under stale attributes."""
    scale, offset = storage.scale, storage.offset
    stored = _masked(values, fills).astype(float)
    decoded_by_xarray = any(key in variable.encoding for key in PACKING)
    as_on_disk = values.dtype == variable.encoding.get("dtype", object) and not decoded_by_xarray
    if values.dtype.kind in "iu" or as_on_disk:
        return stored * scale + offset
    ready = _masked(values, [fill for fill in fills if abs(fill) >= _NO_ORDINARY_VALUE])
    if decoded_by_xarray:
        return ready
    for fill in fills:  # unpacked along with the data
        ready = ready.where(abs(ready - (fill * scale + offset)) > abs(scale) / 2)
    doubt = Assumption(
        f"the floats of {variable.name or 'the data'} are still packed only in series of whole "
        "numbers, though it has scale_factor or add_offset among its attributes",
        "to decide yourself, unpack it with xarray.decode_cf or delete those attributes",
    )
    warn_of([doubt])
    attach(variable.variable, [Assumption(doubt.text)])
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
