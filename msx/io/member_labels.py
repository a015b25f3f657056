"""What a file declares about its ensemble member, and the order of such labels."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from msx.cf.grids import plain_labels
from msx.cf.roles import Roles, declares_time

#: The global attributes with which CMIP and CORDEX name an ensemble member.
MEMBER_ATTRS = (
    "variant_label",
    "driving_variant_label",
    "driving_model_ensemble_member",
    "realization",
    "realization_index",
)
#: The attributes that hold the numbers of a label such as r1i1p1f1, by their letters.
_INDICES = {
    "r": ("realization_index", "realization"),
    "i": ("initialization_index", "initialization_method"),
    "p": ("physics_index", "physics_version"),
    "f": ("forcing_index",),
}
_MODELS = (("driving_source_id", "driving_model_id"), ("source_id", "model_id"))


def member_coords(data: xr.Dataset, dim: str) -> list[Hashable]:
    """The variables with one value that name the member: `dim`, then such as ``realization``."""
    roles = Roles(data)
    others = [
        name
        for name in roles.named("ensemble member")
        if name != dim and name in roles.coords and not declares_time(data.variables[name])
    ]
    return [k for k in (dim, *others) if k in data.variables and data.variables[k].size == 1]


def declared_labels(data: xr.Dataset, dim: str) -> dict[str, str]:
    """The labels of the one member in `data`, by what declares them. The most telling is first."""
    found = {
        f"the coordinate {name!r}": _text(plain_labels(data.variables[name]))
        for name in member_coords(data, dim)
    }
    if dim not in MEMBER_ATTRS:
        found[f"the attribute {dim!r}"] = _attribute(data, dim)
    indices = {letter: _attribute(data, *keys) for letter, keys in _INDICES.items()}
    spelt = "".join(letter * number.isdigit() + number for letter, number in indices.items())
    variant = _attribute(data, *MEMBER_ATTRS[:3]) or spelt * bool(indices["r"])
    found["the attribute 'variant_label' or its like"] = variant
    return {source: label for source, label in found.items() if label}


def declared_model(data: xr.Dataset) -> str:
    """The model, after the one that drives it if it is regional; empty if none is declared."""
    return "_".join(filter(None, (_attribute(data, *keys) for keys in _MODELS)))


def declared_experiment(data: xr.Dataset) -> str:
    """The experiment, such as "ssp585"; empty if none is declared."""
    return _attribute(data, "experiment_id", "driving_experiment_id")


def natural_order(label: str) -> tuple[list[str | int], str]:
    """A key by which r2 comes before r10."""
    pieces = re.split(r"(\d+)", label.casefold())
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)], label


def _attribute(data: xr.Dataset, *keys: str) -> str:
    return next(filter(None, (_text(data.attrs.get(key, "")) for key in keys)), "")


def _text(value: object) -> str:
    """One spelling for a number of any type, and none for a missing one."""
    items = [each for each in np.ravel(np.asarray(value)).tolist() if each == each]
    whole = (int(each) if isinstance(each, float) and each.is_integer() else each for each in items)
    return " ".join(map(str, whole)).strip()
