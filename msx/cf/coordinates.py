"""Give a result the input's coordinates, with their bounds, grid mapping and cell areas."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from msx.cf.attributes import writable
from msx.cf.calendars import holds_dates
from msx.cf.missing_values import VALID_RANGE, storage_keys
from msx.cf.projections import stated_crs
from msx.cf.roles import DESCRIBING, Roles, links
from msx.cf.units import is_quantity
from msx.cf.values import plain_numbers

#: The attributes that name other variables.
_LINKS = (*DESCRIBING, "formula_terms", "ancillary_variables", "cell_measures")
#: The encodings that one version of Zarr gives, and the other refuses.
_OF_ZARR = (
    "compressor",
    "compressors",
    "filters",
    "serializer",
    "codecs",
    "shards",
    "chunks",
    "fill_value",
)


def link_to_grid(
    result: xr.Variable, variable: xr.DataArray, roles: Roles, time: Hashable | None
) -> None:
    """Have one result point to the grid mapping and cell areas of the variable it came from."""
    for theirs, ours in ((variable.attrs, result.attrs), (variable.encoding, result.encoding)):
        if "grid_mapping" in theirs:
            ours["grid_mapping"] = theirs["grid_mapping"]
    if (mapping := roles.grid_mapping_of(variable.variable)) is None:
        result.attrs |= stated_crs(variable.attrs, roles.source.attrs)
    elif mapping in roles.data_vars and not roles.linked("grid_mapping"):
        result.attrs["grid_mapping"] = mapping
    area = roles.area_of(variable.variable, time)
    if area is not None and set(roles.variables[area].dims) <= set(result.dims):
        result.attrs["cell_measures"] = f"area: {area}"


def without_storage(variable: xr.Variable) -> xr.Variable:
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
    clean.attrs = variable.attrs | {k: v for k, v in variable.encoding.items() if k in _LINKS}
    if "scale_factor" in variable.encoding or "add_offset" in variable.encoding:
        for key in VALID_RANGE:  # these were in packed units
            clean.attrs.pop(key, None)
    return clean


def attach_grid(result: xr.Dataset, roles: Roles, time: Hashable | None) -> xr.Dataset:
    """Add the source's coordinates that fit `result`, and all that they and its maps point to.

    Coordinates along `time` are left out. A pointer to something that is not at hand is dropped.
    All attributes are made `writable`.
    """
    source, at_hand = roles.source, roles.variables
    fitting = {
        name: without_storage(coord.variable)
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

    for name in result.coords.keys() & fitting.keys():
        if roles.is_horizontal(name) and (bounds := roles.bounds_of(name)):
            result.variables[name].attrs["bounds"] = bounds
    companions: dict[Hashable, xr.Variable] = {}
    waiting = list(result.variables.values())
    while waiting:
        variable = waiting.pop()
        for key in _LINKS:
            names = [name for name in links(variable, key) if name not in result.variables]
            found = [at_hand.get(name) for name in names]
            describing = key in DESCRIBING
            if any(each is None or (time in each.dims and not describing) for each in found):
                variable.attrs.pop(key, None)
                variable.encoding.pop(key, None)
                continue
            for name in set(names) - set(companions):
                # Joining files can repeat bounds and grid mappings along time.
                companions[name] = without_storage(
                    at_hand[name].isel({time: 0}, missing_dims="ignore")
                )
                companions[name].encoding["coordinates"] = None  # cdo objects to any
                waiting.append(companions[name])
    return writable(result.assign(companions))


def portable(data: xr.Dataset) -> xr.Dataset:
    """Variables of the input with their packing, but nothing that is peculiar to one file format.

    As CF asks, coordinates and their bounds get no fill value, and no 64-bit integers on disk.
    """
    data, roles = data.copy(), Roles(data)
    for name, variable in data.variables.items():
        variable.encoding = {k: v for k, v in variable.encoding.items() if k not in _OF_ZARR}
        if name in data.dims or name in roles.linked("bounds", "climatology"):
            variable.encoding.pop("missing_value", None)
            variable.encoding["_FillValue"] = None
        if np.dtype(variable.encoding.get("dtype", "i8")) != "i8" or name not in data.coords:
            continue
        if variable.dtype.kind == "M" or (
            variable.dtype.kind == "O" and not variable.chunks and holds_dates(variable)
        ):
            variable.encoding["dtype"] = np.dtype(float)
        elif (
            variable.dtype == "i8"
            and not variable.chunks
            and np.all(np.abs(variable.values) < 2**31)
        ):
            variable.encoding["dtype"] = np.dtype(np.int32)
    return data
