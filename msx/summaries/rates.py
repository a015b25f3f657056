"""What `rates` found: a sentence for each period of one series, and shares for a map."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from msx.cf import units
from msx.methods.rates.rates import END, START
from msx.summaries.decades import as_rate
from msx.summaries.maps import Maps
from msx.summaries.words import MOST_ROWS, counted, percent, span

_RATES = ("slope", "slope_lower", "slope_upper")


def _by_period(maps: Maps) -> dict[str, np.ndarray]:
    """The rates of the tested cells as (cell, period), and the ``start`` and ``end`` of each."""
    slope, cells = maps.variable("slope"), maps.variable("status").dims
    own = {dim: size for dim, size in slope.sizes.items() if dim not in cells}
    found = {
        name: maps.result.variables[name].set_dims(own).to_numpy().ravel() for name in (START, END)
    }
    for name in _RATES:
        rate = as_rate(xr.DataArray(maps.variable(name)), maps.result).transpose(*cells, *own)
        found[name] = rate.to_numpy().reshape(maps.tested.size, -1)[maps.tested.ravel()]
    return found


def _unit(maps: Maps) -> str:
    unit = units.shown(as_rate(xr.DataArray(maps.variable("slope")), maps.result).attrs)
    if str(maps.option("percent")) == "True":
        return "% of the mean " + (unit.removeprefix("%").strip() or "per step")
    return f" {unit}" if unit else " per step"


def _allowance(maps: Maps) -> str:
    if str(maps.option("simultaneous")) != "True":
        return "for a period chosen in advance"
    yearly = str(maps.option("record")).split()[1:2] in (["annual"], ["yearly"])
    length = counted(maps.option("min_length"), "year" if yearly else "step")
    return f"simultaneous over all periods of at least {length}"


def _sentence(maps: Maps, found: dict[str, np.ndarray], at: int) -> str:
    slope, lower, upper = (found[name][0, at] for name in _RATES)
    name = maps.name or "the series"
    when = f"From {span(found[START][at], found[END][at])}"
    if np.isnan(lower):
        return f"{when}, {name} has too few values for a rate."
    interval = (
        f"{_unit(maps)} ({100 * (1 - maps.option('alpha')):g}% confidence interval "
        f"{lower:.3g} to {upper:.3g}, {_allowance(maps)})"
    )
    if lower <= 0 <= upper:
        verdict = "which is not significantly different from zero"
        return f"{when}, the trend in {name} was {slope:.3g}{interval}, {verdict}."
    moved = "increased" if slope > 0 else "decreased"
    return f"{when}, {name} {moved} at a rate of {slope:.3g}{interval}."


def of_series(maps: Maps) -> Iterator[str]:
    """Every period if there are few. Else the longest, and the steepest rise and fall."""
    found = _by_period(maps)
    lower, upper = found["slope_lower"][0], found["slope_upper"][0]
    if lower.size <= MOST_ROWS:
        proper = np.flatnonzero(found[START] < found[END])
        yield from (_sentence(maps, found, at) for at in proper.tolist())
        return
    judged = np.flatnonzero(~np.isnan(lower))
    yield (
        f"of {counted(judged.size, 'period')}, {np.count_nonzero(lower > 0):,} have a significant "
        f"increase and {np.count_nonzero(upper < 0):,} a significant decrease"
    )
    if not judged.size:
        return
    lengths = np.round((found[END] - found[START])[judged], 6)
    shown = [judged[lengths == lengths.max()][-1]]
    if str(maps.option("simultaneous")) == "True":  # or the steepest would be picked by chance
        shown += [np.nanargmax(each) for each in (lower, -upper) if (each > 0).any()]
    yield from (_sentence(maps, found, at) for at in dict.fromkeys(shown))


def of_map(maps: Maps) -> Iterator[str]:
    """A line for each period, if there are few enough for the summary to have read them."""
    yield f"the intervals are {_allowance(maps)}"
    if not maps.variable("slope").ndim:
        return
    found = _by_period(maps)
    for at in np.flatnonzero(found[START] < found[END]):
        slope, lower, upper = (found[name][:, at] for name in _RATES)
        when, count = (
            f"from {span(found[START][at], found[END][at])}",
            np.count_nonzero(lower == lower),
        )
        if not count:
            yield f"{when} no cell has enough values"
            continue
        yield (
            f"{when}, {percent(np.count_nonzero(lower > 0), count)} of {counted(count, 'cell')} "
            f"increase and {percent(np.count_nonzero(upper < 0), count)} decrease significantly; "
            f"the median rate is {np.nanmedian(slope):.3g}{_unit(maps)}"
        )
