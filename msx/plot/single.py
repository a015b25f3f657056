"""The panel for a result that is of one series."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from msx.cf.roles import Labelled
from msx.field.by_season import SEASON
from msx.field.detrend import DetrendOptions, Trend, detrend
from msx.methods.common.direction import SIDES
from msx.methods.common.status import Status
from msx.plot import style
from msx.plot.cell import draw_record
from msx.plot.records import Record, record_of, season_of, timing_of
from msx.plot.results import described, heading, level, pick
from msx.summaries.decades import as_rate

_LONGEST_SMOOTHED = 3000  # steps; beyond them a smooth trend takes longer than a picture should


def draw_series(
    found: xr.Dataset,
    method: str,
    result: xr.Dataset,
    data: Labelled,
    intervals: pd.DataFrame | None,
    ax: Axes,
) -> None:
    """The data as it was tested, with what the method found in it. `found` is its reading."""
    name, dim, season = found.attrs["variable"] or None, found.attrs["msx_dim"], season_of(found)
    timing, band, curves = timing_of(found.attrs, season), None, dict[str, np.ndarray]()
    record = record_of(data, name, dim, timing)
    values, members = record.data.compute(), found.attrs.get("msx_members")
    record = Record(values.mean(members, keep_attrs=True) if members else values, record.axis)
    if method == "band":
        band = pick(result, name, "band", ("trend", "lower", "upper", "status"))
        band = band if season is None or SEASON not in band.dims else band.sel({SEASON: season})
    elif method == "detrend":
        curves["without its trend"] = record_of(result, name, dim, timing).data.to_numpy().ravel()
    elif found.status == Status.TESTED:
        curves = _curves(found, method, record)
    if intervals is not None and SEASON in intervals:
        intervals = intervals[intervals[SEASON] == season]
    if found.get("significant") != 1:  # their panel would be empty, and the title says why
        intervals = None
    draw_record(record, band, intervals, ax, curves)
    style.title(ax, _verdict(found, method), heading(found))


def _curves(found: xr.Dataset, method: str, record: Record) -> dict[str, np.ndarray]:
    x, y = record.axis.labels, record.data.to_numpy().ravel().astype(float)
    present = np.isfinite(y)
    if "msx_against" in found.attrs:  # its line is not one in time
        return {}
    if method == "slope":
        scale = float(found["mean"]) / 100 if "mean" in found else 1  # of a line in percent
        return {"fitted line": scale * (float(found.intercept) + float(found.slope) * x)}
    if method == "breaks":
        if not found.significant:
            return {}
        times, sizes = (
            np.ravel(found.get(f"every_break_{name}", found[f"break_{name}"]))
            for name in ("time", "size")
        )
        after = x[:, None] - times
        jump = np.nansum(
            sizes * (after if found.attrs.get("msx_deriv") else 1) * (after > 0), axis=1
        )
        line = np.polynomial.Polynomial.fit(x[present], (y - jump)[present], 1)
        return {
            f"a line with {'those breaks' if np.isfinite(sizes).sum() > 1 else 'that break'}": line(
                x
            )
            + jump
        }
    kind: Trend = "smooth" if len(x) <= _LONGEST_SMOOTHED else "line"
    rest = detrend(
        xr.DataArray(y, dims="step"), "step", DetrendOptions(trend=kind, seasonal="none")
    )
    trend = y - rest.to_numpy() + y[present].mean()
    return {"smooth trend" if kind == "smooth" else "fitted line": trend}


def _verdict(found: xr.Dataset, method: str) -> str:
    if method == "detrend":
        return "The series with and without its trend"
    if (status := Status(int(found.status))) != Status.TESTED:
        return f"Not tested: {status.words}"
    if method == "band":
        return "The trend and its band"
    said = level(found) if found.significant else f"not {level(found)}"
    if method == "breaks":
        return (
            f"Break after {float(found.break_time):.7g}, {said}"
            if found.significant
            else "No significant break"
        )
    if method == "slope":
        return f"Slope {said}"
    code = int(found.direction)
    return (
        f"{style.direction_names(found.direction)[code]}, {said}" if code else said
    ).capitalize()


def draw_verdict(found: xr.Dataset, ax: Axes) -> None:
    """Without the data, the result of ``test`` is put in words."""
    lines, colour = [], style.UNTESTED
    if found.status == Status.TESTED:
        names, slope = style.direction_names(found.direction), as_rate(found.slope, found)
        colour = style.DIRECTIONS[int(found.direction)]
        lines = [f"p-value: {float(found.p_value):.2g}", f"{described(slope)}: {float(slope):.3g}"]
        for way, side in SIDES.items():
            start, end = (float(found.get(f"{way}_{edge}", np.nan)) for edge in ("start", "end"))
            if np.isfinite(start):
                lines.append(f"{names[side]} within {start:.7g} to {end:.7g}")
    ax.set(xticks=[], yticks=[], xlim=(0, 1), ylim=(0, 1))
    ax.axvspan(0, 0.05, color=colour)
    ax.text(0.1, 0.78, _verdict(found, "test"), fontsize="large", **style.PLAIN)
    ax.text(0.1, 0.65, "\n".join(lines), va="top", linespacing=2, **style.PLAIN)
    style.title(ax, heading(found))
