"""Make sure that two files hold the same cells, and put them in the same order."""

import re
from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from msx.cf.criteria import HORIZONTAL, role_of
from msx.cf.grids import plain_labels, same_values
from msx.cf.projections import unlike_mapping
from msx.cf.roles import Roles, declares_time, links
from msx.time.errors import STACK

_SPELLINGS = {
    r"deg.*|\N{DEGREE SIGN}.*": "degrees",
    r"m|met(er|re)s?( .*)?|m (a\.?[sg]\.?l|above).*": "m",
    r"km|kilomet(er|re)s?": "km",
    r"cm|centimet(er|re)s?": "cm",
    r"pa|pascals?": "Pa",
    r"hpa|hectopascals?|mb|mbar|millibars?": "hPa",
    r"1|-|none|n/a|unitless|dimensionless|level|layer|index": "",
}


class Part(NamedTuple):
    """One file, or several already joined."""

    name: str
    data: xr.Dataset


class Grid:
    """The cells of one part, to which others are matched.

    `time` is the dimension along which they follow it, or None if they stand beside it. With
    `of_members`, they are other members of an ensemble, each with its own steps along `time`.
    """

    def __init__(self, part: Part, time: Hashable | None, of_members: bool = False) -> None:
        self.part, self.time, self.of_members = part, time, of_members
        self.locators = _locators(part.data, time, ())

    def matched(self, other: Part) -> Part:
        """`other` with its cells in this grid's order, or a ValueError if they are other cells."""
        self._check_sizes(other)
        theirs = _locators(other.data, self.time, self.locators)
        shared = [name for name in self.locators if name in theirs]
        counters = [name for name in shared if _counts(name, self.locators[name], theirs[name])]
        telling = [name for name in shared if name not in counters]
        located = {dim for name in telling if theirs[name].ndim > 1 for dim in theirs[name].dims}
        orders: dict[Hashable, np.ndarray] = {}
        for dim in other.data.dims:
            labels = [k for k in telling if theirs[k].dims == self.locators[k].dims == (dim,)]
            order = _order([self.locators[k] for k in labels], [theirs[k] for k in labels])
            if order is not None:
                located.add(dim)
                orders |= {dim: order} if np.any(np.diff(order) != 1) else {}
        theirs = {k: v.isel(orders, missing_dims="ignore") for k, v in theirs.items()}
        for name in telling:
            if fault := _difference(self.locators[name], theirs[name]):
                raise self._misfit(other, name, fault)
        if orders:
            numbers = {name: other.data.variables[name] for name in counters}
            other = Part(other.name, other.data.isel(orders).assign_coords(numbers))
        if unlike := unlike_mapping(Roles(self.part.data), Roles(other.data)):
            raise self._misfit(other, *unlike)
        self._check_the_rest(other, located, shared)
        self.locators = theirs | self.locators  # the next file must agree with this one too
        return other

    def _check_sizes(self, other: Part) -> None:
        mine, theirs = self.part.data, other.data.sizes
        used = {dim for v in mine.data_vars.values() if v.dtype.kind in "biufm" for dim in v.dims}
        for dim, size in mine.sizes.items():
            matters = dim != self.time and (dim in used or dim in mine.coords)
            if matters and theirs.get(dim, size) != size:
                raise self._misfit(other, dim, f"{size} against {theirs[dim]} long")

    def _check_the_rest(self, other: Part, located: set[Hashable], done: list[Hashable]) -> None:
        """Compare the variables without time, in case one of them is what identifies the cells."""
        mine, theirs = self.part.data, other.data.variables
        roles = Roles(mine)
        cells = {dim for name in roles.series for dim in mine.variables[name].dims}
        cells -= {self.time, *roles.time_dims}
        for name, variable in mine.variables.items():
            dims = set(variable.dims)
            unchecked = name in theirs and name not in done and dims <= cells and dims - located
            if unchecked and not same_values(variable, theirs[name]):
                raise ValueError(
                    f"{self.part.name} and {other.name} differ in {name!r}, and no coordinate "
                    "shows that their cells are the same; bring them to one grid or, if they "
                    f"are on one, remove {name!r} from the files"
                )

    def _misfit(self, other: Part, name: Hashable, fault: str) -> ValueError:
        where = f"{self.part.name} and {other.name} differ in {name!r} ({fault})"
        if name in self.locators and not self.locators[name].ndim and not self.of_members:
            return ValueError(f"{where}; bring them to one grid or, {STACK}")
        also = " and one time axis" if self.time is None else ""
        return ValueError(f"{where}; bring them to one grid{also}, or use them one at a time")


def _order(mine: list[xr.Variable], theirs: list[xr.Variable]) -> np.ndarray | None:
    """The positions that would put their labels in my order; None if two cells share them all."""
    ranks = [[_ranks(label) for label in side] for side in (mine, theirs)]
    if not mine or len(set(zip(*ranks[0], strict=True))) < mine[0].size:
        return None
    if all(map(same_values, mine, theirs)):
        return np.arange(mine[0].size)
    return np.lexsort(ranks[1])[np.argsort(np.lexsort(ranks[0]))]


def _ranks(variable: xr.Variable) -> np.ndarray:
    """Each value's rank. Floats are rounded alike, whether or not a file has done so."""
    values = plain_labels(variable)
    if values.dtype.kind == "f" and not np.array_equal(values, np.round(values), equal_nan=True):
        values = values.astype(np.float32)
    sortable = values.astype(str) if values.dtype == object else values
    return np.unique(sortable, return_inverse=True)[1]


def _locators(
    data: xr.Dataset, time: Hashable | None, known: Collection[Hashable]
) -> dict[Hashable, xr.Variable]:
    """The variables that say where the cells are, in memory. `known` ones do so in another file."""
    roles = Roles(data)
    times = {time, *roles.time_dims}
    known = {*known, *roles.linked("formula_terms")}
    passed_over = roles.grid_mappings | roles.linked("bounds") | roles.series
    found: dict[Hashable, xr.Variable] = {}
    for name, variable in data.variables.items():
        variable = variable.to_base_variable()
        if variable.ndim == 0 and (time is None or declares_time(variable)):
            continue  # these rightly differ: heights between variables, and dates between files
        if time in variable.dims:
            # WRF and joined files repeat the grid at every step. A moving platform does not.
            if variable.ndim > 1 and variable.size and _is_repeated_label(roles, name):
                first, last = (variable.isel({time: end}).compute() for end in (0, -1))
                found |= {name: first} if same_values(first, last) else {}
        elif name not in passed_over and (
            name in data.coords
            or (not times & set(variable.dims) and (name in known or _locates(roles, name)))
        ):
            found[name] = variable.compute()
    for variable in list(found.values()):
        for name in links(variable, "bounds"):
            edges = data.variables.get(name)
            if edges is not None and edges.ndim and not times & set(edges.dims):
                dims = (*edges.dims[:-1], "<edge>")  # each file names and orders them as it likes
                found[name] = xr.Variable(dims, np.sort(edges.values))
    return found


def _locates(roles: Roles, name: Hashable) -> bool:
    # A map of the terrain is no level.
    level = roles.variables[name].ndim < 2 and roles.of(name) == "vertical"
    return level or roles.is_horizontal(name) or roles.is_identifier(name)


def _is_repeated_label(roles: Roles, name: Hashable) -> bool:
    if roles.variables[name].dtype.kind in "OSUT":
        return roles.of(name) == "identifier" and roles.variables[name].ndim <= 2
    return name in roles.coords and roles.is_horizontal(name)


def _counts(name: Hashable, mine: xr.Variable, theirs: xr.Variable) -> bool:
    """Whether a coordinate merely numbers the cells, from 0 or 1, alike in both files."""
    if mine.dims != (name,) or mine.dtype.kind not in "iuf" or _difference(mine, theirs):
        return False
    counted = any(np.array_equal(mine, np.arange(mine.size) + start) for start in (0, 1))
    return counted and not _units(mine) and role_of(name, mine)[0] not in HORIZONTAL[:4]


def _units(variable: xr.Variable) -> str:
    units = str(variable.attrs.get("units", "")).strip().lower()
    return next((new for old, new in _SPELLINGS.items() if re.fullmatch(old, units)), units)


def _difference(mine: xr.Variable, theirs: xr.Variable) -> str | None:
    """How two variables that locate cells differ. What only one of them states is no difference."""
    both = (mine, theirs)
    senses = [str(each.attrs.get("positive", "")).lower() for each in both]
    for what, (a, b) in (("units", map(_units, both)), ("positive direction", senses)):
        if a and b and a != b:
            return f"{what} {a!r} against {b!r}"
    return None if same_values(mine, theirs) else "other values"
