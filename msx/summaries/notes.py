"""What a reader should know beside the findings, of one variable or of many together."""

from collections.abc import Iterator, Sequence

import numpy as np

from msx.cf import units
from msx.summaries.maps import Maps
from msx.summaries.words import Terms, counted, few


def notes(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    """The lines on totals, on what was done to the series, and on the control."""
    tested = [maps for maps in every if maps.n_tested]
    yield from _totals(tested, len(every) > 1)
    yield from _treated(tested, terms)
    yield from _control_fit(tested, len(every) > 1)


def _totals(every: Sequence[Maps], several: bool) -> Iterator[str]:
    """Say so where a result is a change in one month's total, and might be read as a year's."""
    found: dict[tuple[str, str], list[Maps]] = {}
    for maps in every:
        for name in filter(maps.__contains__, ("slope", "break_size", "trend")):
            if totals := str(maps.variable(name).attrs.get("long_name")).partition(", of ")[2]:
                found.setdefault((name, totals), []).append(maps)
    for (name, totals), own in found.items():
        line, unit = f"the {name} is that of the {totals}", units.shown(own[0].variable(name).attrs)
        if several:
            yield f"{line} for {few([maps.title for maps in own], between='; ')}"
        else:
            yield line + f", in {unit}" * bool(unit)


def _treated(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    """What was done to the series before their noise was fitted. Older files do not say."""

    def pooled(name: str, given: str) -> np.ndarray:
        return np.concatenate([[], *(maps[name][maps.tested] for maps in every if given in maps)])

    if (moved := pooled("n_outliers", "n_outliers")).any():
        share = moved.sum() / pooled("n_valid", "n_outliers").sum()
        where = counted(np.count_nonzero(moved), "cell")
        yield f"spikes pulled back in {where} ({share:.2%} of the values); see {terms('outliers')}"
    if count := np.count_nonzero(pooled("n_features", "n_features")):
        where = counted(count, "cell")
        yield f"steps, ramps or bumps taken out before the noise was fitted in {where}"


def _control_fit(every: Sequence[Maps], several: bool) -> Iterator[str]:
    """Warn of cells in which the control run is far calmer or noisier than the data."""
    for power, how, effect in (
        (-1, "calmer", "false alarms are more likely than alpha says"),
        (1, "noisier", "trends are harder to find"),
    ):
        found = []
        for maps in every:
            if "control_variance_ratio" in maps:
                ratio = maps["control_variance_ratio"]
                # A factor of two, or on a short record what chance gives one cell in a thousand.
                far = np.maximum(2, np.exp(3.3 * np.sqrt(3 / np.maximum(maps["n_valid"], 1))))
                if (chosen := power * ratio > power * far**power).any():
                    found.append((maps.title, ratio[chosen]))
        if found:
            ratios = np.concatenate([each for _, each in found])
            whose = f" of {few([title for title, _ in found], between='; ')}" * several
            yield (
                f"warning: the control is far {how} than the data in {counted(ratios.size, 'cell')}"
                f"{whose} (median variance ratio {np.median(ratios):.2g}), so there {effect}"
            )
