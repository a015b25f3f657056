"""The variables that describe a grid rather than hold data: coordinates, bounds, grid mappings."""

import re
from collections.abc import Collection, Hashable

import xarray as xr

from msx.field.attributes import writable
from msx.field.packing import storage_keys
from msx.field.places import places_in
from msx.field.quantities import is_quantity
from msx.field.values import plain_numbers

# Attributes that name other variables. xarray may have moved them to the encoding.
_DESCRIBING = ("bounds", "climatology", "grid_mapping")
_POINTERS = (*_DESCRIBING, "formula_terms", "ancillary_variables", "cell_measures")
_BOUNDS_NAME = re.compile(r"(^|_)(bnds?|bounds)($|_)", re.IGNORECASE)


def _pointer(variable: xr.Variable, attribute: str) -> str:
    """The text of an attribute that names other variables; empty if there is none."""
    return str(variable.attrs.get(attribute, variable.encoding.get(attribute, "")))


def _names(variable: xr.Variable, attribute: str) -> list[str]:
    words = _pointer(variable, attribute).split()
    if attribute == "grid_mapping":  # "crs", or "crs: x y"
        return [word.rstrip(":") for word in words if word.endswith(":") or len(words) == 1]
    return [word for word in words if not word.endswith(":")]


def referenced_names(dataset: xr.Dataset) -> set[str]:
    """The names that any variable gives as its bounds or grid mapping."""
    variables = dataset.variables.values()
    return {name for each in variables for key in _DESCRIBING for name in _names(each, key)}


def is_companion(name: Hashable, variable: xr.Variable, referenced: Collection[str]) -> bool:
    """Whether this is a grid mapping or bounds, even if nothing points to it any more."""
    looks_like_bounds = variable.shape[-1:] in ((2,), (4,)) and _BOUNDS_NAME.search(str(name))
    return name in referenced or "grid_mapping_name" in variable.attrs or bool(looks_like_bounds)


def _clean(variable: xr.Variable) -> xr.Variable:
    """A copy without the input's packing, chunking and fill value."""
    if variable.dtype.kind in "iuf" and (storage_keys(variable.attrs) or is_quantity(variable)):
        variable = plain_numbers(xr.DataArray(variable.to_base_variable())).variable
    clean = variable.copy(deep=False)
    kept = ["units", "calendar"] if variable.dtype.kind in "mMO" else []
    on_disk = variable.encoding.get("dtype")
    if kept and on_disk is not None and "units" in variable.encoding:
        kept.append("dtype")
    clean.encoding = {k: v for k, v in variable.encoding.items() if k in kept}
    clean.encoding["_FillValue"] = None
    # From the encoding, xarray would take "lat_bnds" to mean that "lat" is no coordinate.
    clean.attrs = variable.attrs | {k: v for k, v in variable.encoding.items() if k in _POINTERS}
    if "scale_factor" in variable.encoding or "add_offset" in variable.encoding:
        for key in ("valid_range", "valid_min", "valid_max"):  # these were in packed units
            clean.attrs.pop(key, None)
    return clean


def attach_grid(
    result: xr.Dataset, source: xr.Dataset | xr.DataArray, time: Hashable | None
) -> xr.Dataset:
    """Add the source's coordinates that fit `result`, and all that they and its maps point to.

    Coordinates along `time` are left out. A pointer to something that is not at hand is dropped.
    Positions and station names that are data variables become coordinates, and all attributes are
    made `writable`.
    """
    if isinstance(source, xr.Dataset):
        places = places_in(source, time)
        source = source.set_coords([name for name in places if name not in result.variables])
    fitting = {
        name: _clean(coord.variable)
        for name, coord in source.coords.items()
        if time not in coord.dims and set(coord.dims) <= set(result.dims)
    }
    if taken := [name for name in fitting if name in result.variables]:
        raise ValueError(
            f"the input's coordinate {taken[0]!r} has the name of a result; "
            f"rename it first: .rename({taken[0]}='...')"
        )
    indexes = {name: index for name, index in source.xindexes.items() if name in fitting}
    stacked = {
        name: index
        for name, index in indexes.items()
        if len(source.xindexes.get_all_coords(name)) > 1
    }
    result = result.assign_coords({n: v for n, v in fitting.items() if n not in stacked})
    if stacked:
        levels = {name: source.coords[name].variable for name in stacked}
        result = result.assign_coords(xr.Coordinates(levels, stacked))

    at_hand = source.variables if isinstance(source, xr.Dataset) else source.coords.variables
    companions: dict[Hashable, xr.Variable] = {}
    waiting = list(result.variables.values())
    while waiting:
        variable = waiting.pop()
        for key in _POINTERS:
            names = [name for name in _names(variable, key) if name not in result.variables]
            found = [at_hand.get(name) for name in names]
            describing = key in _DESCRIBING
            if any(each is None or (time in each.dims and not describing) for each in found):
                variable.attrs.pop(key, None)
                variable.encoding.pop(key, None)
                continue
            for name in set(names) - set(companions):
                # Joining files can repeat bounds and grid mappings along time.
                companions[name] = _clean(at_hand[name].isel({time: 0}, missing_dims="ignore"))
                companions[name].encoding["coordinates"] = None  # cdo objects to any
                waiting.append(companions[name])
    return writable(result.assign(companions))
