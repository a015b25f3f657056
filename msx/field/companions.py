"""The variables that describe a grid and hold no data: coordinates, bounds, areas and so on."""

import re
from collections.abc import Collection, Hashable, Mapping

import xarray as xr

from msx.field.attributes import writable
from msx.field.io.roles import is_cell_area, is_horizontal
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


def area_of(variable: xr.Variable, at_hand: Mapping[Hashable, xr.Variable]) -> Hashable | None:
    """The areas of its cells: those that it names, or else the only ones that fit."""
    fitting = {k: v for k, v in at_hand.items() if v.dims and set(v.dims) <= set(variable.dims)}
    named = re.findall(r"\barea:\s*(\S+)", _pointer(variable, "cell_measures"))
    if named and named[0] in fitting:
        return named[0]
    found = [name for name, each in fitting.items() if is_cell_area(name, each)]
    return found[0] if len(found) == 1 else None


def bounds_of(name: Hashable, at_hand: Mapping[Hashable, xr.Variable]) -> Hashable | None:
    """The bounds that a coordinate names, or else those that are named after it."""
    own = at_hand[name]
    for each in (*_names(own, "bounds"), f"{name}_bnds", f"{name}_bounds"):
        if each in at_hand and set(at_hand[each].dims) > set(own.dims):
            return each
    return None


def _with_measures(
    result: xr.Dataset, source: xr.Dataset | xr.DataArray, time: Hashable | None
) -> xr.Dataset:
    """Have the maps point to their cells' areas, and the positions to their bounds."""
    result = result.copy()
    at_hand = source.variables if isinstance(source, xr.Dataset) else source.coords.variables
    fixed = {name: each for name, each in at_hand.items() if time not in each.dims}
    if isinstance(source, xr.Dataset):
        tested = {f"{k}_": v for k, v in source.data_vars.variables.items() if k not in fixed}
    else:
        tested = {"": source.variable}
    areas = {prefix: area_of(each, fixed) for prefix, each in tested.items()}
    for label, variable in result.data_vars.variables.items() if any(areas.values()) else ():
        owner = max(filter(str(label).startswith, areas), key=len, default="")
        if (area := areas.get(owner)) and set(fixed[area].dims) <= set(variable.dims):
            variable.attrs["cell_measures"] = f"area: {area}"
    for name in result.coords.keys() & fixed.keys():
        if is_horizontal(name, fixed[name]) and (bounds := bounds_of(name, at_hand)):
            result.variables[name].attrs["bounds"] = bounds
    return result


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

    result = _with_measures(result, source, time)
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
