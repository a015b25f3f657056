"""Tell whether two files state the same projection, however they word it."""

import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from msx.field.io import roles
from msx.field.io.masking import numbers_in

_PARAMETER = re.compile(
    r"grid_mapping_name|.*(pole|longitude|latitude|parallel|meridian$|false_|scale_factor_|_axis"
    r"|radius|flattening|_height|azimuth|towgs84|zone|geotransform|epsg).*",
    re.IGNORECASE,
)
_ZERO_IF_ABSENT = ("false_easting", "false_northing", "north_pole_grid_longitude")
_DEFINITIONS = re.compile(r"crs_wkt|spatial_ref|esri_pe_string|proj4?(_?(str|param|text).*)?", re.I)


def mappings(data: xr.Dataset) -> set[Hashable]:
    """The variables whose attributes state a projection. Their value means nothing."""
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    marked = {name for name, variable in data.variables.items() if marks & variable.attrs.keys()}
    linked = roles.pointed_to(data, "grid_mapping")
    return {
        name for name in marked | linked if name not in data.dims and data.variables[name].ndim < 2
    }


def unlike_mapping(one: xr.Dataset, other: xr.Dataset) -> tuple[Hashable, str] | None:
    """A grid mapping of `one` that `other` states otherwise, and how."""
    mine, theirs = one.variables, other.variables
    pairs = {(name, name) for name in mappings(one) if name in theirs}
    for name in mine.keys() & theirs.keys():  # the same mapping may go by two names
        links = (roles.named_in(side[name], "grid_mapping")[:1] for side in (mine, theirs))
        pairs |= {(a, b) for a, b in zip(*links, strict=False) if a in mine and b in theirs}
    for own, its in sorted(pairs, key=str):
        for key, a, b in _unlike_parameters(mine[own].attrs, theirs[its].attrs):
            return own, f"its {key} is {a} against {b}"
    return None


def _unlike_parameters(
    mine: dict[Any, Any], theirs: dict[Any, Any]
) -> Iterator[tuple[str, Any, Any]]:
    """The parameters in which two grid mappings differ."""
    shared = sorted(mine.keys() & theirs.keys())
    keys = [key for key in shared if _PARAMETER.fullmatch(key)]
    # Libraries word one projection in many ways, so the text counts only where numbers are lacking.
    projected = str(mine.get("grid_mapping_name")) != "latitude_longitude"
    if projected and not any(re.search("longitude|latitude|zone|epsg|central", k) for k in keys):
        keys += [key for key in shared if _DEFINITIONS.fullmatch(key)]
    if all(any(re.search("longitude|latitude", key) for key in side) for side in (mine, theirs)):
        keys += [key for key in _ZERO_IF_ABSENT if key not in keys]
    for key in keys:
        a, b = mine.get(key, 0), theirs.get(key, 0)
        x, y = (numbers_in(each).astype(float) for each in (a, b))
        if x.size and y.size:
            if "longitude" in key and x.size == y.size:
                y = y + 360 * np.round((x - y) / 360)
            x, y = (np.unique(x), np.unique(y)) if key == "standard_parallel" else (x, y)
            same = x.size == y.size and np.allclose(x, y, rtol=2e-7, atol=2e-5)
        else:
            same = "".join(str(a).lower().split()) == "".join(str(b).lower().split())
        if not same:
            yield key, a, b
