"""The manual's plots. In those of false alarms and power, the last axis of the rates is the test.

Run as a module, it draws the triangle of HadCRUT5 from the data in MSX_REFERENCE_DIR.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msx import plot
from tests.helpers.trends import trend_shapes

IMAGES = Path(__file__).parents[2] / "docs" / "images"
LOOKS = {
    "msx": {"color": "#D55E00", "marker": "o", "zorder": 3},
    "least squares": {"color": "#0072B2", "marker": "s"},
    "Mann-Kendall": {"color": "0.45", "marker": "^"},
}
SHAPES = {
    "line": "Straight line",
    "hinge": "Flat, then rising",
    "step": "Step in the middle",
    "sigmoid": "S-shaped rise",
    "bump": "Narrow bump",
    "plateau": "Step up, and back down",
    "wave": "One and a half waves",
    "stairs": "Two steps",
    "sawtooth": "Rise, drop, rise",
}
LOSS = "#F0E442"


def _save(figure: Figure, ax: Axes, name: str) -> None:
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(IMAGES / name, dpi=100)
    print(f"Wrote {name}\n")


def false_alarms(rates: Mapping[int, Mapping[str, np.ndarray]]) -> None:
    """By length, and then by noise."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    axes = figure.subplots(1, len(rates), sharex=True, sharey=True)
    for ax, (length, noises) in zip(axes, rates.items(), strict=True):
        for (test, look), own in zip(LOOKS.items(), np.transpose([*noises.values()]), strict=True):
            ax.plot(own, list(noises), linestyle="none", markersize=5, label=test, **look)
        ax.axvline(0.05, color="black", linewidth=0.8, label="the 0.05 that was asked for")
        ax.set(title=f"{length} years", xlim=(0, 0.45), ylim=(len(noises) - 0.5, -0.5))
        ax.grid(color="0.92")
    figure.supxlabel("Share of trendless series that is flagged", fontsize="medium")
    _save(figure, axes[0], "false-alarms.png")


def _curves(ax: Axes, title: str, heights: Sequence[float], rates: np.ndarray) -> None:
    x, rival = np.arange(len(heights)), rates[:, 1:].max(axis=1)
    for (test, look), own in zip(LOOKS.items(), rates.T, strict=True):
        ax.plot(x, own, markersize=3, label=test, **look)
    loses = {"where": rival > rates[:, 0], "interpolate": True, "label": "where msx loses"}
    ax.fill_between(x, rates[:, 0], rival, color=LOSS, alpha=0.6, linewidth=0, **loses)
    ax.set_xticks(x, list(map(str, heights)))
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set_ylim(-0.03, 1.03)
    ax.grid(color="0.92")


def power(heights: Sequence[float], rates: Mapping[int, np.ndarray], length: int) -> None:
    """From (shape, height, test) by length: the means, and each shape at one `length`."""
    means, each = (Figure(figsize=(11, high), layout="constrained") for high in (3.2, 9))
    for ax, (n, own) in zip(means.subplots(1, len(rates), sharey=True), rates.items(), strict=True):
        _curves(ax, f"{n} years", heights, own.mean(axis=0))
    axes = each.subplots(4, 4, sharey=True).ravel()
    for ax, (name, shape), own in zip(axes, trend_shapes(200).items(), rates[length], strict=False):
        _curves(ax, SHAPES.get(name, name.capitalize()), heights, own)
        sketch = ax.inset_axes((0.8, 1.02, 0.2, 0.13))
        sketch.plot(shape, color="black", linewidth=1)
        sketch.set_axis_off()
    for ax in axes[len(rates[length]) :]:
        ax.remove()
    for figure, name in (means, "power.png"), (each, "power-by-shape.png"):
        figure.supxlabel("Height of the trend, in units of the noise", fontsize="medium")
        figure.supylabel("Share that is found", fontsize="medium")
        _save(figure, figure.axes[0], name)


def triangle(folder: Path) -> None:
    """The rates of global warming in every period."""
    table = pd.read_csv(folder / "data/hadcrut5_global_annual.csv", index_col=0)
    series = table.iloc[:, 0].rename_axis("year").to_xarray().assign_attrs(units="K")
    figure = Figure(figsize=(7.5, 6.6), layout="constrained")
    plot.triangle(series.to_dataset(name="HadCRUT5").mstrend.rates(), ax=figure.add_subplot())
    figure.savefig(IMAGES / "triangle.png", dpi=100)
    print("Wrote triangle.png")


if __name__ == "__main__":
    triangle(Path(os.environ["MSX_REFERENCE_DIR"]))
