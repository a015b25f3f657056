"""The test for a break over a field."""

from typing import Any

import xarray as xr

from msx.field import cf
from msx.field.cf import Output
from msx.field.complete import map_method
from msx.field.field import Field
from msx.methods.breaks import BreakOptions, Breaks


def breaks(field: Field, sigma: object, options: dict[str, Any]) -> xr.Dataset:
    """Is there a jump?"""
    chosen = field.options(BreakOptions, BreakOptions.with_estimator(options, sigma), "sigma")
    size = Output("level after the break minus level before", unit="data")
    if chosen.deriv:
        size = Output("slope after the break minus slope before", unit="rate")
    outputs = {
        "statistic": Output("largest contrast of adjacent block means over sigma"),
        "critical_value": Output("critical value of the break statistic"),
        "p_value": cf.P_VALUE,
        "significant": cf.SIGNIFICANT,
        "break_time": Output("last step before the likeliest break", unit="time"),
        "break_size": size,
        "lrv": cf.LRV,
        **cf.COUNTS,
        "status": cf.STATUS,
    }
    test = Breaks.of(chosen, field.axis.size, sigma is not None)
    return map_method(field, "breaks", "Test for a break in the trend", test, outputs, sigma)
