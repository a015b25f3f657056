"""Data on a circle, such as wind direction, for which 359 and 1 degrees lie close together."""

import re
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from msx.cf import units
from msx.cf.assumptions import Assumption, attach, warn_in_task, warn_of
from msx.cf.criteria import Evidence, evidence, has_name
from msx.field.chunks.rechunking import bounded, whole_series

_PLAIN_ANGLE = re.compile(r"(arc_?)?(deg|degrees?|°)([ _]?(e|east))?|rad(ian)?s?", re.IGNORECASE)
_SAYING_DIRECTION = re.compile(r"\bdirection\b", re.IGNORECASE)


def unwrapped(variable: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Angles moved by whole turns so that no series jumps at north; other data as it is."""
    given = units.stated(variable.attrs)
    shown = evidence("direction", variable.name, variable.variable)
    if variable.dtype.kind not in "iuf":
        return variable
    name = repr(variable.name) if variable.name is not None else "the data"
    if not (shown == Evidence.DECLARED or (shown and given) or _PLAIN_ANGLE.fullmatch(given)):
        called_so = has_name("direction", variable.name) or _SAYING_DIRECTION.search(
            str(variable.attrs.get("long_name"))
        )
        if called_so and (given == "1" or not units.is_valid(given)):
            variable, doubt = variable.copy(deep=False), no_direction(name)
            warn_of([doubt])
            attach(variable.variable, [Assumption(doubt.text)])
        return variable
    variable = whole_series(bounded(variable, dim), dim)
    turn = 2 * np.pi if given.lower().startswith("rad") else 360.0
    dtype = np.result_type(variable.dtype, np.float32)
    angle = Assumption(f"{name} is an angle, which repeats after a full turn")
    remedy = "if it does not, remove the data's `units` attribute"
    if_moved = None if shown else angle._replace(remedy=remedy)
    moved = xr.apply_ufunc(
        partial(_unwrap, turn=turn, name=name, dtype=dtype, if_moved=if_moved),
        variable.variable,
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[dtype],
    )
    result = variable.copy(deep=False, data=moved.transpose(*variable.dims).data)
    if shown < Evidence.DECLARED:
        attach(result.variable, [angle])
    return result


def no_direction(name: str) -> Assumption:
    """What is assumed of data that is named like a direction, but lacks the units of an angle."""
    return Assumption(
        f"{name} is no compass direction, so 359 and 1 lie far apart",
        "if it is one, set the data's `units` attribute to 'degree'",
    )


def _unwrap(
    values: NDArray[Any], turn: float, name: str, dtype: np.dtype, if_moved: Assumption | None
) -> NDArray[Any]:
    """Follow a series from step to step if no step is wide, and else centre it on its mean.

    A series changes only if that makes it steadier, and if it spans no more than one turn.
    """
    result = np.array(values, dtype, order="C")
    series = result.reshape(-1, result.shape[-1])
    span = np.fmax.reduce(series, axis=1) - np.fmin.reduce(series, axis=1)
    scattered = changed = False
    for row in np.flatnonzero((span > turn / 2) & (span <= 1.001 * turn)):
        present = np.isfinite(series[row])
        given = series[row, present].astype(float)
        moved = np.unwrap(given, period=turn)
        if np.abs(np.diff(moved)).max() > turn / 4:
            mean = np.angle(np.exp(2j * np.pi * given / turn).sum()) * turn / (2 * np.pi)
            moved = given - turn * np.round((given - mean) / turn)
        if np.square(np.diff(moved)).sum() < (1 - 1e-9) * np.square(np.diff(given)).sum():
            series[row, present] = given = moved
            changed = True
        scattered |= np.abs(np.diff(given)).max() > turn / 2
    if changed and if_moved:
        warn_in_task(if_moved)
    if scattered:
        warn_in_task(
            Assumption(
                f"the angles of {name} lie within half a turn of each series' mean direction, "
                "though some are scattered round the circle",
                "test their sine and cosine, or the eastward and northward components, instead",
            )
        )
    return result
