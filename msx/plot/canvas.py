"""Paint values, dots and a frame on a layout, on plain axes or on cartopy's."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.ticker import FuncFormatter, Locator
from numpy.typing import NDArray

from msx.plot import style
from msx.plot.coastlines import coastlines
from msx.plot.layout import Doubles, is_numbered, layout_of
from msx.plot.projections import new_map_axes
from msx.plot.results import described, labels_along, names_along
from msx.plot.vertical import orient

#: The least distance between dots, in points, at which the colour between them still shows.
_DOT_SPACING = 4.0
_MOST_NAMES = 12
_LONGEST_EDGE = 4.0  # in degrees, that is drawn straight in a projection


class Canvas:
    """The axes of one map."""

    def __init__(self, ax: Axes | None, template: xr.DataArray) -> None:
        self.layout = layout_of(template)
        self.ax = new_map_axes(template) if ax is None else style.axes(ax)
        self._markers = self.layout.x.ndim == 1
        self._marker_area = float(np.clip(4000 / self.layout.x.size, 14, 130))
        self._projected = hasattr(self.ax, "projection")
        self._where: dict[str, Any] = {}
        if self._projected:
            if not self.layout.geographic:
                raise ValueError("the result has no longitude and latitude; pass plain axes")
            from cartopy.crs import PlateCarree

            self._where = {"transform": PlateCarree()}
        if self._markers:
            x, y = self.layout.x, self.layout.y
            margin = max(0.08 * np.ptp(x), 0.08 * np.ptp(y), 0.5)
            self._x = np.array([x.min() - margin, x.max() + margin])
            self._y = np.clip([y.min() - margin, y.max() + margin], -90, 90)
        else:
            self._x, self._y = self.layout.corners()
        if not self._projected:
            self._frame(template)
            self._name_stations(template)
        if self.layout.geographic:
            self._draw_coasts()

    def paint(self, values: Doubles, **colours: Any) -> Collection:
        """Colour the places whose value is not NaN."""
        if not self._markers:
            x, y = self._x, self._y
            for axis in range(2 * self._projected):  # the edges of a large cell must bend
                degrees = max(np.median(np.abs(np.diff(each, axis=axis))) for each in (x, y))
                parts = int(np.ceil(degrees / _LONGEST_EDGE)) or 1
                x, y = (_subdivided(each, parts, axis) for each in (x, y))
                values = values.repeat(parts, axis)
            masked = np.ma.masked_invalid(values)
            return self.ax.pcolormesh(x, y, masked, rasterized=True, **colours, **self._where)
        shown = np.isfinite(values)
        look: dict[str, Any] = {"s": self._marker_area, "edgecolors": "0.3", "linewidths": 0.4}
        x, y = self.layout.x[shown], self.layout.y[shown]
        return self.ax.scatter(x, y, c=values[shown], zorder=2, **(look | colours), **self._where)

    def fill(self, chosen: NDArray[np.bool_], colour: str) -> bool:
        """Give the chosen places one colour, and say whether there are any."""
        if chosen.any():
            self.paint(np.where(chosen, 0.0, np.nan), cmap=ListedColormap([colour]))
        return bool(chosen.any())

    def stipple(self, chosen: NDArray[np.bool_], gid: str = "stipple", **look: Any) -> bool:
        """Mark the chosen places, and say whether only a sample of the places had room."""
        x, y, area, room = self.layout.x, self.layout.y, self._marker_area / 7, np.ones_like(chosen)
        if not self._markers:
            # A cell's own centre may lie on the frame, as at a pole.
            x, y = ((corner[1:, 1:] + corner[:-1, :-1]) / 2 for corner in (self._x, self._y))
            room, pitch = self._room_in_projection(x, y) if self._projected else self._room()
            area = float(np.clip(pitch / 4, 1.2, 4) ** 2)
        marks = chosen & room
        style: dict[str, Any] = {"c": "black", "linewidths": 0, "zorder": 3, "gid": gid, **look}
        size = area * (4 if "marker" in look else 1)
        self.ax.scatter(x[marks], y[marks], size, **style, **self._where)
        return not room.all()

    def _size(self) -> Doubles:
        """The height and width of the axes, in points."""
        box = self.ax.get_position().transformed(self.ax.figure.transSubfigure)
        return np.array([box.height, box.width]) * 72 / self.ax.figure.dpi

    def _room(self) -> tuple[NDArray[np.bool_], float]:
        """Evenly spaced places of a mesh whose marks would not touch, and their distance."""
        room = np.zeros(self.layout.x.shape, bool)
        pitch = self._size() / room.shape
        every = np.minimum(np.ceil(_DOT_SPACING / pitch), room.shape).astype(int)
        room[every[0] // 2 :: every[0], every[1] // 2 :: every[1]] = True
        return room, float((pitch * every).min())

    def _room_in_projection(self, x: Doubles, y: Doubles) -> tuple[NDArray[np.bool_], float]:
        """The same where the meridians converge: the place nearest to the middle of each square."""
        ax: Any = self.ax
        at = ax.projection.transform_points(self._where["transform"], x.ravel(), y.ravel())[:, :2]
        width = (
            np.ptp(at[np.isfinite(at[:, 0]), 0])
            if ax.get_autoscalex_on()
            else np.ptp(ax.get_xlim())
        )
        at = np.nan_to_num(at, posinf=0, neginf=0) * self._size()[1] / (width or 1) / _DOT_SPACING
        order = np.argsort(np.hypot(*(at - at.round()).T))
        room = np.zeros(x.size, bool)
        room[order[np.unique(at.round()[order] + 0.0, axis=0, return_index=True)[1]]] = True
        pitch = np.sqrt(self._size().prod() / np.count_nonzero(room))
        return room.reshape(x.shape), float(pitch)

    def _frame(self, template: xr.DataArray) -> None:
        ax, x, y = self.ax, self._x, self._y
        ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        if not self.layout.geographic:
            for which, dim in zip("yx", self.layout.dims, strict=True):
                label_axis(ax, which, template, dim)
            return
        stretch = 1 / np.cos(np.radians(min(abs(y.min() + y.max()) / 2, 70)))
        if 0.2 < stretch * np.ptp(y) / np.ptp(x) < 2.5:
            ax.set_aspect(stretch)
        for axis, sides in (ax.xaxis, "EW"), (ax.yaxis, "NS"):
            axis.set_major_locator(_Degrees())
            axis.set_major_formatter(FuncFormatter(lambda at, _, s=sides: _compass(at, s)))

    def _name_stations(self, template: xr.DataArray) -> None:
        dim, *others = self.layout.dims
        if others or template.size > _MOST_NAMES or names_along(template, dim) is None:
            return
        names, middle = labels_along(template, dim), self._x.mean()
        for x, y, cell in zip(self.layout.x, self.layout.y, self.layout.cell, strict=True):
            shift, side = (9, "left") if x < middle else (-9, "right")
            look = {"textcoords": "offset points", "ha": side, "va": "center", **style.PLAIN}
            self.ax.annotate(names[cell], (x, y), (shift, 0), fontsize="small", **look)

    def _draw_coasts(self) -> None:
        box = self._x.min(), self._x.max(), self._y.min(), self._y.max()
        look: dict[str, Any] = {"edgecolor": "0.15", "linewidth": 0.6, "zorder": 1.5}
        if self._projected:  # the frame may show far more than the data's own box
            from shapely import MultiLineString

            detail = max(1.5 * min(box[3] - box[2], 180), min(box[1] - box[0], 120))
            reach = max(box[1] - box[0], box[3] - box[2]) / 3
            west, east, south, north = box + reach * np.array([-1, 1, -1, 1])
            west, east = (west, east) if east - west < 360 else (-180, 179.9)
            lines = coastlines(west, east, south, north, detail)
            shapes, crs = [MultiLineString(lines)] * bool(lines), self._where["transform"]
            self.ax.add_geometries(shapes, crs, facecolor="none", **look)  # type: ignore[attr-defined]
        else:
            coasts = LineCollection(coastlines(*box), gid="coastlines", **look)
            self.ax.add_collection(coasts, autolim=False)


def _subdivided(corners: Doubles, parts: int, axis: int) -> Doubles:
    old = np.arange(corners.shape[axis])
    new = np.linspace(0, old[-1], parts * old[-1] + 1)
    return np.apply_along_axis(lambda line: np.interp(new, old, line), axis, corners)


class _Degrees(Locator):
    """The finest round step whose labels have room, in the size that the map is drawn in."""

    _STEPS = (*np.outer(10.0 ** np.arange(-5, 1), [1, 2, 5]).ravel(), 10, 20, 30, 60, 90, 180)

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        inches = axis.axes.bbox.size / axis.figure.dpi
        across = axis.axis_name == "x"
        letters = 72 * inches[int(not across)] / axis.get_major_ticks(1)[0].label1.get_fontsize()
        for step in self._STEPS:
            count = (high - low) / step
            if count <= 7:
                ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
                longest = max((len(_compass(at, "EW")) for at in ticks), default=0)
                if count * (0.62 * longest + 1 if across else 2) <= letters or len(ticks) < 2:
                    return ticks
        return []


def colour_bar(
    axes: Sequence[Axes], painted: ScalarMappable, label: str, values: Doubles
) -> Colorbar:
    """Add the scale of these axes, with a point at each end that some value lies beyond."""
    least, most = np.array(painted.get_clim(), float)
    low, high = (values < least).any(), (values > most).any()
    extend = ("neither", "min", "max", "both")[int(low) + 2 * int(high)]
    shrink = axes[0].get_position().height / axes[0].get_position(original=True).height
    bar = axes[0].figure.colorbar(
        painted,
        ax=axes if len(axes) > 1 else axes[0],
        extend=extend,
        shrink=max(0.9 * shrink, 0.6) if len(axes) == 1 else 1,
        pad=0.03,
    )
    bar.set_label(
        label.replace(" (", "\n(", 1) if len(label) > 24 else label,
        fontsize="small",
        **style.PLAIN,
    )
    return bar


def label_axis(ax: Axes, which: str, array: xr.DataArray, dim: Hashable) -> None:
    """Name the "x" or "y" axis, on which the places along `dim` lie at `numbers_along`."""
    (ax.set_xlabel if which == "x" else ax.set_ylabel)(described(array[dim]), **style.PLAIN)
    if not is_numbered(array, dim):
        style.name_ticks(ax, which, labels_along(array, dim))
    elif which == "y":
        orient(ax, array[dim])


def _compass(degrees: float, sides: str) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees % 180 == 0 else sides[int(degrees < 0)])
