"""A table of intervals, in words."""

from collections.abc import Iterator

import pandas as pd

from msx.methods.common.direction import Direction
from msx.summaries.words import MOST_ROWS, counted, few, span

_OF_PAIRS = {1: "the first is the higher", -1: "the first is the lower"}


def of_table(table: pd.DataFrame) -> Iterator[str]:
    """The lines for a table from ``intervals``, or from `msx.interval_table`."""
    if not {"start", "end", "direction"} <= set(table.columns):
        raise ValueError("this is no table of intervals; pass the one from .mstrend.intervals()")
    keys = list(table.columns[: table.columns.get_loc("start")])
    untested, alpha = table.attrs.get("n_untested"), table.attrs.get("alpha")
    if len(table):
        yield counted(len(table), "significant interval") + f" (alpha {alpha})" * bool(alpha)
    elif untested is None:
        yield "the table has no intervals, and does not say whether any series was tested"
    elif not untested:
        yield f"no significant interval (alpha {alpha})"
    series = table.groupby(keys, sort=False, dropna=False) if keys else [((), table)]
    for number, (labels, rows) in enumerate(series):
        if number == MOST_ROWS:
            yield f"  {len(series) - MOST_ROWS:,} more series with intervals are left out"
            break
        name = ", ".join(f"{k} {v}" for k, v in zip(keys, labels, strict=True) if pd.notna(v))
        found = [
            f"{_phrase(table, code)} at some time in {'each of ' * (len(own) > 1)}"
            + few(list(map(span, own["start"], own["end"])), 3)
            for code, own in rows.groupby("direction", sort=False)
        ]
        if found:
            yield "  " + f"{name}: " * bool(name) + "; ".join(found)
    if untested:
        others = "; any other series has no significant interval" * bool(keys and table.empty)
        yield f"not tested, {untested:,} series: the status of .mstrend.test() says why{others}"


def _phrase(table: pd.DataFrame, code: int) -> str:
    if "statistic" not in table and "deriv" not in table.attrs:
        return _OF_PAIRS[code]
    if "deriv" not in table.attrs:  # as after a CSV file
        return f"direction {code}"
    return Direction(code).phrase(table.attrs["deriv"])
