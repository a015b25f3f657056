"""Decode the time coordinates of a dataset that was opened with ``decode_times=False``."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from msx.field.time.bounds import bounds_name
from msx.field.time.date_objects import date_encoding, to_dates
from msx.field.time.time_units import TimeUnits, counts_from_a_date, stated_calendar


def decode_times(dataset: xr.Dataset) -> xr.Dataset:
    """Turn coordinates in CF time units, and their bounds, into dates.

    Data variables stay numbers, so that a date of onset can be tested. So does a coordinate that
    cannot be decoded: whoever uses it as time is then told why.
    """
    decoded: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.coords.variables.items():
        if counts_from_a_date(variable.attrs.get("units")) and _are_numbers(variable):
            try:
                decoded = _decode(dataset, name) | decoded
            except ValueError:
                continue
    coords = {name: variable for name, variable in decoded.items() if name in dataset.coords}
    bounds = {name: variable for name, variable in decoded.items() if name not in coords}
    return dataset.assign_coords(coords).assign(bounds)


def _are_numbers(variable: xr.Variable) -> bool:
    if variable.dtype.kind not in "iuf" or variable.size == 0:
        return False
    return bool(np.all(np.abs(variable.values) < 1e30))


def _decode(dataset: xr.Dataset, name: Hashable) -> dict[Hashable, xr.Variable]:
    time = dataset.variables[name]
    units = TimeUnits.parse(time.attrs["units"])
    calendar = units.calendar_of(time.values, stated_calendar(time.attrs))
    days = {name: units.to_days(time.values, calendar)}
    bounds = bounds_name(dataset, name)
    if bounds is not None and _are_numbers(edges := dataset.variables[bounds].compute()):
        own = edges.attrs.get("units")
        edge_units = TimeUnits.parse(str(own)) if counts_from_a_date(own) else units
        days[bounds] = edge_units.to_days(edges.values, calendar)

    # All together, so that stamps and bounds get one type of date and one encoding.
    together = np.concatenate([np.ravel(values) for values in days.values()])
    dates = np.split(to_dates(together, calendar), [time.size])
    stale = ("units", "calendar", "calendar_type", "actual_range", "valid_min", "valid_max")
    decoded = {}
    for key, values in zip(days, dates, strict=False):
        old = dataset.variables[key]
        attrs = {label: value for label, value in old.attrs.items() if label not in stale}
        encoding = date_encoding(together, calendar)
        decoded[key] = xr.Variable(old.dims, values.reshape(old.shape), attrs, encoding)
    return decoded
