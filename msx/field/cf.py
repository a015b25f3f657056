"""CF metadata for results: what each variable is, its units, and how it is stored."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from msx._version import FORMAT_VERSION, __version__
from msx.field import units
from msx.field.attributes import as_text
from msx.field.time.time_axis import TimeAxis
from msx.field.totals import totals_of
from msx.methods.common.output import TIME, Output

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
    elif output.unit == "1":
        attrs["units"] = "1"
    elif output.unit == "time" and axis is not None:
        attrs |= units.of_level(time_units(axis) or "")
    elif output.unit != "none" and axis is not None:
        attrs |= _following_the_data(output, source, axis)
    result.attrs = attrs
    # Measured numbers shrink by a fifth, which takes fifteen times as long as writing them.
    repeats = output.dtype != "f8" or output.unit == "time"
    result.encoding = (
        {"zlib": True, "complevel": 1, "shuffle": True} if result.ndim and repeats else {}
    )
    if output.dtype == "f4":
        result.encoding |= {"dtype": "int8", "_FillValue": np.int8(-127)}
    for theirs, ours in ((source.attrs, result.attrs), (source.encoding, result.encoding)):
        if "grid_mapping" in theirs:
            ours["grid_mapping"] = theirs["grid_mapping"]


def coordinate(output: Output, values: ArrayLike, axis: TimeAxis) -> xr.Variable:
    """One of a method's own coordinates."""
    timed = output.unit == "time"
    own = units.of_level(time_units(axis) or "") if timed else {"units": "1"}
    array = axis.labels[np.asarray(values)] if timed else np.array(values, output.dtype)
    return xr.Variable(output.dims, array, {"long_name": output.long_name, **own})


def time_units(axis: TimeAxis) -> str | None:
    """The units of the axis's labels."""
    return "year" if axis.dated else axis.step_units


def _following_the_data(output: Output, source: xr.DataArray, axis: TimeAxis) -> dict[str, str]:
    """The units of a result that has the data's in it, and its long name if those are totals."""
    own, per = units.stated(source.attrs), time_units(axis)
    totals, period = totals_of(source, axis) or (None, None)
    attrs = {"long_name": f"{output.long_name}, of {totals}"} if totals else {}
    if not own:
        return attrs
    amount = f"{own} per {period}" if period else own
    if output.unit == "variance":
        attrs |= units.of_variance(own)
        words = f"({amount})^2"
    elif output.unit == "rate":
        attrs |= units.of_slope(own, per) if per else {}
        step = "step" if axis.coord is None else f"unit of {axis.dim}"
        words = f"{amount}{',' * bool(period)} per {per or step}"
    else:
        is_level = output.unit == "intercept" or TIME in output.dims
        attrs |= units.of_level(own) if is_level else units.of_difference(own)
        words = amount
    unsaid = period or (output.unit == "rate" and not per)
    return attrs | {units.IN_WORDS: words} if unsaid else attrs


def global_attributes(
    source: xr.Dataset | xr.DataArray, call: str, title: str, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The input's credits and history, the call, and its `settings` as ``msx_<name>``.

    The history carries no clock time, so that the same call gives the same file.
    """
    attrs = {"Conventions": "CF-1.8", "title": title}
    kept = {key: source.attrs.get(key) for key in (*_CREDITS, "history")}
    given = {key: as_text(value) for key, value in kept.items() if value is not None}
    attrs |= {key: given[key] for key in _CREDITS if given.get(key)}
    earlier = given.get("history", "").strip()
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
    given = [units.stated(each.attrs) for each in variables]
    alike = not all(given) or all(units.alike(given[0], each) for each in given[1:])
    return None if alike else given
