"""Attributes in forms that NetCDF and Zarr can hold, and that are safe to print."""

import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from msx.cf import units
from msx.cf.roles import Labelled
from msx.cf.time_units import counts_from_a_date

# The NetCDF library keeps these names for itself.
_RESERVED = re.compile(
    r"CLASS|NAME|(DIMENSION|REFERENCE)_LIST|_(NCProperties|Netcdf4\w+|Format|IsNetcdf4|Codecs"
    r"|SuperblockVersion|ARRAY_DIMENSIONS|nc3_strict|nczarr\w+)"
)


def writable(result: xr.Dataset, keep_units: bool = False) -> xr.Dataset:
    """The result with attributes that can be stored, and units that can be read back."""
    result = result.copy()
    result.attrs = _storable(result.attrs)
    for variable in result.variables.values():
        variable.attrs = _storable(variable.attrs if keep_units else _with_valid_units(variable))
    return result


def as_text(value: Any) -> str:
    """Text as it is, and anything that has parts as JSON."""
    value = _builtin(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else str(value)


def _storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {_legal(key): _stored(value) for key, value in attrs.items()}


def _legal(key: Any) -> str:
    name = re.sub(r"^[^\w\x80-\U0010ffff]|[/\x00-\x1f\x7f]|\s$|^$", "_", str(key))
    return f"{name}_" if _RESERVED.fullmatch(name) else name


def _stored(value: Any) -> Any:
    """Numbers, and vectors of numbers or of text, stay. All else becomes text."""
    numeric = isinstance(value, np.ndarray | np.generic) and value.dtype.char in "bBhHiIlLqQfd"
    if numeric and value.ndim <= 1 and value.size:
        return value
    value = _builtin(value)
    items = value if isinstance(value, list) else [value]
    kinds = set(map(type, items))
    numbers = bool(kinds) and kinds <= {int, float}
    if kinds == {str} or (numbers and all(type(v) is float or abs(v) < 2**63 for v in items)):
        return value
    return as_text(value)


def _builtin(value: Any) -> Any:
    """The same in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        kind = value.dtype.kind
        value = value.astype({"f": float, "m": str, "M": str}.get(kind, value.dtype)).tolist()
    if isinstance(value, Mapping):
        return {str(key): _builtin(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_builtin(each) for each in value]
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return value if value is None or type(value) in (bool, int, float) else str(value)


def _with_valid_units(variable: xr.Variable) -> dict[Any, Any]:
    if "units" not in variable.attrs:
        return variable.attrs
    text, rest = units.stated(variable.attrs), dict(variable.attrs)
    if not counts_from_a_date(text) and units.is_valid(text):
        return rest | {"units": text}
    if units.is_valid(text) and _xarray_decodes(text, rest.get("calendar", "standard")):
        return rest
    del rest["units"]
    return rest | units.of_level(text)


def _xarray_decodes(text: str, calendar: Any) -> bool:
    probe = xr.Dataset({"time": ((), 0, {"units": text, "calendar": str(calendar)})})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            xr.decode_cf(probe)
        except ValueError:
            return False
    return True


def with_given_units(source: Labelled) -> Labelled:
    """A result that is tested in its turn, with the time units that `writable` put into words."""
    given = {
        name: coord.assign_attrs(units=words).variable
        for name, coord in source.coords.items()
        if (words := coord.attrs.get(units.IN_WORDS))
        and ("units" not in coord.attrs or counts_from_a_date(words))
    }
    return source.assign_coords(given) if given else source


def printable(text: object) -> str:
    """Text from a file, with its control characters spelt out but for line breaks.

    A terminal would obey them, and SVG cannot hold them.
    """
    spelt = re.sub("[\t\r]", " ", str(text))
    return re.sub(
        "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
        lambda match: match[0].encode("unicode_escape").decode(),
        spelt,
    )
