"""From a variable as it was given to plain numbers, with NaN for its gaps."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.angles import unwrapped
from msx.cf.missing_values import STORED_NAT, storage_keys, unpacked
from msx.cf.time_units import TimeUnits, counts_from_a_date
from msx.cf.units import without_pint
from msx.field.chunks.rechunking import bounded

_STORAGE = ("dtype", "units", "calendar", "scale_factor", "add_offset", "_Unsigned")
#: A comparison leaves these on its booleans, though they describe what was compared.
_OF_THE_QUANTITY = ("units", units.IN_WORDS, "standard_name", "cell_methods")


def can_be_numbers(variable: xr.DataArray | xr.Variable) -> bool:
    """Whether `plain_numbers` takes this variable."""
    return variable.dtype.kind in "biufm" or calendar_of_dates(variable) is not None


def plain_numbers(variable: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """The variable as real numbers with NaN gaps, and attributes that are true of those.

    Fill values and packing left in the attributes are applied, pint's units become an attribute,
    timedeltas become days, dates days since a New Year, and angles continuous. Series lie along
    `dim`. The result is lazy if the variable is, and is the variable itself if nothing needs doing.
    """
    variable = _decoded(variable, dim)
    return variable if dim is None else unwrapped(variable, dim)


def _decoded(variable: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    if not can_be_numbers(variable):
        raise TypeError(f"the data must be real numbers, not {variable.dtype}; {_remedy(variable)}")
    variable = without_pint(variable)
    if isinstance(variable.dtype, pd.api.extensions.ExtensionDtype):
        variable = variable.copy(deep=False, data=from_pandas(pd.Series(variable.data)))
    if variable.dtype == np.int64 and _counts_time(variable):  # as xarray writes NaT
        variable = variable.assign_attrs(nodata=STORED_NAT)
    kind, stored_duration = variable.dtype.kind, _is_stored_duration(variable)
    if kind == "b":
        kept = {key: v for key, v in variable.attrs.items() if key not in _OF_THE_QUANTITY}
        return variable.drop_attrs(deep=False).assign_attrs(kept, units="1")
    if kind in "iuf" and not storage_keys(variable.attrs) and not stored_duration:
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


_EPOCH = "1970-01-01"


def calendar_of_dates(variable: xr.DataArray | xr.Variable) -> str | None:
    """The calendar, if the values are date objects. A lazy variable is not read."""
    if variable.dtype.kind != "O":
        return "proleptic_gregorian" if variable.dtype.kind == "M" else None
    if counts_from_a_date(variable.encoding.get("units")):
        return str(variable.encoding.get("calendar", "standard"))
    values = () if variable.chunks else variable.to_numpy().flat
    first = next((each for each in values if pd.isna(each) is not True), None)
    return first.calendar if isinstance(first, cftime.datetime) else None


def as_days(variable: xr.DataArray, calendar: str) -> xr.DataArray:
    """Date objects as days since a New Year: that of their file's units, if it is known."""
    origin, stored = _EPOCH, variable.encoding.get("units")
    if counts_from_a_date(stored):
        origin = f"{max(TimeUnits.parse(str(stored)).month // 12, 1):04d}-01-01"
    units = f"days since {origin}"
    if variable.dtype.kind == "M":
        since_epoch = (variable.variable - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")
        days = since_epoch - np.datetime64(origin).astype(int)
    else:
        # xarray has no missing date in these calendars, and decodes a gap as the units' origin.
        filled = stored and {"_FillValue", "missing_value"} & variable.encoding.keys()
        gap = cftime.num2date(0, str(stored), calendar) if filled else None
        count = partial(_count, units=units, calendar=calendar, gap=gap)
        days = xr.apply_ufunc(count, variable.variable, dask="parallelized", output_dtypes=[float])
    return variable.copy(deep=False, data=days.data).assign_attrs(units=units, calendar=calendar)


def _count(dates: NDArray[Any], units: str, calendar: str, gap: object) -> NDArray[np.float64]:
    known = np.array([isinstance(d, cftime.datetime) and d != gap for d in dates.flat], bool)
    days = np.full(dates.size, np.nan)
    if known.any():
        days[known] = cftime.date2num(dates.ravel()[known], units, calendar)
    return days.reshape(dates.shape)
