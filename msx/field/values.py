"""From a variable as it was given to plain numbers, with NaN for its gaps."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from msx.field import units
from msx.field.chunks.rechunking import bounded
from msx.field.dated_values import as_days, calendar_of_dates
from msx.field.packing import storage_keys, unpacked
from msx.field.quantities import without_pint
from msx.field.time.time_units import counts_from_a_date

_STORAGE = ("dtype", "units", "calendar", "scale_factor", "add_offset", "_Unsigned")
_STORED_NAT = np.iinfo(np.int64).min


def can_be_numbers(variable: xr.DataArray) -> bool:
    """Whether `plain_numbers` takes this variable."""
    return variable.dtype.kind in "biufm" or calendar_of_dates(variable) is not None


def plain_numbers(variable: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """The variable as real numbers with NaN gaps, and attributes that are true of those.

    Fill values and packing left in the attributes are applied, pint's units become an attribute,
    timedeltas become days, and dates days since a New Year. Series lie along `dim`. The result is
    lazy if the variable is, and is the variable itself if nothing needs doing.
    """
    if not can_be_numbers(variable):
        raise TypeError(f"the data must be real numbers, not {variable.dtype}; {_remedy(variable)}")
    variable = without_pint(variable)
    if isinstance(variable.dtype, pd.api.extensions.ExtensionDtype):
        variable = variable.copy(deep=False, data=from_pandas(pd.Series(variable.data)))
    if variable.dtype == np.int64 and _counts_time(variable):  # as xarray writes NaT
        variable = variable.assign_attrs(nodata=_STORED_NAT)
    kind, stored_duration = variable.dtype.kind, _is_stored_duration(variable)
    if kind == "b" or (kind in "iuf" and not storage_keys(variable.attrs) and not stored_duration):
        return variable

    if dim is not None:  # first, as only a plain read can be cut into pieces
        variable = bounded(variable, dim)
    if kind in "iuf":
        variable = unpacked(variable, dim)
    if calendar := calendar_of_dates(variable):
        variable = as_days(variable, calendar)
    elif kind == "m":
        variable = _in_days(variable, variable.variable / np.timedelta64(1, "D"))
    elif stored_duration and (per_day := units.factor("day", units.stated(variable.attrs))):
        variable = _in_days(variable, variable.variable / per_day)
    spent = ["dtype", *storage_keys(variable.attrs)]
    variable.attrs = {key: value for key, value in variable.attrs.items() if key not in spent}
    spent = [*_STORAGE, *storage_keys(variable.encoding)]
    variable.encoding = {key: v for key, v in variable.encoding.items() if key not in spent}
    return variable


def from_pandas(data: pd.Series | pd.DataFrame) -> np.ndarray:
    """The values, with NaN or NaT for the gaps of pandas' own types."""
    dtypes = list(data.dtypes) if isinstance(data, pd.DataFrame) else [data.dtype]
    if isinstance(data, pd.Series) and isinstance(data.dtype, pd.DatetimeTZDtype):
        return data.dt.tz_localize(None).to_numpy()
    values = data.to_numpy()
    if values.dtype.kind == "O" and all(each.kind in "biuf" for each in dtypes):
        return data.astype(float).to_numpy()
    return values


def _is_stored_duration(variable: xr.DataArray) -> bool:
    """Whether these are timedeltas that xarray wrote, and that were read back as numbers."""
    return str(variable.attrs.get("dtype")).startswith("timedelta64")


def _counts_time(variable: xr.DataArray) -> bool:
    text = units.stated(variable.attrs)
    return counts_from_a_date(text) or counts_from_a_date(f"{text} since 1970")


def _in_days(variable: xr.DataArray, days: xr.Variable) -> xr.DataArray:
    return variable.copy(deep=False, data=days.data).assign_attrs(units="days")


def _remedy(variable: xr.DataArray) -> str:
    if variable.dtype.kind == "c":
        return "take its .real or its abs()"
    dates = ", or load it with .compute() if it holds dates" * bool(variable.chunks)
    return f"convert it with .astype(float) if it holds numbers{dates}"
