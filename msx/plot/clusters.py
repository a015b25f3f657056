"""Pictures of the results of ``cluster``."""

from collections.abc import Hashable
from typing import Any

import dask
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from msx.cf.attributes import printable
from msx.cf.roles import Labelled
from msx.methods.common.status import Status
from msx.plot import style
from msx.plot.records import label_time, record_of, season_of, timing_of
from msx.plot.results import described, heading, labels_along, only_along, pick
from msx.time.options import RecordOptions

_BETWEEN = "0.25"
_DASHES = ("-", "--", ":", "-.")
_MOST_IN_LEGEND = 12


def dendrogram(result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the tree of the tested series, coloured by cluster.

    A line marks the critical value.

    Parameters
    ----------
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.cluster`. Select any member, season or level
        first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    ax : matplotlib.axes.Axes, optional
        The picture is drawn on these axes. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    group_trends : Draw the series of each cluster.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> cells = tas.sel(longitude=255).isel(latitude=slice(None, None, 6))
    >>> clusters = cells.mstrend.cluster(across="latitude")
    >>> ax = msx.plot.dendrogram(clusters)
    """
    from scipy.cluster import hierarchy  # slow to import

    names = ("cluster", "linkage", "critical_value", "status")
    found = pick(result, variable, "cluster", names)
    across = _across(found)
    found = only_along(found, (across, "linkage_row", "linkage_column"), "one clustering").compute()
    _check_tested(found)
    tree = found.linkage.transpose("linkage_row", ...).dropna("linkage_row").to_numpy()
    tested = np.flatnonzero(found.cluster.to_numpy() >= 0)
    cluster = _branch_clusters(tree, found.cluster.to_numpy()[tested].tolist(), across)
    order = hierarchy.leaves_list(tree)
    x, height = np.argsort(order).astype(float).tolist(), [0.0] * tested.size

    ax = style.axes(ax, (7.5, float(np.clip(1.8 + 0.2 * tested.size, 3.5, 9))))
    ax.scatter(height, x, 20, [_colour(c) for c in cluster[: tested.size]], clip_on=False, zorder=3)
    for left, right, top, _ in tree:
        a, b = int(left), int(right)
        path = [height[a], top, top, height[b]], [x[a], x[a], x[b], x[b]]
        ax.plot(*path, color=_colour(cluster[len(x)]), clip_on=False)
        x.append((x[a] + x[b]) / 2)
        height.append(top)
    cut = ax.axvline(float(found.critical_value), color=_BETWEEN, linestyle="--", linewidth=1)
    labels = labels_along(found, across)
    style.name_ticks(ax, "y", [labels[each] for each in tested[order]], most=40)
    ax.set(xlabel="largest statistic of a pair", ylim=(tested.size - 0.5, -0.5))
    ax.set_ylabel(printable(across), **style.PLAIN)
    ax.set_title(heading(found), **style.PLAIN)
    style.legend(ax, {"critical value": cut, **_entries(found, dashed=False)})
    return ax


def group_trends(
    data: Labelled, result: xr.Dataset, *, variable: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each series less its mean, coloured by cluster.

    The average of each cluster is drawn in bold. On a dated axis, x is in decimal years.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        These are the series that were clustered. For smooth curves, pass their
        :meth:`~msx.TrendAccessor.band`.
    result : xarray.Dataset
        This is the result of :meth:`~msx.TrendAccessor.cluster`. Select any member, season or level
        first.
    variable : str, optional
        This variable of the input is drawn. It is needed only if there were several.
    ax : matplotlib.axes.Axes, optional
        The picture is drawn on these axes. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    See Also
    --------
    dendrogram : Draw the tree of the clusters.

    Examples
    --------
    >>> import msx, iris_sample_data
    >>> ds = msx.open_dataset(f"{iris_sample_data.path}/A1B_north_america.nc")
    >>> tas = ds.air_temperature.sel(time=slice("1961", "2020"))
    >>> cells = tas.sel(longitude=255).isel(latitude=slice(None, None, 6))
    >>> clusters = cells.mstrend.cluster(across="latitude")
    >>> ax = msx.plot.group_trends(cells, clusters)
    """
    if variable is None and isinstance(data, xr.DataArray) and data.name is not None:
        variable = str(data.name)
    found = pick(result, variable, "cluster", ("cluster", "status"))
    across, variable = _across(found), found.attrs["variable"] or variable
    timing = timing_of(found.attrs, season_of(found))
    if isinstance(data, xr.Dataset) and "msx_alpha" in data.attrs:
        data, timing = (
            pick(data, variable, "band", ("trend",)).trend,
            RecordOptions(seasonal="none"),
        )
        data = data.assign_attrs(long_name="trend")
    record = record_of(data, variable, found.attrs.get("msx_dim"), timing)
    dim = record.axis.dim
    found = only_along(found, [across], "one clustering")
    values = only_along(record.data, [across, dim], "one clustering")
    if across not in values.dims or labels_along(values, across) != labels_along(found, across):
        raise ValueError(
            f"the data and the result differ along {across!r}; pass what was clustered"
        )
    values, found = dask.compute(values.transpose(dim, across), found)
    _check_tested(found)

    ax, x, cluster = style.axes(ax), record.axis.labels, found.cluster.to_numpy()
    centred = values - values.mean(dim)
    for each in np.unique(cluster[cluster >= 0]):
        members, colour = centred.isel({across: cluster == each}), _colour(each)
        ax.plot(x, members, color=colour, linewidth=0.6, alpha=0.35)
        ax.plot(x, members.mean(across), color=colour, linestyle=_dash(each), lw=2, zorder=3)
    ax.set_xlim(x[0], x[-1])
    ax.set_ylabel(f"{described(values)}, less its mean", **style.PLAIN)
    ax.set_title(heading(found), **style.PLAIN)
    label_time(ax, record)
    style.legend(ax, _entries(found, dashed=True))
    return ax


def _across(found: xr.Dataset) -> Hashable:
    dims = [dim for dim in found.cluster.dims if dim not in found.status.dims]
    if not dims:
        raise ValueError("the result holds a single series; pass all that were clustered")
    return dims[0]


def _branch_clusters(tree: np.ndarray, leaves: list[int], across: Hashable) -> list[int]:
    """The cluster of each leaf and then of each join; -1 for a join of two clusters."""
    cluster = list(leaves)
    if len(leaves) == len(tree) + 1:
        for a, b in tree[:, :2].astype(int):
            cluster.append(cluster[a] if cluster[a] == cluster[b] else -1)
        if cluster.count(-1) == len(set(leaves)) - 1:
            return cluster
    raise ValueError(f"the tree needs every series in its place; do not select or sort {across!r}")


def _check_tested(found: xr.Dataset) -> None:
    if int(found.status) != Status.TESTED:
        raise ValueError("too few series could be tested to cluster them; series_status says why")


def _colour(cluster: int) -> str:
    return _BETWEEN if cluster < 0 else style.PALETTE[cluster % len(style.PALETTE)]


def _dash(cluster: int) -> Any:
    """What tells clusters apart once the colours have run out."""
    return _DASHES[cluster // len(style.PALETTE) % len(_DASHES)]


def _entries(found: xr.Dataset, dashed: bool) -> dict[str, Artist]:
    labels, counts = np.unique(found.cluster, return_counts=True)
    sizes = dict(zip(labels.tolist(), counts.tolist(), strict=True))
    untested, entries = sizes.pop(-1, 0), dict[str, Artist]()
    shown = list(sizes)[: _MOST_IN_LEGEND if dashed else len(style.PALETTE)]
    for each in shown:
        line = Line2D([], [], color=_colour(each), linestyle=_dash(each), linewidth=2)
        entries[f"cluster {each} ({sizes[each]} series)"] = line
    notes = {"more clusters": len(sizes) - len(shown), "series not tested": untested}
    return entries | {f"{n} {what}": Line2D([], [], lw=0) for what, n in notes.items() if n}
