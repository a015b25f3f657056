"""The spectral test of the noise model over a field."""

from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from msx.field import cf
from msx.field.cf import Output
from msx.field.field import Field
from msx.field.mapping import Mapped, map_cells
from msx.methods.common.cells import Arrays, Cells
from msx.methods.noise.simulated_options import make_options
from msx.methods.spectral.spectral_options import SpectralOptions
from msx.methods.spectral.spectral_test import run_cells


def spectral_test(field: Field, options: dict[str, Any]) -> xr.Dataset:
    """Does a time-varying ARMA model fit the noise?"""
    chosen = make_options(SpectralOptions, options, ["dim", "seasonal"])
    chosen.warn_of_tolerance()
    function, settings = partial(_on_chunk, chosen), chosen.settings(field.axis.size)
    title = "Spectral test of the noise model"
    return map_cells(field, Mapped("spectral_test", title, function, _outputs(chosen), settings))


def _outputs(options: SpectralOptions) -> dict[str, Output]:
    unit: cf.Unit = "1"
    distance = "relative squared distance of the spectrum from the model"
    if options.statistic == "absolute":
        unit = "none"
        distance = "squared distance of the spectrum from the model, in the data's units^4"
    outputs = {
        "statistic": Output(f"{options.statistic} spectral statistic"),
        "p_value": cf.P_VALUE,
        "significant": Output("the noise model is rejected at alpha; no where not tested", "?"),
        "distance": Output(distance, unit=unit),
        "distance_upper": Output(
            f"large-sample upper bound, often too low in short records, on the {distance}",
            unit=unit,
        ),
    }
    if options.tolerance is not None:
        outputs["close_p_value"] = Output("large-sample p-value against a distance above tolerance")
        outputs["close"] = Output("close_p_value is at most alpha; no where not tested", "?")
    return outputs | {"status": cf.STATUS}


def _on_chunk(options: SpectralOptions, values: NDArray[Any], _: None) -> Arrays:
    return run_cells(options, Cells.of(values, -1))
