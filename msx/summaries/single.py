"""What each method found in a single series, or a single set of them, in sentences."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from msx.methods.common.direction import SIDES, Direction
from msx.summaries import rates
from msx.summaries.findings import confidence, shares, typical, verdicts
from msx.summaries.maps import Maps
from msx.summaries.words import counted, few, span


def verdict(maps: Maps) -> str | None:
    """The outcome for one series, in the words that the shares of a map have."""
    return next((label for label, chosen in verdicts(maps).items() if chosen.all()), None)


def p_value(maps: Maps) -> str | None:
    """The p-value, with enough digits to show on which side of alpha it lies."""
    if "p_value" not in maps:
        return None
    value, alpha = maps["p_value"].item(), maps.option("alpha")
    texts = (f"{value:.{digits}g}" for digits in range(2, 18))
    return next(text for text in texts if np.sign(float(text) - alpha) == np.sign(value - alpha))


def slope(maps: Maps) -> str:
    """The slope in words, with its confidence interval if the method gives one."""
    text = maps.amount("slope", maps["slope"].item())
    if "slope_lower" not in maps:
        return text
    lower, upper = maps["slope_lower"].item(), maps["slope_upper"].item()
    if np.isnan(lower):
        return text
    return f"{text} ({confidence(maps)} interval {lower:.3g} to {upper:.3g})"


def of_series(maps: Maps) -> Iterator[str]:
    """The lines for one series or set that was tested."""
    if said := verdict(maps):
        if said == Direction.BOTH.phrase():
            sides = (side.phrase(int(maps.option("deriv", 1))) for side in SIDES.values())
            said = f"{' and '.join(sides)}, at different times"
        p = p_value(maps)
        yield f"verdict: {said.removeprefix('with ')}" + f" (p = {p})" * bool(p)
    for label, chosen in shares(maps).items():
        if label not in verdicts(maps):
            yield f"it is {'' if chosen.all() else 'not '}{label}"
    if maps.method in _DETAILS:
        yield from _DETAILS[maps.method](maps)


def _test(maps: Maps) -> Iterator[str]:
    for name, side in SIDES.items():
        start, end = maps[f"{name}_start"].item(), maps[f"{name}_end"].item()
        if not np.isnan(start):
            line = f"{side.phrase(int(maps.option('deriv', 1)))} at some time in {span(start, end)}"
            by = maps[f"{name}_by"].item() if f"{name}_by" in maps else end
            yield line + f", and first by {by:.7g}" * (by < end)
    yield f"the least-squares slope is {slope(maps)}"


def _periods(maps: Maps) -> Iterator[str]:
    dim = maps.option("dim")
    for name, side in zip(("increasing", "decreasing"), SIDES.values(), strict=True):
        within = maps[name].ravel() == 1
        edges = np.flatnonzero(np.diff(within, prepend=False, append=False)).reshape(-1, 2)
        if edges.size and dim in maps.variable(name).dims:
            stamps = _stamps(maps.result[dim])
            runs = [f"{stamps[start]} to {stamps[stop - 1]}" for start, stop in edges]
            yield f"{side.phrase(int(maps.option('deriv', 1)))} at some time in {few(runs)}"


def _stamps(time: xr.DataArray) -> list[str]:
    """Dates no finer than is needed to tell them apart."""
    if time.dtype.kind in "iuf":
        return [f"{each:.10g}" for each in time.to_numpy()]
    texts = [str(each) for each in time.to_numpy()]
    cuts = ([text[:length] for text in texts] for length in (4, 7, 10, 16))
    return next((cut for cut in cuts if len(set(cut)) == len(cut)), texts)


def _windows(maps: Maps) -> Iterator[str]:
    direction = maps["direction"]
    judged = direction[~np.isnan(direction)]
    count = np.count_nonzero(judged != Direction.NONE)
    yield f"significant in {count:,} of {counted(judged.size, 'window')}"


def _slope(maps: Maps) -> Iterator[str]:
    yield f"the slope{' of the difference' * (maps.method == 'reference')} is {slope(maps)}"
    if "interval_start" in maps:
        starts, ends = maps["interval_start"].ravel(), maps["interval_end"].ravel()
        if spans := [span(a, b) for a, b in zip(starts, ends, strict=True) if not np.isnan(a)]:
            yield f"the trends differ at some time in each of {few(spans)}"


def _breaks(maps: Maps) -> Iterator[str]:
    every = "every_" * ("every_break_size" in maps)
    names = [f"{every}break_{name}" for name in ("time", "size", "time_lower", "time_upper")]
    columns = [maps.variable(name).to_numpy().ravel() for name in names if name in maps]
    for time, size, *ends in zip(*columns, strict=True):
        if maps.where("significant").all() and not np.isnan(time):
            interval = f"; the date's {confidence(maps)} interval is {span(*ends)}" if ends else ""
            yield (
                f"{'a' if every else 'the'} break comes after {time:.7g}, and its size "
                f"is {maps.amount('break_size', size)}{interval}"
            )


def _typical(maps: Maps) -> Iterator[str]:
    for label, value in typical(maps).items():
        yield f"the {label} is {value}"


def _band(maps: Maps) -> Iterator[str]:
    trend, width = maps["trend"].ravel(), (maps["upper"] - maps["lower"]).ravel() / 2
    yield f"trend with a {confidence(maps)} simultaneous band"
    if (known := ~np.isnan(trend)).any():
        first, last = trend[known][[0, -1]]
        digits = 3 + int(np.log10(max(1, abs(first) / np.median(width[known]))))
        unit = maps.amount("trend", 0).removeprefix("0")
        yield (
            f"the trend goes from {first:.{digits}g} to {last:.{digits}g}{unit}, and the band's "
            f"median half-width is {maps.amount('trend', np.median(width[known]))}"
        )
    yield from _typical(maps)


def _pairs(maps: Maps) -> Iterator[str]:
    dims = maps.option("across"), f"{maps.option('across')}_other"
    if not set(dims) <= set(maps.variable("pair_p_value").dims):
        return
    p, significant = (
        maps.variable(name).transpose(..., *dims).to_numpy().reshape(maps.result.sizes[dims[0]], -1)
        for name in ("pair_p_value", "pair_significant")
    )
    if not np.array_equal(p, p.T, equal_nan=True) or not np.isnan(p.diagonal()).all():
        return  # a selection, in which a pair may stand once or twice
    labels = maps.result[dims[0]].to_numpy()
    names = [f"{labels[i]} and {labels[j]}" for i, j in np.argwhere(np.triu(significant == 1))]
    line = f"{len(names):,} of {counted(np.count_nonzero(~np.isnan(p)) // 2, 'tested pair')} differ"
    yield line + f": {few(names, between='; ')}" * bool(names)


def _clusters(maps: Maps) -> Iterator[str]:
    cluster = maps["cluster"].ravel()
    sizes = np.bincount(cluster[cluster >= 0].astype(int))
    sizes_in_words = few([f"{size:,}" for size in sizes if size])
    yield f"{counted(np.count_nonzero(sizes), 'cluster')}, of {sizes_in_words} series"


_DETAILS = {
    "test": _test,
    "periods": _periods,
    "windows": _windows,
    "slope": _slope,
    "rates": rates.of_series,
    "reference": _slope,
    "breaks": _breaks,
    "band": _band,
    "lrv": _typical,
    "compare": _pairs,
    "cluster": _clusters,
}
