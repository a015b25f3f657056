"""A DataFrame that has its dates in columns, as it comes from `pandas.read_csv`."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from msx.cf.angles import no_direction
from msx.cf.assumptions import Assumption, Assumptions
from msx.cf.criteria import evidence, has_name
from msx.methods.constants import MIN_SAMPLES
from msx.time.formats import PLAUSIBLE_YEARS
from msx.time.labels import is_dated, labelled
from msx.time.timestamps import finer_fields

_PARTS = ("year", "month", "day", "hour")


def with_time_index(data: Any, axis: int | None) -> tuple[Any, Assumptions]:
    """The table with such columns as its index, and what that assumes; anything else as it is.

    With an `axis`, the caller has counted on the columns' positions, so they stay.
    """
    if not isinstance(data, pd.DataFrame) or data.empty or not data.columns.is_unique:
        return data, ()
    candidates = _time_columns(data)
    if not candidates or _has_dated_axis(data, candidates[0][0]):
        return data, ()
    keys = next((each for each in candidates if not data.duplicated(each).any()), None)
    names = " and ".join(map(repr, keys or candidates[0]))
    if axis is not None or (keys is None and data.shape[1] >= MIN_SAMPLES):
        remedy = f"if it dates the rows, make it the index with .set_index({candidates[0]})"
        return data, (Assumption(f"the column {names} is data like the others", remedy),)
    if keys is None:
        raise ValueError(
            f"the column {names} has the same time in several rows; if those are of different "
            f"series, give each a column of its own with .pivot(index={candidates[0]}, columns=...)"
        )
    dates = [name for each in candidates for name in each]
    # With one row a year, a column such as the day of first bloom is data.
    yearly = len(keys) == 1 and _holds_years(data[keys[0]])
    series = [
        name
        for name, dtype in data.dtypes.items()
        if name not in dates
        and dtype.kind in "biufm"
        and (yearly or not evidence("date part", name))
    ]
    if not series:
        return data, ()
    table = data.set_index(keys)[series]
    if len(keys) > 1:
        table = table.rename_axis(list(_PARTS[: len(keys)]))
    elif not has_name("time", keys[0]):
        table = table.rename_axis("time")
    found = labelled(table, 0)
    if found is None or not is_dated(*found):
        remedy = f"if it orders the rows, pass data.set_index({keys}) and axis=0"
        return data, (Assumption(f"the column {names} is data, as it gives no dates", remedy),)
    text = f"the rows are dated by {names}"
    if others := [repr(name) for name in data.columns if name not in (*keys, *series)]:
        text += f", and there is no series to test in {', '.join(others)}"
    return table, (Assumption(text),)


def of_directions(data: Any) -> Assumptions:
    """A column has no units that would show it to be an angle."""
    names = data.columns if isinstance(data, pd.DataFrame) else ()
    remedy = "if it is one, pass it as a DataArray whose `units` attribute is 'degree'"
    found = (no_direction(repr(name)) for name in names if has_name("direction", name))
    return tuple(each._replace(remedy=remedy) for each in found)


def _has_dated_axis(data: pd.DataFrame, column: Hashable) -> bool:
    """Row numbers that a selection has left may look like years, and do not count."""
    rows = data.index
    numbered = (
        rows.name is None and rows.dtype.kind in "iu" and not np.array_equal(rows, data[column])
    )
    axes = [data.columns] if numbered else data.axes
    found = (labelled(pd.Series(np.nan, each), 0) for each in axes)
    return any(each is not None and is_dated(*each) for each in found)


def _time_columns(data: pd.DataFrame) -> list[list[Hashable]]:
    """The columns that may date the rows, each with those that refine it: the likeliest first."""
    found: list[list[Hashable]] = [[k] for k, dtype in data.dtypes.items() if dtype.kind == "M"]
    for name in data.columns:
        if evidence("dates", name) and [name] not in found:
            finer = finer_fields(data.columns) if has_name("year", name) else []
            found.append([name, *finer])
    return found or [[name] for name, column in data.items() if _holds_years(column)][:1]


def _holds_years(column: pd.Series) -> bool:
    """Whether the values rise through plausible years, mostly one at a time."""
    if (
        column.dtype.kind not in "iu"
        or column.hasnans
        or not column.between(*PLAUSIBLE_YEARS).all()
    ):
        return False
    steps = np.diff(column.to_numpy(np.int64))
    return bool(steps.size and (steps > 0).all() and np.median(steps) == 1)
