"""What a reader should know beside the findings, of one variable or of many together."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import pdtrc

from msx.cf import units
from msx.methods.constants import MIN_SAMPLES
from msx.summaries.maps import Maps
from msx.summaries.words import Terms, counted, few

_TREND_TESTS = ("test", "periods", "windows", "slope", "rates")

_CHANCE_PER_SERIES, _CHANCE_PER_VALUE = 0.15, 0.0065
"""The values that are taken for outliers in Gaussian noise, at the two ends and elsewhere. These
are a quarter above the means under AR(1) 0.5, as the cells of a map are not independent."""


def notes(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    """The lines on totals, on what was done to the series, and on the control."""
    tested = [maps for maps in every if maps.n_tested]
    yield from _totals(tested, len(every) > 1)
    if any(str(maps.option("percent")) == "True" and maps.method == "slope" for maps in tested):
        yield "slopes are in percent of each series' mean"
    yield from _treated(tested, terms)
    yield from _unfitted(tested, terms)
    yield from _control_fit(tested, len(every) > 1)
    yield from _drift(tested, terms)
    if any(maps.option("n_members") for maps in tested):
        yield (
            "the noise is the spread of the members; if they are different models, the test is of "
            "the mean trend of such models, against their differences too"
        )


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

    moved, counts = pooled("n_outliers", "n_outliers"), pooled("n_valid", "n_outliers")
    by_chance = _CHANCE_PER_SERIES * counts.size + _CHANCE_PER_VALUE * counts.sum()
    if moved.any() and pdtrc(moved.sum() - 1, by_chance) < 0.05:
        where, share = counted(np.count_nonzero(moved), "cell"), moved.sum() / counts.sum()
        yield (
            f"spikes pulled back in {where} ({share:.2%} of the values, which is more than "
            f"Gaussian noise would give); see {terms('outliers')}"
        )
    if count := np.count_nonzero(pooled("n_features", "n_features")):
        where = counted(count, "cell")
        yield f"steps, ramps or bumps taken out before the noise was fitted in {where}"


def _unfitted(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    """What the verdicts rest on, where that is no noise fit."""
    by_order = sum(np.count_nonzero(m.where("order_test")) for m in every if "order_test" in m)
    if by_order:
        yield (
            f"tested on the order of the values in {counted(by_order, 'cell')} with one value in "
            "many steps; that test misses weak trends, and gives a slope no interval"
        )
    trend_tests = [maps for maps in every if maps.method in _TREND_TESTS and "n_valid" in maps]
    trend_tests = [maps for maps in trend_tests if not maps.option("n_members")]
    short = {
        "fewer than 20 values": sum(
            np.count_nonzero(maps["n_valid"][maps.tested] < MIN_SAMPLES) for maps in trend_tests
        ),
        "fewer than 20 years": sum(maps.n_tested for maps in trend_tests if _has_few_years(maps)),
    }
    for what, count in short.items():
        if count:
            allowed = all(maps.option("noise") == "long_memory" for maps in trend_tests)
            yield (
                f"{what} in {counted(count, 'cell')}: so short a record tells little about its "
                "noise, and a swing of a decade may pass for a trend"
            ) + f"; {terms('noise', 'long_memory')} allows for more persistence" * (not allowed)


def _has_few_years(maps: Maps) -> bool:
    """Whether these are anomalies of under 20 years, with a fit that could not see beyond them."""
    years = re.findall(r"(?:^| to )(-?\d+)", str(maps.option("period")))
    fitted = maps.option("seasonal") in ("anomalies", "monthly") and maps.option("noise")
    return bool(fitted and len(years) == 2 and int(years[1]) - int(years[0]) + 1 < MIN_SAMPLES)


def _control_fit(every: Sequence[Maps], several: bool) -> Iterator[str]:
    """Warn of cells in which the control run is far less or far more variable than the data."""
    for power, how, effect in (
        (-1, "less variable", "false alarms are more likely than alpha says"),
        (1, "more variable", "trends are harder to find"),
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


def _drift(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    """Report the control's drift, and warn where the data may have it too."""
    every = [maps for maps in every if "control_drift" in maps]
    if not every:
        return
    removed = str(every[0].option("remove_drift")) == "True"
    if len(every) == 1:
        drift = every[0].amount("control_drift", every[0].median("control_drift"))
        line = f"the control's {'median ' * (not every[0].is_single)}drift is {drift}"
        yield line + ", and it was taken out of the data" * removed
    elif removed:
        yield "the control's drift was taken out of the data"
    count = sum(np.count_nonzero(maps.where("drift_significant")) for maps in every)
    if count and not removed:
        yield (
            f"warning: the control's drift alone would be significant in {counted(count, 'cell')}; "
            f"if the data drifts as the control does, pass {terms('remove_drift', True)}"
        )
