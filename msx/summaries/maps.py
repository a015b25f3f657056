"""A result taken apart: the maps of each variable, in each season and group."""

import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from msx.cf import units
from msx.cf.areas import Areas, cell_areas
from msx.cf.assumptions import warn_of
from msx.cf.roles import Roles
from msx.field.by_season import SEASON, has_seasons
from msx.methods.breaks.break_test import BREAK
from msx.methods.common.direction import Direction
from msx.methods.common.status import Status
from msx.summaries.words import MOST_ROWS

_CALL = re.compile(r"msx \S+: (?:mstrend\.)?(\w+)\(")
#: The results along time, windows, lags or pairs. Only those of a single series are read.
_LARGE: tuple[str, ...] = (
    *("trend", "lower", "upper", "increasing", "decreasing", "z", "ar_coef", "linkage"),
    *("pair_statistic", "pair_p_value", "pair_significant"),
    *("interval_start", "interval_end", "interval_direction"),
)


def method_of(result: xr.Dataset) -> str | None:
    """The method that made a result. A comparison with a reference is "reference"."""
    calls = _CALL.findall(str(result.attrs.get("history", "")))
    if not calls:
        return None
    return "reference" if calls[-1] == "compare" and "msx_reference" in result.attrs else calls[-1]


def variables_in(result: xr.Dataset) -> list[str]:
    """The input variables that a result covers. That of a DataArray has no name."""
    names = map(str, result.data_vars)
    found = [name[:-7] for name in names if name == "status" or name.endswith("_status")]
    if method_of(result) in ("compare", "cluster"):
        of_series = {_label(name, "series") for name in found}
        return [name for name in found if name not in of_series]
    return found


def _label(variable: str, name: str) -> str:
    return f"{variable}_{name}" if variable else name


def condensed(result: xr.Dataset) -> xr.Dataset:
    """What a summary reads of a result, lazily: each method's verdict as maps, and the grid."""
    method, result = method_of(result), result.copy()
    for name in [str(k) for k in result if method == "fdr" and str(k).endswith("p_adjusted")]:
        untested = result[name].isnull()
        result[name.removesuffix("p_adjusted") + "status"] = xr.where(
            untested, Status.NO_DATA, Status.TESTED
        )
    result = with_largest_break(result)
    own: dict[Hashable, xr.Variable] = {}
    unread = []
    for variable in variables_in(result):
        maps = Maps(result, variable)
        status = maps.variable("status")
        if method in ("periods", "windows", "rates"):
            own[_label(variable, "verdict")] = _verdict(maps, status)
        if status.size > (status.sizes.get(SEASON, 1) if has_seasons(result) else 1):
            large = (*_LARGE, "direction") if method == "windows" else _LARGE
            if method == "rates" and maps.variable("slope").size > MOST_ROWS * status.size:
                large = (*large, "slope", "slope_lower", "slope_upper", "significant", "agreement")
            unread += [_label(variable, name) for name in large if name in maps]
    own |= {name: xr.Variable((), np.nan, result.variables[name].attrs) for name in unread}
    return result.assign(own)


def with_largest_break(result: xr.Dataset) -> xr.Dataset:
    """Several breaks move to the names ``every_break_...``, and the largest takes their place."""
    own: dict[Hashable, xr.Variable] = {}
    for name in (str(k) for k, v in result.data_vars.variables.items() if BREAK in v.dims):
        stem, _, end = name.rpartition("break_")
        if (size := result.variables.get(f"{stem}break_size")) is not None and not stem.endswith(
            "every_"
        ):
            each = own[f"{stem}every_break_{end}"] = result.variables[name]
            size = abs(size).fillna(-1)
            largest = size == size.max(BREAK)
            own[name] = each.where(largest).fillna(np.inf).min(BREAK)
            own[name] = own[name].where(own[name] < np.inf)
            own[name].attrs = each.attrs
    return result.assign(own)


def _verdict(maps: "Maps", status: xr.Variable) -> xr.Variable:
    """Each cell's direction over all of its steps, windows or periods."""
    if maps.method == "periods":
        found = [maps.variable(name) == 1 for name in ("increasing", "decreasing")]
        found.append(xr.zeros_like(status, bool))
    elif maps.method == "rates":
        found = [maps.variable("slope_lower") > 0, maps.variable("slope_upper") < 0]
        found.append(xr.zeros_like(status, bool))
    else:
        codes = Direction.INCREASE, Direction.DECREASE, Direction.UNPROVEN_SIGN
        found = [maps.variable("direction") == code for code in codes]
    up, down, unproven = (
        each.any([d for d in each.dims if d not in status.dims]) for each in found
    )
    return (
        (up & down) * int(Direction.BOTH)
        + (up & ~down) * int(Direction.INCREASE)
        + (down & ~up) * int(Direction.DECREASE)
        + (unproven & ~up & ~down) * int(Direction.UNPROVEN_SIGN)
    )


def split(result: xr.Dataset, group: str) -> Iterator["Maps"]:
    """The maps of each variable in each season."""
    seasons: Mapping[str, xr.Dataset] = {"": result}
    if has_seasons(result):
        along = result if SEASON in result.dims else None
        seasons = {
            str(name): result if along is None else along.isel({SEASON: at})
            for at, name in enumerate(result[SEASON].to_numpy().ravel())
        }
    roles = {season: Roles(own) for season, own in seasons.items()}
    for variable in variables_in(result):
        for season, own in seasons.items():
            yield Maps(own, variable, season, group, roles[season])


@dataclass(frozen=True, eq=False)
class Maps:
    """The results for one input variable. Cells that were masked afterwards count nowhere."""

    result: xr.Dataset
    name: str
    season: str = ""
    group: str = ""
    roles: Roles | None = None  # those of the result, where several variables share them

    def __contains__(self, name: str) -> bool:
        return _label(self.name, name) in self.result.data_vars

    def __getitem__(self, name: str) -> np.ndarray:
        """The values, with the cells' dimensions first."""
        return self.variable(name).transpose(*self.variable("status").dims, ...).to_numpy()

    def variable(self, name: str) -> xr.Variable:
        """One result."""
        if name not in self:
            raise ValueError(
                f"the result lacks {_label(self.name, name)!r}; pass it with all of its variables"
            )
        return self.result.variables[_label(self.name, name)]

    def option(self, name: str, default: Any = None) -> Any:
        """An option as it took effect, in this season."""
        value = self.result.attrs.get(f"msx_{name}", default)
        if self.season and isinstance(value, str):
            own = re.search(rf"(?:^|; ){re.escape(self.season)}: (.*?)(?=; \S+: |$)", value)
            return own[1] if own else value
        return value

    def amount(self, name: str, value: float) -> str:
        """A value of one result, with its units."""
        return f"{value:.3g} {units.shown(self.variable(name).attrs)}".rstrip()

    def median(self, name: str) -> float:
        """Over the tested cells."""
        return float(np.median(self[name][self.tested]))

    def where(self, name: str) -> np.ndarray:
        """The tested cells in which a result is true."""
        return (self[name] == 1) & self.tested

    @cached_property
    def method(self) -> str | None:
        """The name of the method that made the result."""
        return method_of(self.result)

    @property
    def title(self) -> str:
        """The group, the variable and the season."""
        path = f"{self.group.rstrip('/')}/{self.name}" if self.group else self.name
        return ", ".join(filter(None, [path, self.season]))

    @property
    def noun(self) -> str:
        """The word for what was tested: a cell, or a set of series."""
        return "set" if self.method in ("compare", "cluster") else "cell"

    @cached_property
    def tested(self) -> np.ndarray:
        """The cells that have a verdict."""
        return np.asarray(self["status"] == Status.TESTED)

    @property
    def n_tested(self) -> int:
        """The number of cells that were tested."""
        return int(np.count_nonzero(self.tested))

    @property
    def n_cells(self) -> int:
        """The number of cells, whether tested or not."""
        return int(np.count_nonzero(~np.isnan(self["status"])))

    @property
    def is_single(self) -> bool:
        """Whether there is one series, or one set of them."""
        return self.tested.size == 1

    @cached_property
    def areas(self) -> Areas | None:
        """The areas of the cells, if they are known."""
        cells = self.variable("p_adjusted" if self.method == "fdr" else "status")
        areas = cell_areas(self.roles or Roles(self.result), cells, self.tested)
        warn_of(areas.assumptions if areas else ())
        return areas
