"""Arrays that carry their units with pint, which msx does not itself need."""

import sys
from operator import attrgetter
from typing import Any

import dask.array as da
import xarray as xr
from dask.array.utils import meta_from_array

from msx.field import units


def is_quantity(value: object) -> bool:
    """Whether this is a pint array or number, or a dask or xarray one that holds such."""
    pint = sys.modules.get("pint")
    if pint is None:  # and so `.data` need not read a file to find out
        return False
    if isinstance(value, xr.DataArray | xr.Variable):
        value = value.data
    return isinstance(
        meta_from_array(value) if isinstance(value, da.Array) else value, pint.Quantity
    )


def split(quantity: Any) -> tuple[Any, str]:
    """The bare array, lazy if it was, and its units."""
    if isinstance(quantity, da.Array):
        empty, text = split(meta_from_array(quantity))
        return quantity.map_blocks(attrgetter("magnitude"), meta=empty), text
    text = format(quantity.units, "~C").replace("\N{GREEK CAPITAL LETTER DELTA}", "")
    return quantity.magnitude, text or "1"


def without_pint(variable: xr.DataArray) -> xr.DataArray:
    """The variable with its units as an attribute."""
    if not is_quantity(variable):
        return variable
    magnitude, text = split(variable.data)
    return variable.copy(deep=False, data=magnitude).assign_attrs(units=text)


def in_units(keyword: str, value: Any, wanted: str) -> Any:
    """An option's quantity as bare differences in the data's units; anything else as it is."""
    if isinstance(value, list | tuple):
        return [in_units(keyword, each, wanted) for each in value]
    if not is_quantity(value):
        return value
    if isinstance(value, xr.DataArray):
        bare = value.copy(deep=False, data=in_units(keyword, value.data, wanted))
        return bare.assign_attrs(units=wanted or split(value.data)[1])
    magnitude, text = split(value)
    if not wanted or units.alike(text, wanted):
        return magnitude
    if (factor := units.factor(text, wanted)) is None:
        raise ValueError(
            f"{keyword} is in {text!r}, which cannot be converted to the data's {wanted!r}; "
            "give it as plain numbers in the data's units"
        )
    return magnitude * factor
