"""Rates in percent of the record's mean."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats, mean_of_rows
from msx.methods.common.options import Options, option
from msx.methods.common.output import Output, Outputs
from msx.methods.common.status import Status

ROUNDING = 1e-3
"""Packing and regridding leave tiny negative amounts. Up to this share of a series' largest value,
they count as zero."""


class PercentOptions(Options):
    """The option that gives rates in percent of the mean."""

    percent: bool = option(
        False,
        "If true, rates are given in percent of the mean of each series. This is for amounts that "
        "cannot be negative, such as rainfall, flow and ozone.",
        in_table=False,
        main=True,
    )


def relative_outputs(outputs: Outputs) -> Outputs:
    """The results as they are in percent, and the mean that they are relative to."""
    changed = {
        name: replace(each, long_name=f"{each.long_name}, relative to the mean", percent=True)
        for name, each in outputs.items()
        if each.unit in ("rate", "response", "intercept", "level")
    }
    return outputs | changed | {"mean": Output("mean of the record", unit="level")}


def positive_mean(values: Floats, phases: NDArray[np.intp] | None = None) -> Doubles:
    """The mean of each (time, cell) series, or NaN if it has negative values.

    With `phases`, such as the months, each counts alike, however many of its values are missing.
    """
    if values.ndim > 2:  # the members of an ensemble; one with negative values rules out all
        means = positive_mean(values.reshape(len(values), -1)).reshape(values.shape[1:])
        refused = (np.isnan(means) & np.isfinite(values).any(axis=0)).any(axis=1)
        return np.where(refused, np.nan, mean_of_rows(means))
    series = np.array(values.T, float, order="C")
    series[np.isinf(series)] = np.nan
    parts = [series] if phases is None else [series[:, phases == k] for k in np.unique(phases)]
    mean = mean_of_rows(np.column_stack([mean_of_rows(part) for part in parts]))
    least, most = (each.reduce(series, axis=1, initial=0) for each in (np.fmin, np.fmax))
    return np.where(least >= -ROUNDING * most, mean, np.nan)


def in_percent(found: Arrays, outputs: Outputs, mean: Doubles) -> Arrays:
    """A method's answer, relative to this mean. A cell without one gets a status and no result."""
    scale = 100 / np.where(mean > 0, mean, np.nan)
    refused = np.isnan(scale) & (found["status"] == Status.TESTED)
    for name, output in outputs.items():
        if output.percent:
            found[name] = found[name] * scale.reshape(-1, *[1] * len(output.dims))
        elif name in found and output.dtype in ("f8", "?"):
            found[name][refused] = np.nan if output.dtype == "f8" else False
    found["status"][refused] = Status.NO_POSITIVE_MEAN
    return found | {"mean": mean}
