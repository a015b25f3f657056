"""The maps of a result for formats that have no further dimensions: as columns, or as bands."""

from collections.abc import Collection, Hashable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from msx.methods.common.status import Status

MOST_PARTS = 100
"""Of one result along the dimensions of its own, such as periods or covariates."""


class Map(NamedTuple):
    """One result of one input variable, at one place along the dimensions that it adds."""

    name: str  # without that of the variable
    values: xr.Variable


def variables_of(result: xr.Dataset) -> dict[str, list[str]]:
    """For each input variable, the names of its results without its own."""
    stems = [str(name)[:-7] for name in result.data_vars if str(name).endswith("_status")]
    found: dict[str, list[str]] = {stem: [] for stem in stems}
    for name in map(str, result.data_vars):
        # Of "tas" and "tas_max", the longer owns "tas_max_slope".
        cuts = [at for at, letter in enumerate(name) if letter == "_" and name[:at] in found]
        if (
            cuts
            and "long_name" in result.variables[name].attrs
            and set(result.variables[f"{name[: cuts[-1]]}_status"].dims)
            <= set(result.variables[name].dims)
        ):
            found[name[: cuts[-1]]].append(name[cuts[-1] + 1 :])
    return found


def check_flat(result: xr.Dataset, kind: str) -> None:
    """Refuse results along time, or along very many periods."""
    variables = variables_of(result)
    for stem, names in variables.items():
        cells = result.variables[f"{stem}_status"].size
        if any(result.variables[f"{stem}_{name}"].size > MOST_PARTS * cells for name in names):
            raise not_flat(kind)


def not_flat(kind: str) -> ValueError:
    """The refusal of a result that does not fit."""
    return ValueError(
        f"this result has values along time or for very many periods, which do not fit {kind}; end "
        "the output's name in .nc, or ask for a few periods with `msx rates --between`"
    )


def maps_of(
    result: xr.Dataset, stem: str, names: list[str], kept: Collection[Hashable]
) -> Iterator[Map]:
    """Each map over the dimensions `kept`, lazily. A verdict is NaN where there was no test."""
    status = result.variables[f"{stem}_status"]
    for name in names:
        variable = result.variables[f"{stem}_{name}"]
        if variable.dtype == bool:
            variable = variable.copy(
                data=variable.where(status == Status.TESTED).transpose(*variable.dims).data
            )
        further = {dim: size for dim, size in variable.sizes.items() if dim not in kept}
        for index in np.ndindex(*further.values()):
            place = dict(zip(further, index, strict=True))
            labels = [
                _label(result, dim, place)
                for dim, size in further.items()
                if size > 1 or dim not in status.dims
            ]
            yield Map("_".join([name, *labels]), variable.isel(place))


def _label(result: xr.Dataset, dim: Hashable, place: dict[Hashable, int]) -> str:
    names = ("start", "end") if dim == "period" and "start" in result.coords else (dim,)
    values = (
        result[name].isel(place, missing_dims="ignore").to_numpy().ravel()[0] for name in names
    )
    return "_".join(
        f"{each:.7g}" if isinstance(each, float | np.floating) else str(each) for each in values
    )
