"""Dates that are spread over variables: `year`, `month` and `day`, or `date` and `datesec`."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

_FINER = (("month", "mon", "mo"), ("day", "dom", "dy"), ("hour", "hr"))
_LAYOUTS = ("YYYYMM", "YYYYMMDD", "YYYYMMDDHH")


FIELDS = "fields"
"""The key, in the encoding of such a date, of the names of its variables."""


def with_finer_fields(name: Hashable, along: Mapping[Hashable, xr.Variable]) -> xr.Variable:
    """The variable `name`, as digits such as YYYYMMDD if others `along` time add to its date."""
    variable, own = along[name], str(name).lower()
    numeric = {str(key).lower(): key for key, each in along.items() if each.dtype.kind in "iuf"}
    if own not in numeric:
        return variable
    digits, layout, fields = variable.to_numpy().astype(np.float64), None, [name]
    if own == "date" and "datesec" in numeric and np.all(digits // 100 % 100 <= 12):
        fields.append(numeric["datesec"])
        digits, layout = digits + along[fields[-1]].to_numpy() / 86400, "YYYYMMDD"
    elif own in ("year", "years", "yr") and np.all(digits % 1 == 0):
        for names, longer in zip(_FINER, _LAYOUTS, strict=True):
            finer = next((numeric[each] for each in names if each in numeric), None)
            if finer is None or not np.all(along[finer].to_numpy() < 32):
                break
            digits, layout = 100 * digits + along[finer].to_numpy(), longer
            fields.append(finer)
    if layout is None:
        return variable
    calendar = {key: value for key, value in variable.attrs.items() if key == "calendar"}
    return xr.Variable(
        variable.dims, digits, {"units": layout, **calendar}, {FIELDS: tuple(fields)}
    )
