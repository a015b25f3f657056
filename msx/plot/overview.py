"""One picture file of whatever ``test`` returned."""

import os
from collections.abc import Hashable
from itertools import islice
from math import prod
from typing import Any

import dask
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msx.methods.common.status import Status
from msx.plot import style
from msx.plot.canvas import label_axis
from msx.plot.layout import map_dims, numbers_along
from msx.plot.maps import direction_map, significance_map, slope_limits, tested_slope, with_dots
from msx.plot.results import described, heading, labels_along, level, pick, variables_with

_NEEDED = ("slope", "significant", "direction", "p_value", "status")
_SPANS = {1: ("increase_start", "increase_end"), -1: ("decrease_start", "decrease_end")}
_OPTIONAL = ("field_significant", *_SPANS[1], *_SPANS[-1])

_MOST_PANELS = 24
#: Up to this many maps each get their directions beside them.
_MOST_PAIRS = 4


def save_maps(result: xr.Dataset, path: str | os.PathLike[str]) -> Figure:
    """Write an overview of every variable, as ``msx test --plot`` does. No display is needed.

    Each variable, and each member or level of it, gets a `significance_map`; up to four also
    get a `direction_map`. At most 24 are drawn, and the picture says if there are more. Series
    that make no map are drawn as a chart of slopes, and a single one as its verdict.

    Parameters
    ----------
    result : Dataset
        From ``.mstrend.test()``.
    path : path-like
        Its ending sets the format, such as .png, .pdf or .svg.

    Returns
    -------
    matplotlib.figure.Figure
    """
    names = variables_with(result, _NEEDED, "test")
    each = [pick(result, name, "test", _NEEDED, _OPTIONAL) for name in names]
    share = max(1, _MOST_PANELS // len(each))
    (panels,) = dask.compute([p for found in each[:_MOST_PANELS] for p in _slices(found, share)])
    total = sum(prod(_further(found).values()) for found in each)

    paired = len(panels) <= _MOST_PAIRS and all(map_dims(p.status) for p in panels)
    columns = 2 if paired else min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = len(panels) if paired else -(-len(panels) // columns)
    figure = Figure(figsize=(6.2 * columns, 3.9 * rows + 0.3), layout="compressed")
    places = (figure.add_subplot(rows, columns, n + 1) for n in range(rows * columns))
    for panel in panels:
        drawn = [next(places)]
        if map_dims(panel.status):
            significance_map(panel, ax=drawn[0], **_shared_limits(panel, panels))
            drawn += [direction_map(panel, ax=next(places))] if paired else []
        elif panel.status.size > 1:
            _draw_slopes(panel.squeeze(), drawn[0])
        else:
            _draw_verdict(panel.squeeze(), drawn[0])
        for ax in drawn:
            ax.set_title(heading(panel) + panel.attrs["place"], **style.PLAIN)
    title = ", ".join(filter(None, ["Multiscale trend test", result.attrs.get("msx_record")]))
    if total > len(panels):
        title += f" (showing {len(panels)} of {total:,} results)"
    figure.suptitle(title, **style.PLAIN)
    figure.savefig(path, dpi=150 if rows < 4 else 100, bbox_inches="tight")
    return figure


def _further(found: xr.Dataset) -> dict[Hashable, int]:
    """The dimensions that one panel cannot show."""
    spanned = map_dims(found.status)
    return {d: n for d, n in found.status.sizes.items() if spanned and d not in spanned}


def _slices(found: xr.Dataset, most: int) -> list[xr.Dataset]:
    further, slices = _further(found), []
    for index in islice(np.ndindex(*further.values()), most):
        place = dict(zip(further, index, strict=True))
        words = ", ".join(f"{dim} = {labels_along(found, dim)[i]}" for dim, i in place.items())
        slices.append(found.isel(place).assign_attrs(place=words and f"\n{words}"))
    return slices


def _shared_limits(panel: xr.Dataset, panels: list[xr.Dataset]) -> dict[str, Any]:
    """One colour scale for all the maps of a variable."""
    alike = [each for each in panels if each.attrs["variable"] == panel.attrs["variable"]]
    return slope_limits(np.array([tested_slope(each).to_numpy() for each in alike]))


def _draw_slopes(found: xr.Dataset, ax: Axes) -> None:
    """The slopes along one dimension, coloured by direction."""
    (dim,) = found.status.dims
    x, slope = numbers_along(found.status, dim), tested_slope(found).to_numpy()
    area, untested = float(np.clip(3000 / x.size, 10, 80)), np.isnan(slope)
    ax.axhline(0, color="0.3", linewidth=0.6, zorder=0)
    colours = style.direction_colours()
    ax.scatter(x, slope, area, found.direction, edgecolors="0.3", linewidths=0.5, **colours)
    ax.scatter(x[untested], 0 * x[untested], area, style.UNTESTED, marker="x")
    entries = style.direction_entries(found.direction)
    if "field_significant" in found:
        found, meaning = with_dots(found, "field")
        dots = found.dots.to_numpy().astype(bool)
        entries[meaning] = ax.scatter(x[dots], slope[dots], area / 7, "black", linewidths=0)
    label_axis(ax, "x", found.status, dim)
    ax.set_ylabel(described(found.slope), **style.PLAIN)
    longest = max(len(text.get_text()) * bool(text.get_rotation()) for text in ax.get_xticklabels())
    style.legend(ax, entries, 4.2 + 0.65 * longest)


def _draw_verdict(found: xr.Dataset, ax: Axes) -> None:
    """A result holds no series, so a single one is put in words."""
    status, names = Status(int(found.status)), style.direction_names(found.direction)
    if status == Status.TESTED:
        code = int(found.direction)
        verdict, colour = (
            f"{names[code]}, {level(found)}" if code else names[0],
            style.DIRECTIONS[code],
        )
        lines = [f"p-value: {float(found.p_value):.2g}"]
        lines.append(f"{described(found.slope)}: {float(found.slope):.3g}")
        for side, span in _SPANS.items():
            start, end = (float(found.get(name, np.nan)) for name in span)
            if np.isfinite(start):
                lines.append(f"{names[side]} within {start:.7g} to {end:.7g}")
    else:
        verdict, colour = "not tested", style.UNTESTED
        lines = [status.words]
    ax.set(xticks=[], yticks=[], xlim=(0, 1), ylim=(0, 1))
    ax.axvspan(0, 0.05, color=colour)
    ax.text(0.1, 0.78, verdict, fontsize="x-large", **style.PLAIN)
    ax.text(0.1, 0.65, "\n".join(lines), va="top", linespacing=2, **style.PLAIN)
