"""Rates in percent of the record's mean."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.options import Options, option
from msx.methods.common.output import Output, Outputs
from msx.methods.common.status import Status

ROUNDING = 1e-3
"""Packing and regridding leave tiny negative amounts. Up to this share of a series' largest value,
they count as zero."""


class PercentOptions(Options):
    """Of the methods that give rates."""

    percent: bool = option(
        False,
        "Give rates in percent of each series' mean. This is for amounts that cannot be negative, "
        "such as rainfall, flow and ozone.",
        in_table=False,
    )


def relative_outputs(outputs: Outputs) -> Outputs:
    """The results as they are in percent, and the mean that they are relative to."""
    changed = {
        name: replace(each, long_name=f"{each.long_name}, relative to the mean", percent=True)
        for name, each in outputs.items()
        if each.unit in ("rate", "intercept")
    }
    return outputs | changed | {"mean": Output("mean of the record", unit="data")}


def positive_mean(values: Floats, phases: NDArray[np.intp] | None = None) -> Doubles:
    """The mean of each (time, cell) series, or NaN if it has negative values.

    With `phases`, such as the months, each counts alike, however many of its values are missing.
    """
    series = np.array(values.T, float, order="C")
    series[np.isinf(series)] = np.nan
    parts = [series] if phases is None else [series[:, phases == k] for k in np.unique(phases)]
    mean = _mean(np.column_stack([_mean(part) for part in parts]))
    least, most = (each.reduce(series, axis=1, initial=0) for each in (np.fmin, np.fmax))
    return np.where(least >= -ROUNDING * most, mean, np.nan)


def _mean(series: Doubles) -> Doubles:
    present = ~np.isnan(series)
    total = np.ascontiguousarray(np.where(present, series, 0)).sum(axis=1)
    return np.asarray(total / np.where(present.any(axis=1), present.sum(axis=1), np.nan))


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
