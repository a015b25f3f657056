"""Many variables in a bounded number of lines."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from msx.summaries import findings, single
from msx.summaries.maps import Maps
from msx.summaries.words import MOST_ROWS, counted, few, percent


def table(every: Sequence[Maps]) -> Iterator[str]:
    """A row for each of the first maps, and the counts over all."""
    shown = every[:MOST_ROWS]
    rows = pd.DataFrame(map(_row, shown), [maps.title for maps in shown]).fillna("-")
    yield from (line.rstrip() for line in rows.to_string().splitlines())
    if rest := len(every) - len(shown):
        yield f"{rest:,} more rows are left out; the lines below count all {len(every):,}"
    counts: Counter[str] = Counter()
    for maps in every:
        if maps.n_tested:
            counts.update({k: np.count_nonzero(v) for k, v in findings.shares(maps).items()})
    tested, cells = sum(maps.n_tested for maps in every), sum(maps.n_cells for maps in every)
    found = [f"{count:,} {label}" for label, count in counts.items()]
    yield "; ".join([f"in all: tested {tested:,} of {counted(cells, every[0].noun)}", *found])
    mapped = [m for m in shown if m.n_tested and not m.is_single and findings.shares(m)]
    if bases := list(dict.fromkeys(maps.areas.basis for maps in mapped if maps.areas)):
        yield f"in brackets, shares of the tested area, from {few(bases, between='; ')}"


def _row(maps: Maps) -> dict[str, str | None]:
    row: dict[str, str | None] = {"tested": f"{maps.n_tested:,} of {maps.n_cells:,}"}
    if not maps.n_tested:
        return row | ({"verdict": "not tested"} if maps.is_single else {})
    if maps.is_single:
        row |= {"verdict": single.verdict(maps), "p": single.p_value(maps)}
        has_one = "slope" in maps and maps["slope"].size == 1
        row |= {"slope": single.slope(maps)} if has_one else findings.typical(maps)
        return {key: value for key, value in row.items() if value}
    for label, chosen in findings.shares(maps).items():
        share, area = percent(chosen.sum(), maps.n_tested), findings.area_share(maps, chosen)
        row[label.partition(", at ")[0]] = f"{share} ({area})" if area else share
    return row | {f"median {label}": value for label, value in findings.typical(maps).items()}
