"""Scalar coordinates that hold for some variables only, as a height of 2 m does for temperature.

A Dataset gives each of its scalar coordinates to all its variables. So those that do not hold for
all become plain variables, and each field keeps its own in its encoding, for its results.
"""

from collections.abc import Hashable, Iterable, Mapping

import xarray as xr

from msx.cf.criteria import HORIZONTAL, role_of
from msx.cf.grids import same_values
from msx.cf.roles import Roles, declares_time, links

OWN_SCALARS = "scalar_coords"
_APART = "of_some_variables"

Scalars = dict[str, xr.Dataset]
"""By its name, each scalar coordinate with its bounds."""


def scalars_by_variable(data: xr.Dataset) -> dict[Hashable, Scalars]:
    """What each variable lists in ``coordinates``, and what no variable lists."""
    roles, scalars = Roles(data), Scalars()
    for name in data.coords.keys() - roles.descriptors:
        if (variable := data.variables[name]).ndim == 0:
            bounds = {k: data.variables[k] for k in links(variable, "bounds") if k in data}
            scalars[str(name)] = xr.Dataset(bounds, {name: variable}).compute()
    listed = {name: links(data.variables[name], "coordinates") for name in _holders(roles)}
    unlisted = scalars.keys() - {name for names in listed.values() for name in names}
    general = unlisted | {name for name, each in scalars.items() if _is_general(name, each)}
    return {
        holder: {name: each for name, each in scalars.items() if name in {*names, *general}}
        for holder, names in listed.items()
    }


def set_apart(data: xr.Dataset, owned: Mapping[Hashable, Scalars]) -> xr.Dataset:
    """Keep as coordinates only the scalars that hold for all the variables along time."""
    series = [owned[name] for name in Roles(data).series if name in owned]
    apart = _not_shared(series, owned.values()) if series else set()
    if not apart:
        return data
    stale = {key for own in owned.values() for k in apart & own.keys() for key in own[k].variables}
    data = data.drop_vars(stale, errors="ignore").copy()
    for holder, own in owned.items():
        mine = {name: each for name, each in own.items() if name in apart}
        listed = [k for k in links(data.variables[holder], "coordinates") if k not in apart]
        for name, each in mine.items():
            rivals = [other[name] for other in owned.values() if name in other]
            prefix = "" if all(_same(name, each, rival) for rival in rivals) else f"{holder}_"
            data = data.assign(_as_variables(each, prefix, {_APART: True}))
            listed.append(prefix + name)
        data.variables[holder].encoding |= {
            OWN_SCALARS: mine,
            "coordinates": " ".join(listed) or None,
        }
    return data


def with_own_scalars(result: xr.Dataset, source: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Give results the scalar coordinates that `set_apart` kept with their variables.

    One that all of them share gets its own name again. Others are named after their variable.
    """
    if isinstance(source, xr.DataArray):
        owned = {"": source.encoding.get(OWN_SCALARS, {})}
        owners = dict.fromkeys(result.data_vars, "")
    else:
        # They may have been taken for the height or place of a station, and so given to all.
        strays = [name for name, each in source.variables.items() if _APART in each.encoding]
        result = result.drop_vars(strays, errors="ignore")
        owned = {
            f"{k}_": v.encoding.get(OWN_SCALARS, {}) for k, v in source.data_vars.variables.items()
        }
        owners = {
            label: max(prefixes, key=len)
            for label in result.data_vars.keys() - source.variables.keys()
            if (prefixes := [prefix for prefix in owned if str(label).startswith(prefix)])
        }
    owned = {prefix: own for prefix, own in owned.items() if prefix in owners.values()}
    if not any(owned.values()):
        return result
    apart = _not_shared(list(owned.values()), owned.values())
    result = result.copy()
    for prefix, own in owned.items():
        for name, each in own.items():
            result = result.assign(_as_variables(each, prefix if name in apart else "", {}))
            result = result if name in apart else result.set_coords(name)
    for label, prefix in owners.items() if apart else ():
        listed = [str(name) for name in result[label].coords if name not in result.dims]
        listed += [prefix + name for name in owned[prefix] if name in apart]
        result.variables[label].encoding["coordinates"] = " ".join(listed) or None
    return result


def _holders(roles: Roles) -> list[Hashable]:
    """The data, without the dates and flags that go with it and seldom list coordinates."""
    variables = {name: roles.variables[name] for name in roles.data_vars}
    names = roles.series or {name for name, each in variables.items() if each.ndim}
    aside = roles.descriptors | roles.linked("ancillary_variables")
    most = max((variables[name].ndim for name in names - aside), default=0)
    return [
        name
        for name, each in variables.items()
        if name in names - aside
        and not roles.keeps_time(name)
        and (each.ndim > 1 or most == 1 or links(each, "coordinates"))
    ]


def _is_general(name: str, scalar: xr.Dataset) -> bool:
    """A station's place and name, or a date, also holds for the variables that do not list it."""
    variable = scalar.variables[name]
    return role_of(name, variable)[0] in (*HORIZONTAL, "identifier") or declares_time(variable)


def _same(name: str, one: xr.Dataset, other: xr.Dataset) -> bool:
    return same_values(one.variables[name], other.variables[name])


def _not_shared(series: list[Scalars], everyone: Iterable[Scalars]) -> set[str]:
    """The names that some of `series` lack, or for which they have different values."""
    found = {name: each for own in (*everyone, *series) for name, each in own.items()}
    return {
        name
        for name, each in found.items()
        if not all(
            _same(name, each, own[name]) if name in own else _is_general(name, each)
            for own in series
        )
    }


def _as_variables(
    scalar: xr.Dataset, prefix: str, marks: dict[str, bool]
) -> dict[Hashable, xr.Variable]:
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in scalar.variables.items():
        variable = variables[f"{prefix}{name}"] = variable.copy()
        variable.encoding = {"_FillValue": None, "coordinates": None, **marks}
        if (bounds := variable.attrs.pop("bounds", None)) in scalar.variables:
            variable.attrs["bounds"] = f"{prefix}{bounds}"
    return variables
