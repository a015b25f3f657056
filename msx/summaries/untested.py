"""Why cells were not tested, and what would admit them."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from msx.methods.common.status import Status
from msx.methods.constants import MIN_SAMPLES
from msx.summaries.maps import Maps
from msx.summaries.words import Terms, counted, few
from msx.time.treatment import YEARS_FOR_ANOMALIES

_TAKE_SIGMA = ("test", "periods", "windows", "slope", "rates", "breaks", "band", "shape_test")
_OF_WHOLE_YEARS = re.compile(r"\d+ annual means of [^()]*( \((binned|years counted)[^()]*\))*")
_LEAST_COVERED = 0.5
"""A year that has a mean is taken to have this share of its steps, or more."""


class _Call(NamedTuple):
    """All that a remedy depends on, other than the cells' own counts."""

    method: str | None
    min_valid: float | None
    given: tuple[str, ...]
    sizer: bool
    annual: bool
    takes_anomalies: bool
    fewest_values: int

    @classmethod
    def of(cls, maps: Maps) -> "_Call":
        names = ("ranks", "control", "sigma", "min_coverage", "n_members", "covariates")
        return cls(
            maps.method,
            maps.option("min_valid"),
            tuple(name for name in names if str(maps.option(name, "False")) != "False"),
            maps.option("correction") == "sizer",
            maps.option("seasonal") == "annual",
            bool(_OF_WHOLE_YEARS.fullmatch(str(maps.option("record"))))
            and maps.option("season") is None
            and (maps.method == "breaks" or maps.option("deriv") != 0),
            int(maps.option("fewest_values", MIN_SAMPLES)),
        )


def left_out(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    """A line for each reason, over all of these maps."""
    found: dict[tuple[str, Status, _Call], list[Maps]] = {}
    for maps in every:
        for name in filter(maps.__contains__, ("status", "series_status")):
            for code in list(Status)[1:]:
                if (maps[name] == code).any():
                    found.setdefault((name, code, _Call.of(maps)), []).append(maps)
    for (name, code, call), own in sorted(found.items(), key=lambda item: item[0][1]):
        count = sum(np.count_nonzero(maps[name] == code) for maps in own)
        what = counted(count, own[0].noun if name == "status" else "series")
        if len(every) > 1:
            what += f" of {few([maps.title for maps in own], 3, '; ')}"
        if name == "status" and own[0].noun == "set":
            why = "too few of the series could be tested"
        elif code == Status.TOO_FEW_VALUES:
            why = f"{code.words}; {_gap_remedy(call, *_counts(own, name), terms)}"
            if "n_members" in call.given:
                why += "; a step counts if two members have it"
            if "covariates" in call.given:
                why += "; gaps may also hide too much of a covariate"
            why += _slope_alone(own[0]) * (len(own) == 1 and name == "status")
        else:
            why = _reason(code, call, terms)
        yield f"not tested, {what}: {why}"


def _slope_alone(maps: Maps) -> str:
    """A few values still have a slope."""
    if maps.method != "slope":
        return ""
    slopes = maps["slope"][(maps["status"] == Status.TOO_FEW_VALUES) & ~np.isnan(maps["slope"])]
    if not slopes.size:
        return ""
    whose = f"median slope of {counted(slopes.size, 'cell')}" if slopes.size > 1 else "slope"
    return f"; the {whose}, without an interval, is {maps.amount('slope', np.median(slopes))}"


def _reason(code: Status, call: _Call, terms: Terms) -> str:
    known = ""
    if call.method in _TAKE_SIGMA:
        barred = [terms(name) for name in ("ranks", "control") if name in call.given]
        known = (
            f"if the noise level is known, {terms('autocovariance' if call.sizer else 'sigma')} in "
            f"place of {' and '.join([*barred, f'any {terms.options} of the fit'])}"
        )
    match code:
        case Status.NO_DATA if call.method == "fdr":
            return "no p-value"
        case Status.CONSTANT:
            return "constant, so there is nothing to test"
        case Status.NO_USABLE_NOISE_FIT if "n_members" in call.given:
            return "the members do not differ, so they show no noise"
        case Status.NO_USABLE_NOISE_FIT if "control" in call.given:
            return "the control has too few values there, or mostly one value"
        case Status.NO_USABLE_NOISE_FIT if "sigma" in call.given:
            return (
                "values too large or too small to compute with; mask stray fill values, or rescale"
            )
        case Status.NO_USABLE_NOISE_FIT if call.fewest_values < MIN_SAMPLES:
            return (
                "an exact line, or one or two values dwarf all others; mask any stray fill values"
            )
        case Status.NO_USABLE_NOISE_FIT:
            why = "no usable noise fit, or one value in most steps (as sea ice has)"
            return why + f"; {known} would admit them" * bool(known)
        case Status.NO_NOISE_TO_FIT:
            why = "no noise to fit, as in a low-pass filtered series; use the unfiltered data"
            return why + f" or, {known}" * bool(known)
        case Status.NO_POSITIVE_MEAN:
            return f"negative values, so a percentage has no meaning; leave out {terms('percent')}"
        case Status.SEASONAL_CYCLE:
            return (
                "a strong cycle that could not be taken out; give the time axis dates and three "
                f"years, or test the values as they are with {terms('seasonal', 'none')}"
            )
    return code.words


def _counts(every: Sequence[Maps], name: str) -> tuple[np.ndarray, np.ndarray]:
    """For the series with too few values, how many they have, and the length of their record."""
    counts, lengths = [], []
    for maps in every:
        chosen = maps[name] == Status.TOO_FEW_VALUES
        own = maps["n_valid"] if "n_valid" in maps else np.full(chosen.shape, MIN_SAMPLES)
        counts.append(own[chosen])
        length = re.match(r"\d+", str(maps.option("record")))
        lengths.append(np.full(counts[-1].size, float(length[0]) if length else np.nan))
    return np.concatenate(counts), np.concatenate(lengths)


def _gap_remedy(call: _Call, counts: np.ndarray, lengths: np.ndarray, terms: Terms) -> str:
    if (lengths < call.fewest_values).all():
        return f"a test needs a record of {call.fewest_values} steps"
    parts, short = [], counts < call.fewest_values
    if enough := np.count_nonzero(~short):
        parts.append(
            f"this method takes no gaps, so choose a complete period with {terms.period}"
            if call.min_valid is None
            else f"a {terms('min_valid')} below {call.min_valid:g} would admit up to {enough:,}, "
            f"or choose the period they cover with {terms.period}"
        )
    if short.any() and call.annual:
        whose = f"{np.count_nonzero(short):,} of them have" if enough else "each has"
        parts.append(f"{whose} a value for under {call.fewest_values} years")
        parts += _anomalies(call, counts[short], lengths[short], terms)
        parts.append(
            f"a lower {terms('min_coverage')} would count years that have only some values"
        )
    return "; ".join(parts) or f"none has the {call.fewest_values} that a test needs"


def _anomalies(call: _Call, years: np.ndarray, lengths: np.ndarray, terms: Terms) -> list[str]:
    """Testing the steps themselves, which must also make up `min_valid` of the record."""
    able = years >= YEARS_FOR_ANOMALIES
    if not call.takes_anomalies or not able.any():
        return []
    remedy = terms("seasonal", "anomalies")
    share = _LEAST_COVERED * (years / lengths)[able].min()
    if call.min_valid is None:
        remedy += f" on a complete period, chosen with {terms.period},"
    elif share < call.min_valid:
        digits = 10 ** -math.floor(math.log10(share))
        remedy += f" with {terms('min_valid', math.floor(share * digits) / digits)}"
    if "min_coverage" in call.given:
        remedy += f" and without {terms('min_coverage')}"
    if "sigma" in call.given:
        remedy += f" (and the anomalies' own {terms('sigma')})"
    return [f"{remedy} would admit up to {np.count_nonzero(able):,}"]
