"""The trend's simultaneous band over a field, and the test of a shape against it."""

from typing import Any

import xarray as xr

from msx.field import cf
from msx.field.cf import Output
from msx.field.complete import map_method
from msx.field.field import Field
from msx.methods.band.band import Band, BandOptions
from msx.methods.band.shape_test import ShapeTest

_PER_CELL = {
    "bandwidth": Output("standard deviation of the smoothing kernel as a share of the record"),
    "lrv": cf.LRV,
    **cf.COUNTS,
    "status": cf.STATUS,
}


def band(field: Field, sigma: object, options: dict[str, Any]) -> xr.Dataset:
    """What is the trend, with a simultaneous band?"""
    curves = {
        "trend": "jackknifed local linear trend",
        "lower": "lower edge of the trend's simultaneous confidence band",
        "upper": "upper edge of the trend's simultaneous confidence band",
    }
    dims = (field.axis.dim,)
    outputs = {name: Output(meaning, unit="data", dims=dims) for name, meaning in curves.items()}
    method, title = _band(field, sigma, options), "Trend with a simultaneous confidence band"
    return map_method(field, "band", title, method, outputs | _PER_CELL, sigma)


def shape_test(field: Field, shape: str, sigma: object, options: dict[str, Any]) -> xr.Dataset:
    """Could the trend have this shape?"""
    test = ShapeTest(shape, _band(field, sigma, options, "shape"))
    outputs = {
        "statistic": Output(f"distance from the trend to the nearest {shape} curve over sigma"),
        "critical_value": Output("half-width of the simultaneous band over sigma"),
        "p_value": cf.P_VALUE,
        "significant": cf.SIGNIFICANT,
    }
    title = "Test of the trend's shape"
    return map_method(field, "shape_test", title, test, outputs | _PER_CELL, sigma)


def _band(field: Field, sigma: object, options: dict[str, Any], *also: str) -> Band:
    chosen = field.options(BandOptions, BandOptions.with_estimator(options, sigma), "sigma", *also)
    return Band.of(chosen, field.axis.size, sigma is not None)
