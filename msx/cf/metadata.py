"""CF metadata for results: what each variable is, its units, and how it is stored."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from msx._version import FORMAT_VERSION, __version__
from msx.cf import units
from msx.cf.attributes import as_text
from msx.methods.common.output import TIME, Output

DATA_NAME = "data_long_name"
"""The attribute of ``status`` that says what was analysed."""

_CREDITS = ("institution", "source", "references", "license", "licence")
_NO_YES = {0: "no", 1: "yes"}


class Timing(Protocol):
    """What the metadata of results needs to know of the time axis."""

    @property
    def label_units(self) -> str | None:
        """The units of times."""

    @property
    def step_name(self) -> str:
        """What a rate is per, in words, where times have no units."""

    def totals_of(self, variable: xr.DataArray) -> tuple[str, str | None] | None:
        """What the record's values are totals of, and over what period, if they are."""


def attributes(output: Output, source: xr.DataArray, axis: Timing | None) -> dict[str, Any]:
    """The attributes of a result that was computed from `source`."""
    attrs: dict[str, Any] = {"long_name": output.long_name}
    if flags := _NO_YES if output.dtype == "?" else output.flags:
        attrs["flag_values"] = np.array(list(flags), np.int8)
        attrs["flag_meanings"] = " ".join(words.replace(" ", "_") for words in flags.values())
    elif output.unit == "1":
        attrs["units"] = "1"
    elif output.unit == "time" and axis is not None:
        attrs |= units.of_level(axis.label_units or "")
    elif output.unit != "none" and axis is not None:
        attrs |= _following_the_data(output, source, axis)
    return attrs


def long_name_of(source: xr.DataArray) -> str:
    """Its long name, or else its standard name in words; empty if it has neither."""
    long_name, standard = (as_text(source.attrs.get(k, "")) for k in ("long_name", "standard_name"))
    return long_name.strip() or standard.replace("_", " ").strip()


def annotate(
    output: Output, result: xr.Variable, source: xr.DataArray, axis: Timing | None
) -> None:
    """Set the attributes and encoding of `result`, which was computed from `source`."""
    result.attrs = attributes(output, source, axis)
    # Measured numbers shrink by a fifth, which takes fifteen times as long as writing them.
    repeats = output.dtype != "f8" or output.unit == "time"
    result.encoding = (
        {"zlib": True, "complevel": 1, "shuffle": True} if result.ndim and repeats else {}
    )
    if output.dtype == "f4":
        result.encoding |= {"dtype": "int8", "_FillValue": np.int8(-127)}


def coordinate(output: Output, values: ArrayLike, time_units: str | None = None) -> xr.Variable:
    """One of a method's own coordinates."""
    own = units.of_level(time_units or "") if output.unit == "time" else {"units": "1"}
    own = {} if output.unit == "none" else own
    array = np.array(values, output.dtype)
    return xr.Variable(output.dims, array, {"long_name": output.long_name, **own})


def _following_the_data(output: Output, source: xr.DataArray, axis: Timing) -> dict[str, str]:
    """The units of a result that has the data's in it, and its long name if those are totals."""
    own, per = "%" if output.percent else units.stated(source.attrs), axis.label_units
    step_name = axis.step_name
    totals, period = (None if output.percent else axis.totals_of(source)) or (None, None)
    attrs = {"long_name": f"{output.long_name}, of {totals}"} if totals else {}
    if not own:
        return attrs
    if output.unit == "response":
        per, step_name = output.per[0], f"unit of {output.per[1]}"
    is_rate = output.unit in ("rate", "response")
    amount = f"{own} per {period}" if period else own
    if output.unit == "variance":
        attrs |= units.of_variance(own)
        words = f"({amount})^2"
    elif is_rate:
        attrs |= units.of_slope(own, per) if per else {}
        words = f"{amount}{',' * bool(period)} per {per or step_name}"
    else:
        is_level = output.unit in ("intercept", "level") or TIME in output.dims
        attrs |= units.of_level(own) if is_level else units.of_difference(own)
        words = amount
    unsaid = period or (is_rate and not per)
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
