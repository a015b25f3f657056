"""The variables that say where a cell or station is, and what it is called."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from msx.field import units
from msx.field.time.stamps import Labelled

_STATION = r"(station|stn|sta|site|gauge|location|loc|buoy|wmo)"
_NAMES = {
    "longitude": re.compile(rf"({_STATION}_?|nav_|[tx])?(lon|long|longitude)s?(_{_STATION})?"),
    "latitude": re.compile(rf"({_STATION}_?|nav_|[tx])?(lat|latitude)s?(_{_STATION})?"),
}
_UNITS = {"longitude": r"degrees?[ _]?e(ast)?", "latitude": r"degrees?[ _]?n(orth)?"}
_HEIGHT = re.compile(
    rf"({_STATION}_?|surface_)?(alt|altitude|elev|elevation|height|hgt|depth|z)(_\w+)?"
)
_IDENTIFIER = re.compile(rf"{_STATION}s?(_?(id|name|number|no|code)s?)?|id|name")


def is_position(name: Hashable, variable: xr.Variable, kind: str) -> bool:
    """Whether this is a "longitude" or a "latitude"."""
    attrs = variable.attrs
    if variable.dtype.kind not in "iuf":
        return False
    in_degrees = re.fullmatch(_UNITS[kind], units.stated(attrs).lower())
    if in_degrees or str(attrs.get("standard_name")) == kind:
        return True
    return bool(_NAMES[kind].fullmatch(str(name).lower())) and "standard_name" not in attrs


def is_identifier(name: Hashable, variable: xr.Variable) -> bool:
    """Whether this holds the name or number of each station."""
    return "cf_role" in variable.attrs or bool(_IDENTIFIER.fullmatch(str(name).lower()))


def places_in(source: Labelled, time: Hashable | None) -> list[Hashable]:
    """The data variables that are positions, or the heights and names of stations."""
    if not isinstance(source, xr.Dataset):
        return []
    fixed = {name: v for name, v in source.variables.items() if time not in v.dims}
    positions = [n for n, v in fixed.items() if any(is_position(n, v, kind) for kind in _NAMES)]
    one_station = any(fixed[name].ndim == 0 for name in positions)

    def describes_stations(name: Hashable, variable: xr.Variable) -> bool:
        names = (name, variable.attrs.get("standard_name"))
        return (variable.ndim == 1 or (variable.ndim == 0 and one_station)) and (
            variable.dtype.kind in "OSUT"
            or is_identifier(name, variable)
            or any(_HEIGHT.fullmatch(str(each).lower()) for each in names)
        )

    return [
        name
        for name, variable in fixed.items()
        if name in source.data_vars and (name in positions or describes_stations(name, variable))
    ]


def in_another_order(first: xr.DataArray, second: xr.DataArray) -> Hashable | None:
    """A coordinate which shows that two arrays list the same unindexed stations differently."""
    for name in [name for name in first.coords if name in second.coords]:
        own, other = first.coords[name].variable, second.coords[name].variable
        if (
            own.ndim != 1
            or own.sizes != other.sizes
            or own.dims[0] in first.xindexes.keys() & second.xindexes.keys()
        ):
            continue
        if not own.equals(other):
            mine, theirs = (np.sort(each.to_numpy().astype(str)) for each in (own, other))
            if np.array_equal(mine, theirs):
                return name
    return None
