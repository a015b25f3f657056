"""What a value is of its time step (a total, a mean or a rate), and so how it is summed."""

import re
from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.assumptions import Assumption, Assumptions, warn_in_task
from msx.cf.criteria import has_name
from msx.cf.time_units import days_in
from msx.field.chunks.rechunking import bounded

_METHOD = re.compile(r"((?:[^\s:]+\s*:\s*)+)(\w+)(?:\s+within\s+(\w+))?")
_TOTALS = ("sum", "accumulation", "accumulated", "total")
_TIME = r"(s|sec|second|min|h|hr|hour|d|dy|day|week|mon?|month|a|y|yr|year)s?"
_LIKE_A_RATE = re.compile(rf"(/|\bper\b)\s*{_TIME}\b|\b{_TIME}(\^|\*\*)?-1", re.IGNORECASE)
#: Attributes other than ``cell_methods`` that call the values means.
_SAYING_MEAN = ("long_name", "GRIB_stepType", "time_op", "statistic", "description")
_MEAN = re.compile(r"\b(means?\b|average|avg)", re.IGNORECASE)
_PERIODS = {
    "monthly": "month",
    "daily": "day",
    "weekday": "day",
    "weekly": "week",
    "hourly": "hour",
}


class OverTime(NamedTuple):
    """What the attributes declare of the values."""

    #: The last statistic that was taken over time, such as "mean" or "sum"; or empty.
    statistic: str = ""
    #: If that was taken of totals, their period, such as "day".
    of_totals_per: str = ""


def over_time(variable: xr.DataArray, dim: Hashable) -> OverTime:
    """Read ``cell_methods`` or, without them, GRIB's type of step."""
    text = re.sub(r"\([^)]*\)", "", str(variable.attrs.get("cell_methods", "")))
    methods = [
        ("sum" if method.lower() in _TOTALS else method.lower(), within.lower().removesuffix("s"))
        for names, method, within in _METHOD.findall(text)
        if any(n == str(dim) or has_name("time", n) for n in names.replace(":", " ").split())
    ]
    if not methods:
        # "avgad" is an average of daily accumulations, as in ERA5's monthly means. Whoever has
        # changed their units may also have multiplied them by the days.
        attrs = variable.attrs
        as_issued = attrs.get("GRIB_units", attrs.get("units")) == attrs.get("units")
        daily = as_issued and attrs.get("GRIB_stepType") == "avgad"
        return OverTime("mean", "day") if daily else OverTime()
    periods = [within for method, within in methods[:-1] if method == "sum" and days_in(within)]
    last = methods[-1][0]
    return OverTime(last, periods[-1] if periods and last == "mean" else "")


def totals_of(
    variable: xr.DataArray, dim: Hashable, frequency: str | None
) -> tuple[str, str | None] | None:
    """Such as ("monthly totals", "month") if the values are totals or their means; else None.

    One value a year may be the total of a single month or season, so it is given no period.
    """
    statistic, period = over_time(variable, dim)
    if units.integrated(units.stated(variable.attrs)):  # a rate names its own period
        return None
    if period:
        return f"{'daily' if period == 'day' else period + 'ly'} totals", period
    if statistic != "sum":
        return None
    if frequency is None or frequency.endswith(("yearly", "decadal")):
        return "totals", None
    return f"{frequency} totals", _PERIODS.get(frequency, f"{frequency} step")


class Summand(NamedTuple):
    """A variable that is to be summed over time."""

    #: With the units of its total.
    variable: xr.DataArray
    #: If it is a rate, the days in its unit of time. An amount is added up as it is.
    rate_per: float | None = None
    assumptions: Assumptions = ()


def as_summand(variable: xr.DataArray, dim: Hashable, frequency: str, days: float) -> Summand:
    """How to sum a variable whose steps are of this `frequency`, and about so many `days` long."""
    given, (statistic, period) = units.stated(variable.attrs), over_time(variable, dim)
    name = "the data" if variable.name is None else repr(variable.name)
    if variable.dtype.kind == "b":  # the sum counts steps
        return Summand(variable.assign_attrs(units=_PERIODS.get(frequency, "1")))
    if rate := units.integrated(given):
        if not np.isclose(rate[1], days, rtol=0.1):
            variable = _checked_for_counts(variable, dim, name, np.ceil(1.02 * days))
        return Summand(variable.assign_attrs(units=rate[0]), rate[1])
    if _LIKE_A_RATE.search(given):
        raise ValueError(
            f"{given!r} looks like a rate, but cannot be integrated over time; set the data's "
            "`units` attribute to, say, 'mm day-1', or to 'mm' if the values are to be added up"
        )
    if statistic == "sum":
        return Summand(variable)
    if period:
        per = days_in(period)
        if np.isclose(per, days, rtol=0.1):
            return Summand(variable)
        return Summand(variable, per, (Assumption(f"{name} is a mean of totals per {period}"),))

    text = f"each value of {name} is the total of its {frequency} step"
    settle = "or set `cell_methods` to 'time: sum' to confirm it"
    is_mean = statistic == "mean" or any(
        _MEAN.search(str(variable.attrs.get(key, ""))) for key in _SAYING_MEAN
    )
    remedy = ""
    if is_mean and _PERIODS.get(frequency) != "day":  # the mean of one day's total is that total
        text += ", though its attributes call it a mean"
        remedy = (
            "if it is a mean of daily totals, set the data's `units` attribute to "
            f"'{given or 1} day-1', {settle}"
        )
    elif given and not units.is_amount(given):
        text += f", as its units {given!r} are not known as a rate"
        remedy = f"if they are one, set the data's `units` attribute to, say, 'm3 s-1', {settle}"
    return Summand(variable, None, (Assumption(text, remedy),))


def _checked_for_counts(
    variable: xr.DataArray, dim: Hashable, name: str, most: float
) -> xr.DataArray:
    """Warn, when the values are read, of a count that has kept the units of what was counted."""
    doubt = Assumption(
        f"{name} is a rate in {units.stated(variable.attrs)!r}, though it holds only small whole "
        "numbers",
        "if it counts the steps beyond a threshold, set the data's `units` attribute to '1'",
    )
    check = partial(_warn_of_counts, doubt=doubt, most=most)
    if not variable.chunks:
        check(variable.to_numpy())
        return variable
    variable = bounded(variable, dim)
    return variable.copy(deep=False, data=variable.data.map_blocks(check, meta=variable.data))


def _warn_of_counts(values: NDArray[Any], doubt: Assumption, most: float) -> NDArray[Any]:
    def are_counts(some: NDArray[Any]) -> bool:
        return not ((some < 0) | (some > most) | (some > np.floor(some))).any()

    if are_counts(values.flat[::1009]) and are_counts(values) and (values > 0).any():
        warn_in_task(doubt)
    return values
