"""Several seasons in one call: each on its own years, and the results side by side."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from msx.cf.description import Description
from msx.cf.roles import Labelled, Roles, links
from msx.field.chunks.rechunking import bounded, whole_series
from msx.field.mapping import evenly_chunked
from msx.methods.common.method import Kind
from msx.time.options import RecordOptions

Answer = TypeVar("Answer")

SEASON = "season"
_NOTHING = {"b": False, "i": 0}
#: The attributes that become coordinates along the seasons, with their long names.
_EACH_ITS_OWN = {"record": "what was tested", "period": "years that were tested"}


def by_season(
    answer: Callable[[Description, RecordOptions, Kind], Answer],
    description: Description,
    timing: RecordOptions,
    options: Kind,
) -> Any:
    """The answer for one season or none, or those for a list of seasons, joined.

    Lazy answers share the tasks that read the data.
    """
    if not isinstance(timing.season, list):
        return answer(description, timing, options)
    dim = description.dim
    if SEASON in description.source.dims:
        raise ValueError(
            f"the result has a dimension {SEASON!r} of its own; "
            f"rename the input's first: .rename({SEASON}='...')"
        )
    data = {name: _for_sharing(each, dim) for name, each in description.data.items()}
    description, found = replace(description, data=data), dict[str, Any]()
    options = options.but(
        **{
            k: _for_sharing(v, dim)
            for k, v in options.inputs.items()
            if options.declared[k].per != "cell"
        }
    )
    for season in timing.season:
        own = {name: _of_season(each, str(season)) for name, each in options.inputs.items()}
        try:
            found[str(season)] = answer(description, timing.but(season=season), options.but(**own))
        except ValueError as error:
            raise ValueError(f"in {season}: {error}") from None
    is_table = isinstance(next(iter(found.values())), pd.DataFrame)
    return _joined_tables(found) if is_table else _joined_maps(found)


def _for_sharing(data: Any, dim: Hashable | None) -> Any:
    """Data that all seasons can draw on, so that it is read once and need not wait in memory.

    Chunks of steps would each be held until the last season had taken its part.
    """
    if isinstance(data, list | tuple):
        return [_for_sharing(each, dim) for each in data]
    if not isinstance(data, Labelled) or not data.dims:
        return data
    time = Roles(data).time_dim(dim if dim in data.dims else None)

    def shared(each: xr.DataArray) -> xr.DataArray:
        return whole_series(bounded(each, time), time) if each.chunks else each.compute()

    if isinstance(data, xr.DataArray):
        return shared(data)
    return data.assign({k: shared(v).variable for k, v in data.items() if time in v.dims})


def _of_season(value: Any, season: str) -> Any:
    """An option that is data, for one season if it has several."""
    if not isinstance(value, Labelled) or SEASON not in value.dims:
        return value
    if season not in value[SEASON].to_numpy():
        raise ValueError(f"an option that has seasons lacks {season!r}; give it those asked for")
    return value.sel({SEASON: season}, drop=True)


def _joined_tables(found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(found, names=[SEASON]).reset_index(SEASON).reset_index(drop=True)
    table.attrs = _joined_attrs({name: each.attrs for name, each in found.items()})
    table.attrs |= {SEASON: ",".join(found)}
    table.attrs["n_untested"] = sum(each.attrs["n_untested"] for each in found.values())
    return table


def _joined_maps(found: dict[str, xr.Dataset]) -> xr.Dataset:
    """A year or window that a season lacks is NaN there, or false."""
    results = [each.drop_vars(SEASON, errors="ignore") for each in found.values()]
    first = results[0]
    # Bounds, grid mappings and the like, which alone have no fill value, are those of all seasons.
    names = [
        name for name, v in first.data_vars.items() if v.encoding.get("_FillValue", 0) is not None
    ]
    fill: dict[Hashable, Any] = {
        name: _NOTHING.get(first[name].dtype.kind, np.nan) for name in names
    }
    joined = xr.concat(
        results,
        xr.DataArray(np.array(list(found), object), dims=SEASON, attrs={"long_name": "season"}),
        data_vars=names,
        coords="different",
        compat="equals",
        join="outer",
        fill_value=fill,
        combine_attrs="override",
    )
    for name, variable in first.variables.items():
        joined.variables[name].encoding = variable.encoding
    joined.attrs = _joined_attrs({name: each.attrs for name, each in found.items()})
    joined.attrs["msx_season"] = ",".join(found)
    was, now = f"season={next(iter(found))!r}", f"season={list(found)!r}"
    joined.attrs["history"] = now.join(first.attrs["history"].rsplit(was, 1))
    own = {
        f"{SEASON}_{key}": (
            SEASON,
            np.array([each.attrs[f"msx_{key}"] for each in results], object),
            {"long_name": name},
        )
        for key, name in _EACH_ITS_OWN.items()
    }
    return evenly_chunked(readable_by_cdo(joined.assign_coords(own)))


def readable_by_cdo(result: xr.Dataset) -> xr.Dataset:
    """Store the seasons' names as characters, and have no map list their descriptions.

    cdo reads no coordinate of strings, and would take those descriptions for an axis of the grid.
    """
    described = [f"{SEASON}_{key}" for key in _EACH_ITS_OWN]
    if not set(described) <= set(result.coords):
        return result
    result = result.copy()
    result.variables[SEASON].encoding = {"dtype": "S1", "char_dim_name": f"{SEASON}_length"}
    for name, each in result.data_vars.items():
        if SEASON in each.dims:
            auxiliary = [str(k) for k in each.coords if k not in result.dims]
            listed = links(each.variable, "coordinates") or auxiliary
            kept = [k for k in listed if k not in described]
            result.variables[name].encoding["coordinates"] = " ".join(kept) or None
    return result


def _joined_attrs(attrs: dict[str, dict[Any, Any]]) -> dict[Any, Any]:
    """Merge the attributes of the seasons. Those that differ read "DJF: ...; JJA: ..."."""
    first = next(iter(attrs.values()))
    return {
        key: value
        if all(np.array_equal(value, own.get(key, "")) for own in attrs.values())
        else "; ".join(f"{season}: {own.get(key)}" for season, own in attrs.items())
        for key, value in first.items()
    }


def has_seasons(result: xr.Dataset) -> bool:
    """Whether the dimension ``season`` is that of ``season=``, and not one of the input's."""
    if SEASON not in result.coords:
        return False
    asked = str(result.attrs.get("msx_season", ""))
    names = map(str, result[SEASON].to_numpy().ravel())
    return f"{SEASON}_record" in result.coords or all(name in asked for name in names)
