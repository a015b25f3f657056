"""CF metadata for results: what each variable is, its units, and how it is stored."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from msx._version import FORMAT_VERSION, __version__
from msx.field.time.time_axis import TimeAxis
from msx.methods.common.status import Status

Unit = Literal["1", "data", "variance", "rate", "time", "none"]

_CREDITS = ("institution", "source", "references", "license", "licence")
_NO_YES = {0: "no", 1: "yes"}


@dataclass(frozen=True)
class Output:
    """One result of a method.

    Attributes
    ----------
    long_name : str
    dtype : str
        As the method returns it. A "f4" result holds small whole numbers or NaN, and is
        stored as bytes.
    unit : str
        "data" and "variance" follow the input's units. The method gives a "rate" per step and
        a "time" as a position; the field layer turns both into the axis's terms.
    dims : tuple
        The dimensions that the result has beyond the cells', in the method's order.
    flags : mapping, optional
        The meaning of each value, in words joined by underscores.
    """

    long_name: str
    dtype: str = "f8"
    unit: Unit = "1"
    dims: tuple[Hashable, ...] = ()
    flags: Mapping[int, str] | None = None

    def describe(self, result: xr.Variable, source: xr.DataArray, axis: TimeAxis | None) -> None:
        """Set the attributes and encoding of `result`, which was computed from `source`."""
        attrs: dict[str, Any] = {"long_name": self.long_name}
        if flags := _NO_YES if self.dtype == "?" else self.flags:
            attrs["flag_values"] = np.array(list(flags), np.int8)
            attrs["flag_meanings"] = " ".join(flags.values())
        elif units := _units(self.unit, source, axis):
            attrs["units"] = units
        result.attrs = attrs
        result.encoding = {"zlib": True, "complevel": 1, "shuffle": True} if result.ndim else {}
        if self.dtype == "f4":
            result.encoding |= {"dtype": "int8", "_FillValue": np.int8(-127)}
        for theirs, ours in ((source.attrs, result.attrs), (source.encoding, result.encoding)):
            if "grid_mapping" in theirs:
                ours["grid_mapping"] = theirs["grid_mapping"]


STATUS = Output("why a cell was not tested", "i1", flags={s.value: s.name.lower() for s in Status})
N_VALID = Output("number of values used", "i4")
N_OUTLIERS = Output("number of spikes pulled back", "i4")
N_FEATURES = Output("number of steps, ramps and bumps taken out before the noise fit", "i4")
COUNTS = {"n_outliers": N_OUTLIERS, "n_features": N_FEATURES, "n_valid": N_VALID}
P_VALUE = Output("p-value")
SIGNIFICANT = Output("p-value is at most alpha; no where not tested", "?")
LRV = Output("long-run variance of the noise", unit="variance")
AR_ORDER = Output("order of the noise's autoregressive fit", "f4")
AR_SUM = Output("sum of the noise's autoregressive coefficients")


def counter(dim: Hashable, values: ArrayLike, long_name: str) -> xr.Variable:
    """A coordinate of whole numbers for a dimension that a method adds."""
    return xr.Variable((dim,), np.array(values, np.int32), {"long_name": long_name, "units": "1"})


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
    if unit == "data" or not own:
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
