"""CF metadata for results: what each variable is, its units, and how it is stored."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from msx._version import FORMAT_VERSION, __version__
from msx.field.time.time_axis import TimeAxis
from msx.methods.common.output import Output, Unit

_CREDITS = ("institution", "source", "references", "license", "licence")
_NO_YES = {0: "no", 1: "yes"}


def describe(
    output: Output, result: xr.Variable, source: xr.DataArray, axis: TimeAxis | None
) -> None:
    """Set the attributes and encoding of `result`, which was computed from `source`."""
    attrs: dict[str, Any] = {"long_name": output.long_name}
    if flags := _NO_YES if output.dtype == "?" else output.flags:
        attrs["flag_values"] = np.array(list(flags), np.int8)
        attrs["flag_meanings"] = " ".join(words.replace(" ", "_") for words in flags.values())
    elif units := _units(output.unit, source, axis):
        attrs["units"] = units
    result.attrs = attrs
    result.encoding = {"zlib": True, "complevel": 1, "shuffle": True} if result.ndim else {}
    if output.dtype == "f4":
        result.encoding |= {"dtype": "int8", "_FillValue": np.int8(-127)}
    for theirs, ours in ((source.attrs, result.attrs), (source.encoding, result.encoding)):
        if "grid_mapping" in theirs:
            ours["grid_mapping"] = theirs["grid_mapping"]


def coordinate(output: Output, values: ArrayLike, axis: TimeAxis) -> xr.Variable:
    """One of a method's own coordinates."""
    timed = output.unit == "time"
    units = {"units": unit} if (unit := time_units(axis) if timed else "1") else {}
    array = axis.labels[np.asarray(values)] if timed else np.array(values, output.dtype)
    return xr.Variable(output.dims, array, {"long_name": output.long_name, **units})


def time_units(axis: TimeAxis) -> str | None:
    """The units of the axis's labels."""
    return "year" if axis.dated else axis.step_units


def _units(unit: Unit, source: xr.DataArray, axis: TimeAxis | None) -> str | None:
    if unit == "1":
        return "1"
    if unit == "none" or axis is None:
        return None
    if unit == "time":
        return time_units(axis)
    own = str(source.attrs.get("units", "")).strip()
    if unit in ("data", "intercept") or not own:
        return own or None
    if unit == "variance":
        return "1" if own == "1" else _power(own, 2)
    per = time_units(axis)
    if per is None:
        return None
    own = f"({own})" if "/" in own else own
    return _power(per, -1) if own == "1" else f"{own} {_power(per, -1)}"


def _power(units: str, exponent: int) -> str:
    return f"{units}{exponent}" if units.replace("_", "").isalpha() else f"({units})^{exponent}"


def global_attributes(
    source: xr.Dataset | xr.DataArray, call: str, title: str, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The input's credits and history, the call, and its `settings` as ``msx_<name>``.

    The history carries no clock time, so that the same call gives the same file.
    """
    attrs = {"Conventions": "CF-1.8", "title": title}
    attrs |= {key: str(source.attrs[key]) for key in _CREDITS if source.attrs.get(key)}
    earlier = str(source.attrs.get("history", "")).strip()
    attrs["history"] = f"{earlier}\nmsx {__version__}: {call}".lstrip()
    own = {"version": __version__, "format_version": FORMAT_VERSION, **settings}
    return attrs | {f"msx_{name}": _storable(value) for name, value in own.items()}


def _storable(value: Any) -> Any:
    """The value in a type that every NetCDF format and Zarr can hold."""
    if isinstance(value, tuple | list):
        array = np.array([_storable(each) for each in value])
        if array.dtype.kind not in "if":
            return " ".join(map(str, value))
        return array if len(array) != 1 else array[0]
    if isinstance(value, Integral) and not isinstance(value, bool) and abs(int(value)) < 2**31:
        return np.int32(int(value))
    if isinstance(value, Real) and not isinstance(value, Integral):
        return float(value)
    return str(value)


def unlike_units(*variables: xr.DataArray) -> list[str] | None:
    """Their units, if all have some and they differ by more than spelling or a constant."""
    units = [str(each.attrs.get("units", "")).strip() for each in variables]
    plain = {each.lower() for each in units}
    for filler in ("degrees", "degree", "deg", "\N{DEGREE SIGN}", "_", " ", "*", "^"):
        plain = {each.replace(filler, "") for each in plain}
    alike = len(plain) == 1 or plain <= {"k", "kelvin", "c", "celsius"}
    return units if all(units) and not alike else None
