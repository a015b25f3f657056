"""Whether values are totals over their time step, and over how long."""

import re

import xarray as xr

from msx.field import units
from msx.field.time.stamps import has_time_name
from msx.field.time.time_axis import TimeAxis

_METHOD = re.compile(r"((?:[^\s:]+\s*:\s*)+)(\w+)(?:\s+within\s+(\w+))?")
_TIME = r"(s|sec|second|min|h|hr|hour|d|dy|day|week|mon?|month|a|y|yr|year)s?"
_LIKE_A_RATE = re.compile(rf"(/|\bper\b)\s*{_TIME}\b|\b{_TIME}(\^|\*\*)?-1", re.IGNORECASE)
_PERIODS = {
    "monthly": "month",
    "daily": "day",
    "weekday": "day",
    "weekly": "week",
    "hourly": "hour",
}


def totals_of(record: xr.DataArray, axis: TimeAxis) -> tuple[str, str | None] | None:
    """Such as ("monthly totals", "month"), from ``cell_methods``; None for other data.

    One value a year may be the total of a single month or season, so it is given no period.
    """
    if axis.yearly.aggregate == "sum":
        return ("seasonal totals", "season") if axis.months else ("annual totals", "year")
    text = re.sub(r"\([^)]*\)", "", str(record.attrs.get("cell_methods", "")))
    over_time = [
        (method.lower(), within)
        for names, method, within in _METHOD.findall(text)
        if any(n == str(axis.dim) or has_time_name(n) for n in names.replace(":", " ").split())
    ]
    if not over_time or units.integrated(units.stated(record.attrs)):  # a rate names its period
        return None
    if over_time[-1][0] not in ("sum", "accumulation"):
        return ("daily totals", "day") if ("sum", "days") in over_time else None
    frequency = axis.frequency
    if frequency is None or frequency.endswith(("yearly", "decadal")):
        return "totals", None
    return f"{frequency} totals", _PERIODS.get(frequency, f"{frequency} step")


def as_total(variable: xr.DataArray) -> tuple[xr.DataArray, float | None]:
    """The variable with the units of its total and, if it is a rate, the days in its unit."""
    given = units.stated(variable.attrs)
    if found := units.integrated(given):
        return variable.assign_attrs(units=found[0]), found[1]
    if _LIKE_A_RATE.search(given):
        raise ValueError(
            f"{given!r} looks like a rate, but cannot be integrated over time; set the `units` "
            "attribute as in 'mm day-1', or as in 'mm' if the values are to be added up"
        )
    return variable, None
