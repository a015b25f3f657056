"""Several seasons in one call: each on its own years, and the results side by side."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from msx.field.mapping import evenly_chunked
from msx.field.seasonal.record_options import RecordOptions
from msx.field.time.stamps import Labelled
from msx.methods.common.method import Kind

Answer = TypeVar("Answer")

SEASON = "season"
_NOTHING = {"b": False, "i": 0}
#: The attributes that become coordinates along the seasons, with their long names.
_EACH_ITS_OWN = {"record": "what was tested", "period": "years that were tested"}


def by_season(
    answer: Callable[[Labelled, RecordOptions, Kind], Answer],
    source: Labelled,
    timing: RecordOptions,
    options: Kind,
) -> Any:
    """The answer for one season or none, or those for a list of seasons, joined.

    Lazy answers share the tasks that read the data.
    """
    if not isinstance(timing.season, list):
        return answer(source, timing, options)
    if SEASON in source.dims:
        raise ValueError(
            f"the result has a dimension {SEASON!r} of its own; "
            f"rename the input's first: .rename({SEASON}='...')"
        )
    source, found = source.copy(deep=False), dict[str, Any]()
    for each in source.data_vars.values() if isinstance(source, xr.Dataset) else [source]:
        if not each.chunks:  # an open file without dask would be read for each season
            each.variable.load()
    for season in timing.season:
        own = {name: _of_season(each, str(season)) for name, each in options.inputs.items()}
        try:
            found[str(season)] = answer(source, timing.but(season=season), options.but(**own))
        except ValueError as error:
            raise ValueError(f"in {season}: {error}") from None
    is_table = isinstance(next(iter(found.values())), pd.DataFrame)
    return _joined_tables(found) if is_table else _joined_maps(found)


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
    return evenly_chunked(joined.assign_coords(own))


def _joined_attrs(attrs: dict[str, dict[Any, Any]]) -> dict[Any, Any]:
    """Those that all share as they are, and the others as in "DJF: ...; JJA: ..."."""
    first = next(iter(attrs.values()))
    return {
        key: value
        if all(np.array_equal(value, own.get(key, "")) for own in attrs.values())
        else "; ".join(f"{season}: {own.get(key)}" for season, own in attrs.items())
        for key, value in first.items()
    }
