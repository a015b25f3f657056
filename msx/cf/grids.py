"""Whether two inputs have the same cells, in the same order."""

from collections.abc import Hashable, Iterator
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from msx.cf.roles import Roles

#: Positions within this distance, about 100 m in degrees, are the same but for rounding.
_SAME_PLACE = 1e-3


def same_values(mine: xr.Variable, theirs: xr.Variable) -> bool:
    """Whether two coordinates agree: numbers to single precision, and names but for padding."""
    if dict(mine.sizes) != dict(theirs.sizes):
        return False
    a, b = plain_labels(mine), plain_labels(theirs.transpose(*mine.dims))
    if not {a.dtype.kind, b.dtype.kind} <= set("iuf"):
        return a.dtype.kind == b.dtype.kind and np.array_equal(a, b, a.dtype.kind in "mM")
    # Long station numbers may differ in their last digit alone.
    if all(x.dtype != "f4" and np.array_equal(x, np.round(x), equal_nan=True) for x in (a, b)):
        return np.array_equal(a, b, equal_nan=True)
    return np.allclose(a, b, rtol=2e-7, atol=1e-10, equal_nan=True)


def plain_labels(variable: xr.Variable) -> np.ndarray:
    """The values, with text of any type as str."""
    values = variable.values
    if values.dtype.kind not in "OSUT" or not all(isinstance(v, str | bytes) for v in values.flat):
        return values
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.flat)
    return np.array([text.strip(" \0") for text in texts], str).reshape(values.shape)


class Mismatch(NamedTuple):
    """Two coordinates that should locate the same cells, and do not agree."""

    own: Hashable
    other: Hashable
    #: "order": they hold the same values; "near": each cell lies close to its counterpart.
    kind: Literal["order", "near", "far"]

    def __str__(self) -> str:
        return repr(self.own) if self.own == self.other else f"{self.own!r} and {self.other!r}"


def counterparts(first: xr.DataArray, second: xr.DataArray) -> list[tuple[Hashable, Hashable]]:
    """The coordinates of two arrays that locate the same dimensions: by name, or else by role."""
    mine, theirs = Roles(first), Roles(second)

    def fit(own: Hashable, other: Hashable) -> bool:
        return dict(mine.variables[own].sizes) == dict(theirs.variables[other].sizes)

    shared = [name for name in mine.variables if name in theirs.coords - mine.grid_mappings]
    pairs = [(name, name) for name in shared if fit(name, name)]
    for role in ("latitude", "longitude", "vertical", "identifier"):
        found = [(a, b) for a in mine.named(role) for b in theirs.named(role) if fit(a, b)]
        if not set(found) & set(pairs):
            pairs += found[:1]
    return pairs


def mismatches(first: xr.DataArray, second: xr.DataArray) -> Iterator[Mismatch]:
    """The `counterparts` that disagree. Longitudes may differ by whole turns."""
    roles = Roles(first)
    for own, other in counterparts(first, second):
        mine, theirs = first.coords[own].variable, second.coords[other].variable
        if same_values(mine, theirs):
            continue
        a, b = plain_labels(mine), plain_labels(theirs.transpose(*mine.dims))
        if not {a.dtype.kind, b.dtype.kind} <= set("iuf") or not roles.is_horizontal(own):
            reordered = np.array_equal(np.sort(a.astype(str), None), np.sort(b.astype(str), None))
            yield Mismatch(own, other, "order" if reordered else "far" if own == other else "near")
            continue
        a, b = a.astype(float), b.astype(float)
        apart = np.abs(a - b)
        if roles.of(own) == "longitude":
            apart = np.abs((apart + 180) % 360 - 180)
            a, b = ((each + 10 * _SAME_PLACE) % 360 for each in (a, b))
        if not (apart > _SAME_PLACE).any():
            continue
        if not (np.abs(np.sort(a, None) - np.sort(b, None)) > _SAME_PLACE).any():
            yield Mismatch(own, other, "order")
            continue
        steps = [np.nanmedian(np.abs(np.diff(a, axis=k))) for k, n in enumerate(a.shape) if n > 1]
        near = own != other and np.nanmedian(apart) <= max(steps, default=np.inf)
        yield Mismatch(own, other, "near" if near else "far")
