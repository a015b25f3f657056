"""Comparing and clustering the series along one dimension of a field."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from msx.field import cf
from msx.field.cf import Output
from msx.field.chunks.rechunking import CHUNK_BYTES
from msx.field.field import Field
from msx.field.mapping import Mapped, largest_piece, map_cells
from msx.methods.compare import clustering
from msx.methods.compare import comparison as comparing
from msx.methods.compare.pair_intervals import n_slots
from msx.methods.compare.pair_test import ClusterOptions, CompareOptions, Comparison

Coords = dict[Hashable, xr.Variable]

VERDICT = {
    "statistic": Output("multiscale statistic of the difference in trend"),
    "critical_value": Output("critical value of the multiscale statistic"),
    "p_value": cf.P_VALUE,
    "significant": cf.SIGNIFICANT,
}


def compare(field: Field, across: Hashable | None, options: dict[str, Any]) -> xr.Dataset:
    """Do the series along `across` share one trend?"""
    chosen = field.options(CompareOptions, options, "across", "reference")
    field = along(field, across)
    test = Comparison.of(chosen, field.axis.size, field.source.sizes[across])
    field = _in_pieces("compare", field, across, test, comparing.result_bytes(test))
    pair = (across, f"{across}_other")
    outputs = _overall(across) | {
        "pair_statistic": Output("multiscale statistic of the pair", dims=pair),
        "pair_p_value": Output("p-value of the pair, allowing for all pairs", dims=pair),
        "pair_significant": Output("the pair's trends differ; no where not tested", "?", dims=pair),
    }
    coords: Coords = {pair[1]: _second_coordinate(field, across, pair[1])}
    if chosen.intervals:
        outputs |= interval_outputs(*pair)
        coords |= interval_coordinate(test)
    function = partial(comparing.run, comparing.pairs, test)
    settings = {"across": across, **test.settings}
    title, core = "Comparison of trends", (across,)
    method = Mapped("compare", title, function, outputs, settings, test.table(), core, coords)
    return _in_order(map_cells(field, method), *pair)


def cluster(field: Field, across: Hashable | None, options: dict[str, Any]) -> xr.Dataset:
    """Which of the series along `across` share a trend?"""
    chosen = field.options(ClusterOptions, options, "across")
    field, count = along(field, across), chosen.n_clusters
    test = clustering.set_up(chosen, field.axis.size, field.source.sizes[across])
    field = _in_pieces("cluster", field, across, test, clustering.result_bytes(test, count))
    outputs = {
        "cluster": Output("cluster, from 0 for the largest; -1 for none", "i4", dims=(across,)),
        "n_clusters": Output("number of clusters; 0 where not tested", "i4"),
        "linkage": Output(
            "complete linkage, in scipy's form", dims=("linkage_row", "linkage_column")
        ),
    } | _overall(across)
    columns = "0 and 1: the branches joined; 2: the height; 3: the number of series"
    coords: Coords = {
        "linkage_row": cf.counter(
            "linkage_row", range(test.n_series - 1), "step of the clustering"
        ),
        "linkage_column": cf.counter("linkage_column", range(4), columns),
    }
    if chosen.intervals:
        pair, groups = ("group", "group_other"), range(clustering.n_groups(test, count))
        outputs |= interval_outputs(*pair)
        coords |= {d: cf.counter(d, groups, "cluster") for d in pair} | interval_coordinate(test)
    function = partial(comparing.run, partial(clustering.clusters, count), test)
    settings = {"across": across, **clustering.settings(test, count)}
    title, core = "Clusters of trends", (across,)
    method = Mapped("cluster", title, function, outputs, settings, test.table(), core, coords)
    return map_cells(field, method)


def along(field: Field, across: Hashable | None) -> Field:
    """The field with only those records that have the dimension `across`."""
    if not isinstance(across, Hashable) or across == field.axis.dim:
        across = None
    records = {name: record for name, record in field.records.items() if across in record.dims}
    if not records:
        dims = {d: None for r in field.records.values() for d in r.dims if d != field.axis.dim}
        raise ValueError(
            "across must name the dimension along which the series lie; besides time there "
            f"is {', '.join(map(repr, dims)) or 'none'}. To make one, use xarray.concat, .stack "
            "or Dataset.to_dataarray"
        )
    return replace(field, records=records)


def interval_outputs(*pair: Hashable) -> dict[str, Output]:
    """The minimal intervals of whatever the dimensions `pair` tell apart."""
    dims, name = (*pair, "interval"), "a minimal interval in which the trends differ"
    flags = {-1: "first_is_lower", 1: "first_is_higher"}
    return {
        "interval_start": Output(f"start of {name}", unit="time", dims=dims),
        "interval_end": Output(f"end of {name}", unit="time", dims=dims),
        "interval_direction": Output("sign of the difference there", "f4", dims=dims, flags=flags),
    }


def interval_coordinate(test: Comparison) -> Coords:
    """The slots that the intervals fill from the first."""
    return {"interval": cf.counter("interval", range(n_slots(test)), "minimal interval, by time")}


def _overall(across: Hashable) -> dict[str, Output]:
    series = replace(cf.STATUS, long_name="why a series was left out", dims=(across,))
    ar_sum = replace(cf.AR_SUM, dims=(across,))
    return VERDICT | {"status": cf.STATUS, "series_status": series, "series_ar_sum": ar_sum}


def _second_coordinate(field: Field, across: Hashable, dim: Hashable) -> xr.Variable:
    """The labels along `across` again; positions if it has none, or is stacked."""
    source, name = field.source, f"{across} of the second series of a pair"
    if across not in source.xindexes or len(source.xindexes.get_all_coords(across)) > 1:
        return cf.counter(dim, range(source.sizes[across]), f"position along {name}")
    labels = source[across].variable
    attrs = {"long_name": name} | {k: labels.attrs[k] for k in ("units",) if k in labels.attrs}
    return xr.Variable((dim,), labels.to_numpy(), attrs, {"_FillValue": None})


def _in_pieces(name: str, field: Field, across: Hashable, test: Comparison, size: int) -> Field:
    """Split lazy records so that whole sets, and results of `size` bytes each, stay moderate."""
    comparing.check_size(name, test, size, 1)
    most = max(1, 2 * CHUNK_BYTES // max(size, 8 * test.n_series * test.n_time))
    records = dict(field.records)
    for key, record in records.items():
        chunks = record.variable.chunksizes
        cells = {d: sizes for d, sizes in chunks.items() if d not in (across, field.axis.dim)}
        if prod(map(max, cells.values())) > most:
            shape, before = tuple(map(sum, cells.values())), tuple(cells.values())
            after = normalize_chunks("auto", shape, most, np.dtype("i1"), before)
            records[key] = record.chunk(dict(zip(cells, after, strict=True)))
    field = replace(field, records=records)
    comparing.check_size(name, test, size, largest_piece(field, (across,)))
    return field


def _in_order(result: xr.Dataset, first: Hashable, second: Hashable) -> xr.Dataset:
    """Put a pair's second dimension right after its first."""
    for name, variable in result.data_vars.items():
        if second in variable.dims:
            dims = [dim for dim in variable.dims if dim != second]
            dims.insert(dims.index(first) + 1, second)
            result[name] = variable.variable.transpose(*dims)
    return result
