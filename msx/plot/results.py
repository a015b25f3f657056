"""Take what a picture needs out of a result, whatever it came from."""

from collections.abc import Collection, Hashable, Sequence
from textwrap import fill, shorten
from typing import TypeVar

import xarray as xr

from msx.cf import units
from msx.cf.attributes import printable
from msx.cf.metadata import DATA_NAME
from msx.cf.roles import Roles

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def variables_with(result: xr.Dataset, names: Sequence[str], method: str) -> list[str]:
    """The input variables that have all the results `names`; a DataArray's is called ""."""
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"pass the whole Dataset that .mstrend.{method}() returns, "
            f"not a {type(result).__name__}"
        )
    if all(name in result for name in names):
        return [""]
    suffix = f"_{names[0]}"
    stems = [str(n).removesuffix(suffix) for n in result.data_vars if str(n).endswith(suffix)]
    found = [stem for stem in stems if all(f"{stem}_{name}" in result for name in names)]
    if not found:
        raise ValueError(
            f"this picture needs the results {', '.join(names)}; "
            f"pass the Dataset that .mstrend.{method}() returns"
        )
    return found


def choose(offered: Sequence[str], variable: str | None) -> str:
    """The variable to draw. What came from a DataArray has no name to check."""
    if len(offered) == 1 and (variable is None or not offered[0]):
        return offered[0]
    if variable is None or variable not in offered:
        problem = "there are several variables" if variable is None else f"there is no {variable!r}"
        raise ValueError(f"{problem}; variable= can be one of: {', '.join(offered)}")
    return variable


def pick(
    result: xr.Dataset,
    variable: str | None,
    method: str,
    names: Sequence[str],
    optional: Sequence[str] = (),
) -> xr.Dataset:
    """One variable's results under their bare names, with its name in the attribute "variable".

    Its long name, if it has one, is in the attribute "label". Nothing is computed.
    """
    stem = choose(variables_with(result, names, method), variable)
    full = {f"{stem}_{name}" if stem else name: name for name in (*names, *optional)}
    full = {key: name for key, name in full.items() if key in result}
    picked = result[list(full)].rename_vars(full)
    long_names = [each.attrs.get(DATA_NAME) for each in result.data_vars.variables.values()]
    status = result.variables.get(f"{stem}_status" if stem else "status")
    label = "" if status is None else status.attrs.get(DATA_NAME, "")
    label += f" ({stem})" * (long_names.count(label) > 1)
    return picked.assign_attrs(variable=stem or result.attrs.get("variable", ""), label=label)


def only_along(found: Labelled, dims: Collection[Hashable], what: str) -> Labelled:
    """`found` without its other dimensions, which must have length 1."""
    others = [dim for dim in found.dims if dim not in dims]
    if long := [dim for dim in others if found.sizes[dim] != 1]:
        example = ", ".join(f"{dim}=0" for dim in long)
        raise ValueError(f"this picture shows {what}; select one first, as in .isel({example})")
    return found.squeeze(others)


def labels_along(found: xr.Dataset | xr.DataArray, dim: Hashable) -> list[str]:
    """A short text for each place along `dim`."""

    def text(label: object) -> str:
        if isinstance(label, tuple):
            return ", ".join(map(text, label))
        if isinstance(label, bytes):
            return label.decode(errors="replace")
        return f"{label:g}" if isinstance(label, float) else str(label)

    names = names_along(found, dim)
    labels = found.get_index(dim) if names is None else names.to_numpy()
    return [printable(text(label)) for label in labels.tolist()]


def names_along(found: xr.Dataset | xr.DataArray, dim: Hashable) -> xr.DataArray | None:
    """The coordinate of text that names the places along `dim`: its own, or the stations'."""
    texts = [c for c in found.coords.values() if c.dims == (dim,) and c.dtype.kind in "OSUT"]
    fitting = (c for c in texts if c.name == dim or Roles(found).is_identifier(c.name))
    return min(fitting, key=lambda coord: coord.name != dim, default=None)


def described(array: xr.DataArray) -> str:
    """An axis label: the name and the units."""
    name = array.attrs.get("long_name") or array.attrs.get("standard_name") or array.name or "value"
    name, unit = fill(printable(name), 36), printable(units.shown(array.attrs))
    if unit in ("", "1") or name.endswith(f"({unit})"):
        return name
    return f"{name}\n({unit})" if len(unit) > 20 else f"{name} ({unit})"


def heading(found: xr.Dataset) -> str:
    """A title: the variable, the season and the period."""
    name = shorten(found.attrs.get("label", ""), 70, placeholder="...") or found.attrs.get(
        "variable"
    )
    season = found.attrs.get("msx_season")
    if "season_period" in found.coords:
        season = found["season"].item() if found["season"].size == 1 else None
    return ", ".join(printable(part) for part in (name, season, period_of(found)) if part)


def period_of(found: xr.Dataset) -> str:
    """Such as "1950 to 2020"; empty for several seasons, which have a period each."""
    if "season_period" in found.coords:
        return str(found["season_period"].item()) if found["season_period"].size == 1 else ""
    return str(found.attrs.get("msx_period", ""))


def level(found: xr.Dataset) -> str:
    """The words for what is significant."""
    alpha = found.attrs.get("msx_alpha")
    return "significant" if alpha is None else f"significant at {alpha:g}"
