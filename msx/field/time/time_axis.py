"""The time axis that a record is tested on."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The regular, ascending time axis of a record.

    Attributes
    ----------
    dim : hashable
    coord : xarray.Variable or None
        A stamp for each step, to put on results; None if the input had no coordinate.
    labels : numpy.ndarray
        Decimal years at the start of each step if `dated`, else the axis's own values.
    step : float
        In years if `dated`, else in `step_units`.
    dated : bool
    step_units : str or None
        The units of an undated axis, where it has any.
    seasonal : {"annual", "anomalies", "none"}
        The treatment that took effect.
    description : str
        Such as "83 annual means of monthly data".
    span : str
        Such as "1940 to 2022".
    variance_factor : float
        By how much a noise variance estimated from the record falls short. Anomalies from n years
        keep (n - 1) / n of the variance at short lags, but all of the slow noise; otherwise 1.
    """

    dim: Hashable
    coord: xr.Variable | None
    labels: np.ndarray
    step: float
    dated: bool
    step_units: str | None
    seasonal: str
    description: str
    span: str
    variance_factor: float = 1.0

    @property
    def size(self) -> int:
        """The number of steps, gaps included."""
        return self.labels.size
