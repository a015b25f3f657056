"""Rates per decade, as papers give them."""

import re

import xarray as xr

from msx.cf import units


def rate_scale(found: xr.Dataset) -> int:
    """Rates are shown per decade if the axis is dated, and then its period begins with a year."""
    if "msx_against" in found.attrs:
        return 1
    period = str(found.attrs.get("msx_period", ""))
    return 10 if re.match(r"-?\d", period) or "season_period" in found.coords else 1


def as_rate(rate: xr.DataArray, found: xr.Dataset) -> xr.DataArray:
    """A rate of the result `found`, as pictures and sentences give it."""
    if (scale := rate_scale(found)) == 1:
        return rate
    own = re.sub(r"(year-1|per year)$", "", units.shown(rate.attrs))
    return (scale * rate).assign_attrs(rate.attrs | {units.IN_WORDS: f"{own}per decade"})
