"""The periods of a result of ``rates``: their places, their names, and a few to show."""

import re
from collections.abc import Hashable
from math import ceil

import numpy as np
import xarray as xr

from msx.methods.common.status import Status
from msx.methods.rates.rate_options import MOST_STARTS
from msx.methods.rates.rates import END, PERIOD, START
from msx.plot import style
from msx.plot.results import level
from msx.summaries.decades import rate_scale
from msx.summaries.words import span

RESULTS = ("slope", "slope_lower", "slope_upper", "significant", "status")
MOST_PERIODS = 12
TOO_FEW = "too few values"

Place = dict[Hashable, int]


def period_dims(found: xr.Dataset) -> list[Hashable]:
    """The dimensions along which the periods lie."""
    return [dim for dim in found.slope.dims if dim not in found.status.dims]


def is_triangle(found: xr.Dataset) -> bool:
    """Whether it has several starts, and several ends for each."""
    return min(found.sizes.get(START, 0), found.sizes.get(END, 0)) > 1


def is_running(found: xr.Dataset) -> bool:
    """Whether it has several periods that came from ``running=``."""
    return "msx_running" in found.attrs and found.sizes.get(PERIOD, 0) > 1


def allowance(found: xr.Dataset) -> str:
    """The periods that the intervals hold for."""
    if str(found.attrs.get("msx_simultaneous")) == "True":
        return "simultaneous over all periods"
    return "not simultaneous"


def significance(found: xr.Dataset) -> str:
    """The legend's words for a significant period."""
    return f"{level(found)}, {allowance(found)}"


def confidence(found: xr.Dataset) -> str:
    """The legend's words for an interval."""
    return f"{100 * (1 - found.attrs.get('msx_alpha', 0.05)):g}% interval, {allowance(found)}"


def own_periods(found: xr.Dataset) -> xr.Dataset:
    """One season's result, without the periods that only the other seasons have."""
    if PERIOD in found.dims:
        return found.isel({PERIOD: found[START].notnull().to_numpy()})
    years = "season_period" in found.coords and re.fullmatch(
        r"(-?\d+) to (-?\d+)", str(found.season_period.item())
    )
    if not years:
        return found
    first, last = map(int, years.groups())
    spacing = ceil((last - first + 1) / MOST_STARTS)
    own = {START: range(first, last + 1, spacing), END: range(last, first - 1, -spacing)}
    return found.isel({k: np.isin(found[k] // 1, v) for k, v in own.items() if k in found.dims})


def places_of(found: xr.Dataset) -> list[Place]:
    """Where each period lies."""
    proper = found[START] < found[END]
    if not proper.any():
        raise ValueError("the result has no period; select an end that comes after its start")
    return [dict(zip(proper.dims, at, strict=True)) for at in np.argwhere(proper.to_numpy())]


def a_few(found: xr.Dataset) -> tuple[list[Place], str]:
    """The periods that an overview shows, and words for them if they are not all.

    They are chosen by their dates alone, so no rate is read and none is picked for its size.
    """
    if is_triangle(found):
        starts, ends = found[START].to_numpy(), found[END].to_numpy()
        middle, whole = (starts[0] + ends[-1]) / 2, dict[Hashable, int]({START: 0, END: -1})
        early, late = int((starts <= middle).sum()), int((ends > middle).sum())
        if min(early, late) < found.attrs["msx_min_length"] or not (ends[0] <= middle < starts[-1]):
            return [whole], "the longest"
        halves = [whole | {END: -late - 1}, whole | {START: early}]
        return [whole, *halves], "the longest and its two halves"
    places = places_of(found)
    if is_running(found) and len(places) > 3:
        return [places[0], places[len(places) // 2], places[-1]], "the first, middle and last"
    return places[:MOST_PERIODS], f"the first {MOST_PERIODS}" * (len(places) > MOST_PERIODS)


def name_of(found: xr.Dataset, place: Place) -> str:
    """The first and last time of a period."""
    first, last = (float(found[k].isel(place, missing_dims="ignore")) for k in (START, END))
    if re.match(r"-?\d+-\d\d to ", str(found.attrs.get("msx_period"))):
        return " to ".join(style.month_name(round(12 * each)) for each in (first, last))
    return span(first, last)


def one_period(found: xr.Dataset, place: Place) -> xr.Dataset:
    """The result of one period, which takes the record's place in titles. It stays lazy."""
    name = name_of(found, place)
    if rate_scale(found) == 1:
        name = f"{found.attrs.get('msx_dim', 'step')} {name}"
    one = _with_status(found.isel(place)).assign_attrs(msx_period=name)
    return one.assign_coords(season_period=name) if "season_period" in one.coords else one


def side_by_side(found: xr.Dataset) -> xr.Dataset:
    """One series' periods along one dimension, which is labelled with their names."""
    places = places_of(found)
    names = xr.DataArray([name_of(found, place) for place in places], dims=PERIOD)
    each = [_with_status(found.isel(place, drop=True)) for place in places]
    return xr.concat(each, names, coords="minimal", compat="override")


def _with_status(one: xr.Dataset) -> xr.Dataset:
    """A cell that has no interval in this period counts as not tested."""
    lacking = (one.status == Status.TESTED) & one.slope_lower.isnull()
    return one.assign(status=one.status.where(~lacking, int(Status.TOO_FEW_VALUES)))
