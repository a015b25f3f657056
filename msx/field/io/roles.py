"""What each variable of a file is for: to hold data, or to date, locate or describe it."""

import re
from collections.abc import Hashable
from contextlib import suppress

import xarray as xr

from msx.field.time.stamps import find_time_dim, has_time_name, is_marked_as_time

_DESCRIBING = ("bounds", "climatology", "grid_mapping")
_HORIZONTAL = re.compile(
    r"(.*_)?([rxtuv]?(lat|lon|long)s?|(lat|long)itudes?|(east|north)ings?)(_[a-z]|_rho|\d*)"
    r"|[xy]c?|projection_[xy]_coordinate",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(
    r"(.*_)?(ids?|names?|codes?|labels?|wmo)"
    r"|(station|stn|site|gauge|location|region|basin)s?_?(id|name|code|no|nr|num|number|index)?",
    re.IGNORECASE,
)
_VERTICAL = re.compile(
    r"(.*_)?(z|alt(itude)?|elev(ation)?|height|depth|p?lev(el)?)s?", re.IGNORECASE
)
_CELL_AREA = re.compile(r"area_?cell[a-z]?|(grid_?)?cell_?areas?|grid_?area", re.IGNORECASE)
_AREA = re.compile(r"[tu]?areas?|area_?[tu]", re.IGNORECASE)
_AREA_UNITS = re.compile(r"[a-z]+[ ^*]*[2²]|(sq|square)[ _.].*|sr|steradians?|ha", re.IGNORECASE)
_GEOGRAPHIC_UNITS = re.compile(r"degrees?_?(n|e|north|east)", re.IGNORECASE)


def named_in(variable: xr.Variable, *attributes: str) -> list[str]:
    """The words of attributes that name other variables, as "crs: x y" names three."""
    texts = (variable.attrs.get(key, variable.encoding.get(key)) or "" for key in attributes)
    return [word.rstrip(":") for text in texts for word in str(text).split()]


def pointed_to(data: xr.Dataset, *attributes: str) -> set[Hashable]:
    """The variables that any other names in these attributes."""
    names = {name for each in data.variables.values() for name in named_in(each, *attributes)}
    return {name for name in data.variables if name in names}


def descriptors(data: xr.Dataset) -> set[Hashable]:
    """The names of bounds and grid mappings."""
    unlinked = {
        name
        for name, variable in data.variables.items()
        if "grid_mapping_name" in variable.attrs
        or (variable.shape[-1:] == (2,) and str(name).endswith(("_bnds", "_bounds", "_bound")))
    }
    return pointed_to(data, *_DESCRIBING) | unlinked


def time_dims(data: xr.Dataset) -> list[Hashable]:
    """The dimensions that are time by their own name or coordinate."""
    return [dim for dim in data.dims if has_time_name(dim) or is_marked_as_time(data[dim].variable)]


def fields(data: xr.Dataset) -> frozenset[Hashable]:
    """The data variables along time."""
    times = set(time_dims(data))
    with suppress(ValueError):
        times = times or {find_time_dim(data, None)}
    varying = {name for name, v in data.data_vars.variables.items() if times & set(v.dims)}
    return frozenset(varying - descriptors(data))


def is_clock(name: Hashable, variable: xr.Variable) -> bool:
    """Whether the variable tells the time of each step, as ``date`` or ``Times`` does."""
    one_a_step = variable.ndim <= 1 + (variable.dtype == "S1")
    return one_a_step and (has_time_name(name) or name == "datesec")


def is_horizontal(name: Hashable, variable: xr.Variable) -> bool:
    """Whether this is a latitude, a longitude or a coordinate of a projection."""
    attrs = variable.attrs
    return bool(
        any(_HORIZONTAL.fullmatch(str(each)) for each in (name, attrs.get("standard_name")))
        or _GEOGRAPHIC_UNITS.fullmatch(str(attrs.get("units")))
        or str(attrs.get("axis")).upper() in ("X", "Y")
    )


def is_identifier(name: Hashable, variable: xr.Variable) -> bool:
    """Whether this is the name or number of each station."""
    names = (name, variable.attrs.get("standard_name"))
    named = variable.ndim <= 1 and any(_IDENTIFIER.fullmatch(str(each)) for each in names)
    return named or "cf_role" in variable.attrs


def is_cell_area(name: Hashable, variable: xr.Variable) -> bool:
    """Whether this is the area of each cell. A bare ``area`` may be a catchment's, or a mask."""
    if variable.dtype.kind not in "iuf" or not variable.ndim:
        return False
    standard = str(variable.attrs.get("standard_name", ""))
    if standard == "cell_area" or _CELL_AREA.fullmatch(str(name)):
        return True
    on_grid = variable.ndim > 1 or str(variable.dims[0]).lower() in ("ncol", "cell", "ncells")
    stated = str(variable.attrs.get("units", "")).strip()
    measured = _AREA_UNITS.fullmatch(stated) if stated else variable.dtype.kind == "f"
    return bool(_AREA.fullmatch(str(name)) and on_grid and measured and standard in ("", "area"))


def labels(data: xr.Dataset) -> set[Hashable]:
    """The variables that name or place the cells. Along time, ``jet_latitude`` is data."""
    series = fields(data)
    return {
        name
        for name, variable in data.variables.items()
        if name not in series and (is_horizontal(name, variable) or is_identifier(name, variable))
    }


def is_vertical(name: Hashable, variable: xr.Variable) -> bool:
    """Whether this is a height or depth. Along time it may well be the data."""
    attrs = variable.attrs
    named = any(_VERTICAL.fullmatch(str(each)) for each in (name, attrs.get("standard_name")))
    return named or "positive" in attrs or str(attrs.get("axis")).upper() == "Z"
