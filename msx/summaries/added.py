"""What covariates, an ensemble and an observed record add to the findings of one variable."""

from collections.abc import Iterator

import numpy as np

from msx.methods.noise.adjusted import COVARIATE
from msx.summaries.findings import confidence
from msx.summaries.maps import Maps
from msx.summaries.words import MOST_ROWS, counted, percent


def added(maps: Maps) -> Iterator[str]:
    """The lines on those of these that the result has."""
    if not maps.n_tested:
        return
    if "coefficient" in maps:
        yield from _coefficients(maps)
    if "agreement" in maps and maps.variable("agreement").size == maps.tested.size:
        share, where = (
            np.nanmedian(maps["agreement"]),
            "in the median cell, " * (not maps.is_single),
        )
        yield f"{where}{share:.0%} of the members agree on the sign of the slope"
    if "observed_quantile" in maps:
        yield from _observed(maps)


def _coefficients(maps: Maps) -> Iterator[str]:
    ends = ("", "_lower", "_upper") if "coefficient_lower" in maps else ("",)
    columns = [
        maps[f"coefficient{end}"].reshape(maps.tested.size, -1)[maps.tested.ravel()].T
        for end in ends
    ]
    names = maps.result[COVARIATE].to_numpy().ravel()[:MOST_ROWS]
    for name, values, *interval in zip(names, *columns, strict=False):
        if np.isnan(values).all():
            continue
        line = f"the {'median ' * (not maps.is_single)}coefficient of {name} is "
        line += maps.amount("coefficient", np.nanmedian(values))
        if interval and maps.is_single:
            line += f" ({confidence(maps)} interval {interval[0][0]:.3g} to {interval[1][0]:.3g})"
        elif interval:
            count = np.count_nonzero((interval[0] > 0) | (interval[1] < 0))
            line += f", and it is significant in {percent(count, maps.n_tested)} of the cells"
        yield line


def _observed(maps: Maps) -> Iterator[str]:
    quantile = maps["observed_quantile"]
    placed = ~np.isnan(quantile)
    if not placed.any():
        yield "the observed record has too few values for a slope"
    elif maps.is_single:
        slope = maps.amount("observed_slope", maps["observed_slope"].item())
        place = f"above that of {quantile.item():.0%} of the members"
        yield f"the observed slope is {slope}, which is {place}"
    else:
        count, chance = np.count_nonzero(placed), np.mean(1 / (maps["n_members"][placed] + 1))
        below, above = (percent(np.count_nonzero(quantile == end), count) for end in (0, 1))
        yield (
            f"of {counted(count, 'cell')} with an observed slope, it is below that of every member "
            f"in {below} and above in {above}; chance alone gives {chance:.1%} for each"
        )
