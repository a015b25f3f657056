"""The long-run variance over a field."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from msx.field import cf
from msx.field.cf import Output
from msx.field.field import Field
from msx.field.mapping import Mapped, map_cells
from msx.methods import lrv
from msx.methods.common.cells import Arrays, Cells
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.null.null_table import NullTable

_OUTPUTS = {
    "lrv": cf.LRV,
    "ar_order": cf.AR_ORDER,
    "ar_coef": Output("autoregressive coefficient; zero beyond the order", dims=("lag",)),
    "ar_sum": cf.AR_SUM,
    "innovation_variance": Output("variance of the innovations", unit="variance"),
    **cf.COUNTS,
    "status": cf.STATUS,
}


def long_run_variance(field: Field, options: dict[str, Any]) -> xr.Dataset:
    """How noisy?"""
    chosen = field.options(NoiseOptions, options)
    model = chosen.noise_model(field.axis.size)
    outputs = {name: _OUTPUTS[name] for name in lrv.result_names(model)}
    coords: dict[Hashable, xr.Variable] = {}
    if "ar_coef" in outputs:
        coords["lag"] = cf.counter("lag", range(1, model.n_lags + 1), "lag in samples")
    function, settings = partial(_on_chunk, chosen), lrv.settings(chosen, model)
    gains = lrv.gain_table(chosen, field.axis.size)
    method = Mapped("lrv", "Long-run variance", function, outputs, settings, gains, coords=coords)
    return map_cells(field, method)


def _on_chunk(options: NoiseOptions, values: NDArray[Any], gains: NullTable | None) -> Arrays:
    return lrv.fit_cells(options, Cells.of(values, -1), gains)
