"""The time coordinate for results: in the user's own terms, and fit to be written."""

from __future__ import annotations

import numpy as np
import xarray as xr

from msx.field.time.calendar import from_dates
from msx.field.time.lattice import MonthLattice
from msx.field.time.reading import dates_like
from msx.field.time.stamps import Stamps
from msx.field.time.steps import Steps
from msx.field.time.time_units import counts_from_a_date, date_encoding

#: Attributes that name variables which results do not carry, or that describe stored values.
_STALE = (
    *("bounds", "climatology", "_FillValue", "missing_value", "actual_range"),
    *("valid_range", "valid_min", "valid_max"),
)


def step_coordinate(steps: Steps) -> xr.Variable | None:
    """The record's own stamps in ascending order, with stamps made up for the gaps."""
    stamps = steps.stamps
    if stamps is None:
        return None
    values = stamps.values[steps.order]
    if steps.size > values.size:
        filled = _stamps_for_all_slots(steps, stamps)
        filled[steps.slots] = values
        values = filled
    attrs = {key: value for key, value in stamps.variable.attrs.items() if key not in _STALE}
    return _writable(xr.Variable([steps.dim], values, attrs))


def _stamps_for_all_slots(steps: Steps, stamps: Stamps) -> np.ndarray:
    every, values = np.arange(steps.size), stamps.values[steps.order]
    reading, lattice = stamps.reading, steps.lattice
    if reading is None or reading.from_days is None or lattice is None:
        new = np.interp(every, steps.slots, values.astype(np.float64))
        new = np.round(new) if values.dtype.kind == "m" else new
    else:
        # A new stamp takes the place in its period that the last real stamp has in its own.
        earlier = np.searchsorted(steps.slots, every, side="right") - 1
        days, slots = stamps.numbers[steps.order][earlier], steps.slots[earlier]
        moved = days + lattice.starts(every) - lattice.starts(slots)
        if isinstance(lattice, MonthLattice):
            calendar = lattice.calendar
            month, offset = calendar.split(days)
            target = month + lattice.months * (every - slots)
            from_end = days + calendar.month_start(target + 1) - calendar.month_start(month + 1)
            moved = np.where(offset > 23, from_end, calendar.join(target, offset))
        new = reading.from_days(moved)
    if values.dtype.kind in "iu" and np.abs(new - np.round(new)).max() < 1e-3:
        return np.round(new).astype(values.dtype)
    return new if values.dtype.kind in "iu" else new.astype(values.dtype)


def year_coordinate(steps: Steps, years: np.ndarray) -> xr.Variable:
    """1 January of each year if the record has dates or CF numbers; else the years themselves."""
    stamps = steps.stamps
    assert stamps is not None and stamps.reading is not None
    if stamps.values.dtype.kind in "MO":
        calendar = from_dates(stamps.values[:1])[1]
        values = dates_like(stamps.values, calendar.join(12 * years, 0), calendar)
    elif counts_from_a_date(stamps.variable.attrs.get("units")):
        values = stamps.reading.calendar.to_dates(stamps.reading.calendar.join(12 * years, 0))
    else:
        return _writable(xr.Variable([steps.dim], years, {"long_name": "year"}))
    return _writable(xr.Variable([steps.dim], values))


def _writable(variable: xr.Variable) -> xr.Variable:
    """Set an encoding without what CF 1.8 bars from a coordinate: int64 and a fill value."""
    values = variable.values
    variable.encoding = {"_FillValue": None}
    if values.dtype.kind in "MO":
        variable.encoding = date_encoding(*from_dates(values))
        kept = {key: v for key, v in variable.attrs.items() if key not in ("units", "calendar")}
        variable.attrs = {"standard_name": "time", "axis": "T"} | kept
    elif values.dtype.kind in "ium":
        small = values.dtype.kind != "m" and np.abs(values).max() < 2**31
        variable.encoding["dtype"] = np.dtype(np.int32 if small else np.float64)
    if not {"long_name", "standard_name"} & variable.attrs.keys():
        variable.attrs["long_name"] = str(variable.dims[0])
    return variable
