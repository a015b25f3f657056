"""What each method found in a map: the shares of its cells, and typical values."""

from collections.abc import Iterator

import numpy as np

from msx.methods.common.direction import SIDES, Direction, worth_listing
from msx.summaries import rates
from msx.summaries.maps import Maps
from msx.summaries.words import counted, percent

#: What is said where a test rejects, and where it does not.
_VERDICTS = {
    "shape_test": ("with the shape '{shape}' rejected", "with the shape '{shape}' not rejected"),
    "spectral_test": ("with the noise model rejected", "with the noise model not rejected"),
    "reference": ("differing in trend from the reference", "not significantly different"),
    "compare": ("with trends that differ", "not significantly different"),
    "cluster": ("with trends that differ", "not significantly different"),
}
#: The result whose median is given, its name, and what follows the number.
_TYPICAL = {
    "slope": ("slope", "slope", None),
    "reference": ("slope", "slope of the difference", None),
    "lrv": ("lrv", "long-run variance", None),
    "band": ("bandwidth", "bandwidth", " of the record"),
    "cluster": ("n_clusters", "number of clusters", ""),
}


def verdicts(maps: Maps) -> dict[str, np.ndarray]:
    """The tested cells, sorted by what was found. Empty for a method that tests nothing."""
    match maps.method:
        case "test" | "periods" | "windows":
            return _directions(maps)
        case "rates":
            phrases = {code: f"{code.phrase()} in some period" for code in SIDES.values()}
            phrases |= {Direction.BOTH: "increasing in some periods and decreasing in others"}
            phrases |= {Direction.NONE: "not significant in any period"}
            return {text: (maps["verdict"] == code) & maps.tested for code, text in phrases.items()}
        case "slope":
            found, slope = maps.where("significant"), maps["slope"]
            sides = {side.phrase(): found & (side * slope > 0) for side in SIDES.values()}
            if (level := found & (slope == 0)).any():  # most pairs tie, but the order has a trend
                sides["changing, with a median slope of zero"] = level
            return sides | {Direction.NONE.phrase(): maps.tested & ~found}
        case "breaks":
            found, size = maps.where("significant"), maps["break_size"]
            what = "slope" if maps.option("deriv") else "level"
            return {
                f"with a jump up in the {what}": found & (size > 0),
                f"with a jump down in the {what}": found & (size <= 0),
                Direction.NONE.phrase(): maps.tested & ~found,
            }
        case "fdr":
            found = maps.where("significant")
            return {_field_label(maps): found, "not field significant": maps.tested & ~found}
        case method if method in _VERDICTS or "significant" in maps:
            found = maps.where("significant")
            words = _VERDICTS.get(str(method), ("significant", Direction.NONE.phrase()))
            yes, no = (each.format(shape=maps.option("shape")) for each in words)
            return {yes: found, no: maps.tested & ~found}
    return {}


def shares(maps: Maps) -> dict[str, np.ndarray]:
    """The `verdicts`, and field significance if it was added."""
    if "field_significant" not in maps:
        return verdicts(maps)
    return verdicts(maps) | {_field_label(maps): maps.where("field_significant")}


def area_share(maps: Maps, chosen: np.ndarray) -> str | None:
    """The share of the tested area that the chosen cells cover, if areas are known."""
    if maps.areas is None:
        return None
    return percent(maps.areas.weights[chosen].sum(), maps.areas.weights[maps.tested].sum())


def typical(maps: Maps) -> dict[str, str]:
    """The median of the method's main number over the tested cells, by its name."""
    if maps.method not in _TYPICAL:
        return {}
    name, label, unit = _TYPICAL[maps.method]
    value = maps.median(name)
    return {label: maps.amount(name, value) if unit is None else f"{value:.3g}{unit}"}


def confidence(maps: Maps) -> str:
    """The confidence level in words, such as "95%"."""
    return f"{100 * (1 - maps.option('alpha')):g}%"


def of_map(maps: Maps) -> Iterator[str]:
    """The lines for many cells, of which some were tested."""
    found = shares(maps)
    for label, chosen in found.items():
        count, area = int(np.count_nonzero(chosen)), area_share(maps, chosen)
        line = f"{percent(count, maps.n_tested):>6} {label} ({counted(count, maps.noun)})"
        yield f"{line}, {area} of the area" if area else line
    if found and maps.areas:
        yield f"shares of area are of the tested area, from {maps.areas.basis}"
    if maps.method == "rates":
        yield from rates.of_map(maps)
    if maps.method == "band":
        yield f"trend with a {confidence(maps)} simultaneous band"
    for label, value in typical(maps).items():
        yield f"the median {label} is {value}"
    if maps.method == "breaks" and (jumps := maps.where("significant")).any():
        middle = np.quantile(maps["break_time"][jumps], 0.5, method="lower")
        yield f"the median break comes after {middle:.7g}"
        if "n_breaks" in maps and (several := np.count_nonzero(maps["n_breaks"] > 1)):
            yield f"several breaks in {counted(several, 'cell')}; the lines above count the largest"


def _directions(maps: Maps) -> dict[str, np.ndarray]:
    direction = maps["direction" if maps.method == "test" else "verdict"]
    labels = {code: code.phrase(int(maps.option("deriv", 1))) for code in Direction}
    if maps.method == "periods" and maps.option("signed_ends") != "True":
        labels[Direction.NONE] += ", or of unproven sign"  # which has no period
    codes = worth_listing(direction[maps.tested])
    return {labels[code]: (direction == code) & maps.tested for code in codes}


def _field_label(maps: Maps) -> str:
    return f"field significant, at a false discovery rate of {maps.option('fdr_alpha'):g}"
