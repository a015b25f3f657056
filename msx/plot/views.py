"""What each method's result has to show, as maps with a title."""

import re
import warnings
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from msx.cf.description import describe
from msx.cf.metadata import long_name_of
from msx.methods.common.direction import SIDES
from msx.methods.common.status import Status
from msx.plot import periods, style
from msx.plot.results import described, level, period_of, pick, variables_with
from msx.summaries.decades import as_rate
from msx.summaries.maps import with_largest_break

_TIMES = [f"{way}_{edge}" for way in SIDES for edge in ("start", "end", "by")]
_EVERY_BREAK = ["every_break_size", "every_break_time"]
_READ = {  # the results that a picture needs, and those that it uses if they are there
    "test": (("slope", "significant", "direction", "p_value", "status"), _TIMES),
    "slope": (
        ("slope", "slope_lower", "slope_upper", "intercept", "significant", "status"),
        ["mean"],
    ),
    "rates": (periods.RESULTS, []),
    "breaks": (("break_size", "break_time", "significant", "status"), _EVERY_BREAK),
    "band": (("trend", "lower", "upper", "status"), []),
}
METHODS = (*_READ, "detrend")


class View(NamedTuple):
    """One map."""

    title: str
    values: xr.DataArray
    #: Signed values are dotted where significant. Directions are the codes of ``direction``.
    kind: Literal["signed", "sizes", "times", "directions"]
    #: What it means that a tested cell has no value.
    nothing: str = ""
    #: What it means that a cell is grey.
    untested: str = "not tested"
    #: The lower and upper ends of the values' intervals, if a chart is to show them.
    bounds: tuple[xr.DataArray, ...] = ()
    #: Whether a value is worth showing where the cell was not tested.
    stands_alone: bool = False
    #: The cells that have a significant change, but no date for it.
    undated: xr.DataArray | None = None
    #: That of the colour bar, if the values' own name and units will not do.
    label: str = ""


def readings(result: xr.Dataset, method: str) -> list[xr.Dataset]:
    """For each input variable, what its views need, under bare names."""
    dim = result.attrs.get("msx_dim")
    if method == "detrend":
        found = []
        for name, each in describe(result, dim).data.items():
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty cells
                spread = each.std(dim).compute()
            spread.attrs = each.attrs | {"long_name": "standard deviation"}
            status = xr.where(spread.isnull(), Status.NO_DATA, Status.TESTED)
            attrs = result.attrs | {"variable": str(name), "label": long_name_of(each)}
            found.append(xr.Dataset({"spread": spread, "status": status}, attrs=attrs))
        return found
    needed, optional = _READ[method]
    result = with_largest_break(result)
    found = [
        pick(result, name, method, needed, [*optional, "field_significant"])
        for name in variables_with(result, needed, method)
    ]
    return [_at_the_ends(each, str(dim)) for each in found] if method == "band" else found


def _at_the_ends(band: xr.Dataset, dim: str) -> xr.Dataset:
    first, last = (band.isel({dim: at}, drop=True) for at in (0, -1))
    change, margin = last.trend - first.trend, (last.upper - last.lower) / 2
    return last[["status"]].assign(
        change=change.assign_attrs(band.trend.attrs, long_name="change of the trend"),
        margin=margin.assign_attrs(band.trend.attrs, long_name="half-width of the band"),
    )


def views_of(found: xr.Dataset, method: str) -> list[View]:
    """The views of one of the `readings`, with the most informative first."""
    confidence = f"{100 * (1 - found.attrs.get('msx_alpha', 0.05)):g}%"
    match method:
        case "test":
            rising, falling = (int((found.direction == side).sum()) for side in SIDES.values())
            way = "decrease" if falling > rising else "increase"
            dated = [time_view(found, way)] if f"{way}_end" in found else []
            return [rate_view(found), direction_view(found), *dated]
        case "slope":
            margin = (found.slope_upper - found.slope_lower) / 2
            margin = margin.assign_attrs(found.slope.attrs, long_name="half-width of the interval")
            title = f"Margin of error at {confidence}"
            return [rate_view(found), View(title, as_rate(margin, found), "sizes")]
        case "rates":
            return [period_view(found)]
        case "breaks":
            size, what = found.break_size, "jump"
            if found.attrs.get("msx_deriv"):
                size, what = as_rate(size, found), "change of slope"
            time = found.break_time.where(found.significant == 1)
            time = time.assign_attrs(found.break_time.attrs)
            return [
                View(f"Size of the largest {what}", size, "signed"),
                View(f"Last step before the {what}", time, "times", f"not {level(found)}"),
            ]
        case "band":
            short = "no band at an end"
            return [
                View("Change from the first step to the last", found.change, "signed", short),
                View(f"{confidence} margin at the last step", found.margin, "sizes", short),
            ]
    return [View("Spread once the trend is taken out", found.spread, "sizes")]


def rate_view(found: xr.Dataset) -> View:
    """The map of the slope."""
    return View("Rate of change", as_rate(found.slope, found), "signed", stands_alone=True)


def period_view(found: xr.Dataset) -> View:
    """The slope of a period, with its interval."""
    bounds = as_rate(found.slope_lower, found), as_rate(found.slope_upper, found)
    return rate_view(found)._replace(untested=f"not tested, or {periods.TOO_FEW}", bounds=bounds)


def direction_view(found: xr.Dataset) -> View:
    """The map of the direction."""
    return View(f"What is {level(found)}", found.direction, "directions")


def time_view(found: xr.Dataset, way: str) -> View:
    """The end of the earliest interval; in a file that lacks it, of the last, which holds too."""
    word = style.direction_names(found.direction)[SIDES[way]]
    time = found[f"{way}_by" if f"{way}_by" in found else f"{way}_end"]
    noun = "year" if time.attrs.get("units") == "year" else "time"
    title, label, nothing = (
        f"{word.capitalize()}: when",
        f"{noun} by which it was {word}",
        f"not {word}",
    )
    if word == way:
        done = "risen" if way == "increase" else "fallen"
        title, nothing = f"When the trend had {done}", f"no significant {word}"
        label = f"{noun} by which it had {done}"
    if noun == "time":
        label = described(time.assign_attrs(long_name=label))
    # It takes the whole record to show such a change, so the last step is no date for it.
    undated = time > _end_of_record(found)
    return View(title, time.where(~undated), "times", nothing, undated=undated, label=label)


def _end_of_record(found: xr.Dataset) -> float:
    """A time just before the record's last step, or infinity if the result does not say it."""
    time = r"(-?\d[\d.]*(?:e[-+]\d+)?)(?:-(\d+))?(?:-(\d+))?(?:[ T][\d:]+)?"
    if (ends := re.search(rf"(?<!\S){time} to {time}", period_of(found))) is None:
        return np.inf
    first, last = (
        float(year) + (float(month or 1) - 1) / 12 + (float(day or 1) - 1) / 365
        for year, month, day in (ends.groups()[:3], ends.groups()[3:])
    )
    return last - 1e-3 * abs(last - first)
