"""Colours, text and legends that all the pictures share."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from msx.cf.attributes import printable
from msx.methods.common.direction import Direction, worth_listing

#: Names and units come from files, so "$" and "_" in them mean nothing.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

#: Okabe and Ito's colours, which stay apart under colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
UNTESTED, NO_DATA = "#9A9A9A", "#DCE0E3"
WHOLE_RECORD = "#E8B4C8"
NOTHING = "#F3F0E8"
DIRECTIONS: dict[int, str] = dict(
    zip(Direction, ("#0072B2", NOTHING, "#D55E00", "#3B1F4F", "#F0E442"), strict=True)
)

#: Without its darkest ends, on which stippling would vanish.
SLOPES = ListedColormap(colormaps["RdBu_r"](np.linspace(0.1, 0.9, 255)))


def axes(ax: Axes | None, size: tuple[float, float] = (7.5, 4.5)) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot  # only here, as it picks a backend

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def panels(given: Sequence[Axes], count: int) -> list[Axes]:
    """The user's axes for `count` maps."""
    listed = [axes(each) for each in np.ravel(np.array(given, object))]
    if len(listed) != count:
        raise ValueError(f"there are {count} maps to draw; pass {count} axes, not {len(listed)}")
    return listed


def swatch(colour: str) -> Patch:
    """A legend's sample of an area."""
    return Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5)


def title(ax: Axes, *lines: str) -> None:
    """Title the axes, in lines no wider than they are."""
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure).width
    if hasattr(ax, "projection"):  # a map with a fixed shape leaves its neighbours no room
        room = max(ax.get_position().transformed(ax.figure.transSubfigure).width, 0.7 * room)
    size = ax.set_title("", fontsize="medium").get_fontsize()
    width = max(int(72 * room / ax.figure.dpi / (0.62 * float(size))), 16)
    wrapped = (
        fill(printable(line), width, max_lines=3, placeholder="...") for line in lines if line
    )
    ax.set_title("\n".join(wrapped), fontsize="medium", **PLAIN)


def legend(ax: Axes, entries: Mapping[str, Artist]) -> None:
    """Put a legend beneath the axes and their labels, where it hides nothing."""
    if not entries:
        return
    labels = ax.xaxis.get_tightbbox() if ax.xaxis.get_visible() else None
    drop = max(ax.bbox.y0 - labels.y0, 0) / ax.figure.dpi if labels else 0
    scale = ax.figure.dpi_scale_trans
    letters = sum(map(len, entries))
    stacked = len(entries) == 2 and letters > 75  # side by side they would be wider than a map
    drawn = ax.legend(
        list(entries.values()),
        [fill(printable(text), 30 if len(entries) > 1 and not stacked else 60) for text in entries],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, scale),
        ncols=1 if stacked else 2 if len(entries) == 4 or letters > 45 else 3,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handletextpad=0.5,
    )
    for text in drawn.get_texts():
        text.set(**PLAIN)


def name_ticks(ax: Axes, which: str, labels: Sequence[str], most: int = 20) -> None:
    """Label the positions 0, 1, 2... of the "x" or "y" axis, or evenly spaced ones of them."""
    places = range(0, len(labels), -(-len(labels) // most))
    shown = [labels[place] for place in places]
    turned = which == "x" and len(shown) * max(map(len, shown)) > 45
    axis = ax.xaxis if which == "x" else ax.yaxis
    if turned and len(shown) <= most // 2:  # there is room for two lines each
        shown = [
            fill(label, 16, max_lines=2, placeholder="...") if " " in label else label
            for label in shown
        ]
    axis.set_ticks(places, shown, rotation=90 * turned, **PLAIN)


def year_ticks(axis: Any, first: float, last: float) -> None:
    """Label decimal years as years, or over a short span as months."""
    axis.set_major_formatter(ScalarFormatter(useOffset=False))
    months = np.arange(np.ceil(12 * first - 1e-6), np.floor(12 * last + 1e-6) + 1).astype(int)
    if last - first >= 4:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=True))
    elif months.size > 1:
        months = months[round_months(months)]
        axis.set_ticks(months / 12, [month_name(each) for each in months])


def month_name(month: int) -> str:
    """Such as "1998-06", for a month that is counted from January of the year 0."""
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


def round_months(months: np.ndarray) -> np.ndarray:
    """Which of these months, counted from a January, get one of a few ticks."""
    every = next((step for step in (1, 2, 3, 6) if np.ptp(months) < 7 * step), 12)
    return np.asarray(months % every == 0)


def direction_colours() -> dict[str, Any]:
    """The keywords that give each code of ``direction`` its colour."""
    colours = ListedColormap(list(DIRECTIONS.values()))
    return {"cmap": colours, "norm": BoundaryNorm(np.arange(-1.5, 4), colours.N)}


def direction_names(direction: xr.DataArray) -> dict[int, str]:
    """The words for each code, which depend on the derivative that was tested."""
    codes, words = direction.attrs.get("flag_values", ()), direction.attrs.get("flag_meanings", "")
    names = {code.value: code.label() for code in Direction}
    names |= {
        int(code): word.replace("_", " ") for code, word in zip(codes, words.split(), strict=False)
    }
    return names | {Direction.NONE.value: Direction.NONE.phrase()}


def direction_entries(direction: xr.DataArray) -> dict[str, Artist]:
    """The legend for ``direction``, without the rarer classes where they do not occur."""
    names, values = direction_names(direction), direction.to_numpy()
    codes = worth_listing(values)
    entries: dict[str, Artist] = {names[code]: swatch(DIRECTIONS[code]) for code in codes}
    return entries | ({"not tested": swatch(UNTESTED)} if np.isnan(values).any() else {})
