"""The one call into the compiled loop over cells."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.direction import SIDES
from msx.methods.common.status import Status
from msx.methods.constants import TIE_WIDTH
from msx.methods.noise.feature_search import FeatureSearch
from msx.methods.noise.noise_model import NO_FIT, NoiseModel
from msx.methods.null.null_table import NodeValues

EQUAL = float(np.finfo(float).tiny)
"""The tie width at which only equal values count as tied."""

TIMES = tuple(f"{way}_{at}" for way in SIDES for at in ("start", "end", "by"))
"""The fields that hold positions along time."""

VERDICT = ("statistic", "critical_value", "direction", *TIMES)
"""The fields that come from the windows."""

FEWEST_SIMULATED = 8
"""Simulated gaps fall where they may, so such series are tested with as few values as this."""

_DTYPES = {"status": "i1", "n_valid": "i4", "n_outliers": "i4", "ar_order": "f4", "direction": "f4"}


class Windows(Protocol):
    """A `WindowPlan`, which the engine only hands on."""

    @property
    def shape(self) -> tuple[int, int]: ...


@dataclass(frozen=True)
class Engine:
    """Screens cells, fits their noise and, given windows, finds the multiscale statistic.

    Unless `screened`, as for simulated series, it also takes tied and filtered ones. A cell
    whose values span less than `min_span` gets the status SHORTER_RECORD, for the caller alone.
    """

    noise: NoiseModel
    min_samples: int
    windows: Windows | None = None
    screened: bool = True
    tie_width: float = TIE_WIDTH
    min_span: int = 0

    def screen(self, needs_noise: bool) -> dict[str, Any]:
        """The kernels' Screen. Only a cell whose noise is to be fitted needs to have some."""
        screened = self.screened and needs_noise
        return {
            "min_samples": self.min_samples,
            "min_span": self.min_span,
            "tie_width": self.tie_width * screened,
            "refuse_filtered": self.noise.calibrated and screened,
        }

    def scan(
        self,
        values: Floats,
        sigma: Doubles | None = None,
        critical: NodeValues | Doubles | None = None,
        *,
        coefficients: bool = False,
        averages: bool = False,
        tamed: bool = False,
        search: FeatureSearch | None = None,
    ) -> Arrays:
        """Run on a (time, cell) matrix, and return the kernels' FIELDS, each with a value a cell.

        Parameters
        ----------
        values : ndarray
            As in `Cells`.
        sigma : ndarray, optional
            Each cell's known long-run standard deviation, in place of the fit.
        critical : NodeValues or ndarray, optional
            At the nodes of a table, or for each cell. Without critical values no window rejects.
        coefficients : bool
            Also return ``ar_coef``, (cell, lag): zero beyond a cell's order.
        averages : bool
            Also return ``psi``, (cell, half-width, centre): NaN for a window left out.
        tamed : bool
            Also return ``tamed``, (cell, time): the values that are tested, with the mean in gaps.
        search : FeatureSearch, optional
            Is filled, and the noise is fitted to what the features leave. That fit is of use only
            where the gain exceeds the search's least.
        """
        n_time, n_cells = values.shape
        fields = np.empty((len(core.FIELDS), n_cells))
        extras = {}
        if coefficients:
            extras["ar_coef"] = np.full((n_cells, self.noise.n_lags), np.nan)
        if averages and self.windows:
            extras["psi"] = np.full((n_cells, *self.windows.shape), np.nan)
        if tamed:
            extras["tamed"] = np.full((n_cells, n_time), np.nan)
        core.scan(
            values,
            self.noise.spec(n_time),
            self.screen(sigma is None),
            fields,
            sigma,
            self.windows,
            critical,
            extras.get("ar_coef") if self.noise.n_lags else None,
            extras.get("psi"),
            extras.get("tamed"),
            search,
        )
        rows = zip(core.FIELDS, fields, strict=True)
        return {
            name: row.astype(_DTYPES.get(name, float), copy=False) for name, row in rows
        } | extras


def screen_cells(values: Floats, min_samples: int) -> Arrays:
    """The ``n_valid`` of each cell, and the ``status`` that it has before any noise is fitted."""
    found = Engine(NO_FIT, min_samples).scan(values, np.ones(values.shape[1]))
    found["status"][found["status"] > Status.CONSTANT] = Status.TESTED
    return {name: found[name] for name in ("n_valid", "status")}
