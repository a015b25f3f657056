"""What each variable and dimension of one Dataset or DataArray is for. No data is read."""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cached_property

import xarray as xr

from msx.cf.ages import names_an_age
from msx.cf.calendars import holds_dates, plain_values
from msx.cf.criteria import HORIZONTAL, Evidence, evidence, has_name, role_of
from msx.cf.time_units import counts_from_a_date

Labelled = xr.Dataset | xr.DataArray

#: The attributes that name the variables which describe another, and hold no data.
DESCRIBING = ("bounds", "climatology", "grid_mapping")

_BOUNDS = re.compile(r"bnd|bound|edge|interval", re.IGNORECASE)
_OF_TIME = re.compile(r"time|clim|date|year|^t_?b|_t$|^(bnd|bound|edge)s?$", re.IGNORECASE)


def link_text(variable: xr.Variable, attribute: str) -> str:
    """An attribute that names other variables. xarray may have moved it to the encoding."""
    return str(variable.attrs.get(attribute, variable.encoding.get(attribute)) or "")


def links(variable: xr.Variable, *attributes: str) -> list[str]:
    """The variables that these attributes name: "crs" in "crs: x y", "a" in "area: a"."""
    found = []
    for attribute in attributes:
        words = link_text(variable, attribute).split()
        keyed = attribute == "grid_mapping" and len(words) > 1
        found += [word.rstrip(":") for word in words if word.endswith(":") == keyed]
    return found


def declares_time(variable: xr.Variable) -> bool:
    """Whether the values or attributes of a coordinate show it to be time."""
    attrs = variable.attrs
    return (
        holds_dates(variable)
        or counts_from_a_date(attrs.get("units"))
        or names_an_age(attrs)
        or evidence("time", None, variable) == Evidence.DECLARED
    )


class Roles:
    """The roles that `msx.cf.criteria` and the links between variables give to an input."""

    def __init__(self, source: Labelled) -> None:
        self.source = source
        is_dataset = isinstance(source, xr.Dataset)
        self.variables: Mapping[Hashable, xr.Variable] = (
            source.variables if isinstance(source, xr.Dataset) else source.coords.variables
        )
        self.coords = set(source.coords)
        self.data_vars = [name for name in self.variables if is_dataset and name not in self.coords]

    def of(self, name: Hashable) -> str | None:
        """How a variable or dimension locates or labels the cells; None if it does not."""
        return role_of(name, self.variables.get(name))[0]

    def named(self, *roles: str) -> list[Hashable]:
        """The variables with one of these roles: those that declare it first."""
        chosen = [name for name, (role, _) in self._roles.items() if role in roles]
        return sorted(chosen, key=lambda name: -self._roles[name][1])

    @cached_property
    def _roles(self) -> dict[Hashable, tuple[str | None, Evidence]]:
        return {name: role_of(name, variable) for name, variable in self.variables.items()}

    def along(self, dim: Hashable) -> set[str | None]:
        """The roles of a dimension and of the coordinates that lie along it."""
        names = [name for name in self.coords if dim in self.variables[name].dims]
        return {self.of(name) for name in (dim, *names)}

    def linked(self, *attributes: str) -> set[Hashable]:
        """The variables that any other names in these attributes."""
        names = {name for each in self.variables.values() for name in links(each, *attributes)}
        return {name for name in self.variables if name in names}

    @cached_property
    def grid_mappings(self) -> set[Hashable]:
        """The variables whose attributes state a projection. Their value means nothing."""
        marked = {k for k, v in self.variables.items() if evidence("grid mapping", k, v)}
        return {
            name
            for name in marked | self.linked("grid_mapping")
            if name not in self.source.dims and self.variables[name].ndim < 2
        }

    @cached_property
    def descriptors(self) -> set[Hashable]:
        """The bounds and grid mappings, even if nothing points to them any more."""
        bounds = {
            name
            for name, variable in self.variables.items()
            if variable.shape[-1:] in ((2,), (4,)) and has_name("bounds", name)
        }
        return bounds | self.linked(*DESCRIBING) | self.grid_mappings

    @cached_property
    def time_dims(self) -> list[Hashable]:
        """The dimensions that are time by their own name or coordinate."""
        return [
            dim
            for dim in self.source.dims
            if has_name("time", dim) or (dim in self.coords and declares_time(self.variables[dim]))
        ]

    def time_dim(self, dim: Hashable | None = None) -> Hashable:
        """`dim` once it is checked; for None, the one whose coordinate or name shows time."""
        sizes = self.source.sizes
        names = ", ".join(map(repr, sizes)) or "none"
        if dim is not None:
            if isinstance(dim, Hashable) and dim in sizes:
                return dim
            raise ValueError(
                f"dim={dim!r} is not one of the dimensions ({names}); name one with dim="
            )
        found = self.time_dims or [each for each in sizes if self.dating(each, bare=True)]
        used = {each for name in self.data_vars for each in self.variables[name].dims}
        found = [each for each in found if each in used] or found
        found = [each for each in found if sizes[each] > 1] or found
        if len(found) > 1:
            raise ValueError(
                f"several dimensions look like time ({', '.join(map(repr, found))}); "
                f"choose one, as in dim={found[0]!r}"
            )
        if not found:
            raise ValueError(
                f"none of the dimensions ({names}) looks like time; name one with dim="
            )
        return found[0]

    def dating(self, dim: Hashable, bare: bool) -> list[Hashable]:
        """The other variables that may date `dim`.

        If it is `bare` of a coordinate of its own, any coordinate that is named like time will do.
        """

        def may_date(name: Hashable, variable: xr.Variable) -> bool:
            if name in self.coords and (declares_time(variable) or bare * has_name("time", name)):
                return True
            if not evidence("dates", name, variable):
                return False
            values = plain_values(variable)
            return values.dtype.kind in "iufM" or bool(
                values.size and hasattr(values[0], "calendar")
            )

        along = {k: v for k, v in self.variables.items() if v.dims == (dim,) and k != dim}
        return [name for name, variable in along.items() if may_date(name, variable)]

    @cached_property
    def series(self) -> frozenset[Hashable]:
        """The data variables along time, other than bounds."""
        times = set(self.time_dims)
        with suppress(ValueError):
            times = times or {self.time_dim()}
        varying = {name for name in self.data_vars if times & set(self.variables[name].dims)}
        return frozenset(varying - self.descriptors)

    def keeps_time(self, name: Hashable) -> bool:
        """Whether the variable tells the time of each step, as ``date`` or ``Times`` does."""
        variable = self.variables[name]
        roles = ("dates", "time keeping", "date part")
        one_a_step = variable.ndim <= 1 + (variable.dtype == "S1")
        return one_a_step and any(evidence(role, name, variable) for role in roles)

    def is_horizontal(self, name: Hashable) -> bool:
        """Whether this is a latitude, a longitude or a coordinate of a projection."""
        return self.of(name) in HORIZONTAL

    def is_identifier(self, name: Hashable) -> bool:
        """Whether this is the name or number of each station or ensemble member."""
        role, shown = role_of(name, self.variables[name])
        is_label = self.variables[name].ndim <= 1 or shown == Evidence.DECLARED
        return role in ("identifier", "ensemble member") and is_label

    @cached_property
    def labels(self) -> set[Hashable]:
        """The variables that name or place the cells. Along time, ``jet_latitude`` is data."""
        fixed = self.variables.keys() - self.series
        return {name for name in fixed if self.is_horizontal(name) or self.is_identifier(name)}

    def is_cell_area(self, name: Hashable) -> bool:
        """Whether this is the area of each cell. A bare ``area`` counts only on a grid."""
        variable = self.variables[name]
        if variable.dtype.kind not in "iuf" or not variable.ndim:
            return False
        on_grid = variable.ndim > 1 or self.of(variable.dims[0]) == "cell index"
        measured = "units" in variable.attrs or variable.dtype.kind == "f"
        named_area = evidence("area", name, variable) and on_grid and measured
        return bool(evidence("cell area", name, variable) or named_area)

    @cached_property
    def _cell_areas(self) -> list[Hashable]:
        return list(filter(self.is_cell_area, self.variables))

    def area_of(self, cells: xr.Variable, time: Hashable | None = None) -> Hashable | None:
        """The areas of a variable's cells: those that it names, or else the only ones that fit."""

        def fits(name: Hashable) -> bool:
            dims = self.variables[name].dims if name in self.variables else ()
            return bool(dims) and set(dims) <= set(cells.dims) - {time}

        named = re.findall(r"\barea:\s*(\S+)", link_text(cells, "cell_measures"))
        found = list(filter(fits, named[:1])) or list(filter(fits, self._cell_areas))
        return found[0] if len(found) == 1 else None

    def grid_mapping_of(self, cells: xr.Variable) -> Hashable | None:
        """The grid mapping that a variable names, or else the only one that there is."""
        named: list[Hashable] = [
            name for name in links(cells, "grid_mapping") if name in self.variables
        ]
        found = named[:1] or list(self.grid_mappings)
        return found[0] if len(found) == 1 else None

    def bounds_of(self, name: Hashable) -> Hashable | None:
        """The bounds that a coordinate names, or else those that are named after it."""
        own = self.variables[name]
        usual = (f"{name}_{end}" for end in ("bnds", "bounds", "bound"))
        for each in (*links(own, "bounds", "climatology"), *usual):
            if each in self.variables and set(self.variables[each].dims) > set(own.dims):
                return each
        return None

    def time_bounds(self, time: Hashable) -> Hashable | None:
        """The `bounds_of` a time coordinate, or else any pairs of times that are named so."""
        if time not in self.variables or not isinstance(self.source, xr.Dataset):
            return None
        stamps = self.variables[time]
        pairs = {
            name: variable
            for name, variable in self.variables.items()
            if set(stamps.dims) < set(variable.dims) and variable.size == 2 * stamps.size
        }
        if (own := self.bounds_of(time)) in pairs:
            return own
        for name, variable in pairs.items():
            if _BOUNDS.search(" ".join(map(str, (name, *variable.dims)))) and (
                _OF_TIME.search(str(name)) or declares_time(variable)
            ):
                return name
        return None
