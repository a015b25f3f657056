"""Map projections: their true areas, and whether two inputs state the same one."""

import re
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from msx.cf.missing_values import numbers_in
from msx.cf.roles import Roles, links

_PARAMETER = re.compile(
    r"grid_mapping_name|.*(pole|longitude|latitude|parallel|meridian$|false_|scale_factor_|_axis"
    r"|radius|flattening|_height|azimuth|towgs84|zone|geotransform|epsg).*",
    re.IGNORECASE,
)
_ZERO_IF_ABSENT = ("false_easting", "false_northing", "north_pole_grid_longitude")
_DEFINITIONS = re.compile(r"crs_wkt|spatial_ref|esri_pe_string|proj4?(_?(str|param|text).*)?", re.I)


#: Attributes with which rasters state their coordinate reference system without a grid mapping.
_CRS_ATTRIBUTES = (
    "crs",
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "pyproj_srs",
    "proj4",
    "proj4_params",
    "proj4text",
    "epsg_code",
    "epsg",
)


def stated_crs(*attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The first coordinate reference system in these attributes, as the attribute ``crs``."""
    found = [each[key] for each in attrs for key in each if str(key).lower() in _CRS_ATTRIBUTES]
    return {"crs": found[0]} if found else {}


def crs_of(roles: Roles, cells: xr.Variable) -> Any:
    """The `pyproj.CRS` of a variable's cells; None if none is stated, or it cannot be read."""
    name = roles.grid_mapping_of(cells)
    mapping = {} if name is None else roles.variables[name].attrs
    stated = stated_crs(mapping, cells.attrs)
    if not mapping and not stated:
        return None
    import pyproj  # slow to import

    faults = (pyproj.exceptions.CRSError, LookupError, TypeError, ValueError)
    with suppress(*faults):
        return pyproj.CRS.from_cf(dict(mapping))
    with suppress(*faults), warnings.catch_warnings(action="ignore"):
        return pyproj.CRS.from_user_input(stated["crs"])
    return None


def true_area_ratio(crs: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The area on the Earth over that on the plane, at points in metres; NaN off the Earth."""
    import pyproj

    projection = pyproj.Proj(crs, preserve_units=False)
    lon, lat = projection(x, y, inverse=True)
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    lon, lat = np.where(on_earth, lon, 0), np.where(on_earth, lat, 0)
    scale = np.asarray(projection.get_factors(lon, lat).areal_scale)
    return np.divide(1, scale, out=np.full(scale.shape, np.nan), where=on_earth & (scale > 0))


def unlike_mapping(one: Roles, other: Roles) -> tuple[Hashable, str] | None:
    """A grid mapping of `one` that `other` states otherwise, and how."""
    mine, theirs = one.variables, other.variables
    pairs = {(name, name) for name in one.grid_mappings if name in theirs}
    for name in mine.keys() & theirs.keys():  # the same mapping may go by two names
        named = (links(side[name], "grid_mapping")[:1] for side in (mine, theirs))
        pairs |= {(a, b) for a, b in zip(*named, strict=False) if a in mine and b in theirs}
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
        x, y = (np.array(numbers_in(each), float) for each in (a, b))
        if x.size and y.size:
            if "longitude" in key and x.size == y.size:
                y = y + 360 * np.round((x - y) / 360)
            x, y = (np.unique(x), np.unique(y)) if key == "standard_parallel" else (x, y)
            same = x.size == y.size and np.allclose(x, y, rtol=2e-7, atol=2e-5)
        else:
            same = "".join(str(a).lower().split()) == "".join(str(b).lower().split())
        if not same:
            yield key, a, b
