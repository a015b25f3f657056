"""The one call into the compiled loop over cells."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from msx._dispatch import core
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.noise.candidates import Candidates
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.null.null_table import NodeValues
from msx.methods.windows.window_plan import WindowPlan

NEAR_PILE, EXACT_PILE = 1e-3, 1e-6
"""A cell with most of its values in one pile has no usable noise fit. These are the pile's widths,
as shares of the range. In the first, a model's tiny amounts count as zero. The second is for a
series whose features may be what dwarfs its noise."""

SHORTER_RECORD = -1
"""The status, for the caller alone, of a cell whose values span less than `Engine.min_span`."""

TIMES = tuple(f"{way}_{at}" for way in ("increase", "decrease") for at in ("start", "end", "by"))
"""The fields that hold positions along time."""

VERDICT = ("statistic", "critical_value", "direction", *TIMES)
"""The fields that come from the windows."""

_DTYPES = {"status": "i1", "n_valid": "i4", "n_outliers": "i4", "ar_order": "f4", "direction": "f4"}


@dataclass(frozen=True, eq=False)
class FeatureSearch:
    """What the kernel's search for features is given, and the arrays that it fills."""

    rules: ClassVar[dict[str, float]] = {
        # Each feature pays this beyond its family's price, in the gain that is tested ...
        "counted_price": 7.0,
        # ... and this to be taken out: one too many lowers sigma, and gives false intervals.
        "kept_price": 10.0,
        # The search goes on while the last feature gained this much beyond its family's price.
        "least_progress": 4.0,
        # Until there are this many, it need only clear the bar of its path, at the path's own
        # coefficient: one edge of a plateau does not yet make the noise white.
        "early_features": 3,
        # It also goes on while the mean squared step is this many robust variances; noise has 2.
        # Of many large jumps, each alone explains little.
        "jumpy_ratio": 10.0,
        # A candidate is passed over once the chosen ones leave less than this share of it.
        "least_norm": 0.03,
    }

    candidates: Candidates
    least_gain: float
    gain: Doubles
    calm: Doubles
    unexplained: Doubles
    tails: Doubles
    chosen: NDArray[np.intc]
    sizes: Doubles

    @classmethod
    def of(cls, candidates: Candidates, n_cells: int, least_gain: float) -> "FeatureSearch":
        """With room for one feature to five steps, and at most sixteen."""
        shape = n_cells, min(candidates.n_time // 5, 16)
        gain, calm, unexplained, tails = np.full((4, n_cells), np.nan)
        chosen = np.full(shape, -1, np.intc)
        return cls(candidates, least_gain, gain, calm, unexplained, tails, chosen, np.zeros(shape))

    def results(self) -> Arrays:
        """The arrays that the kernel filled."""
        names = ("gain", "calm", "unexplained", "tails", "chosen", "sizes")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Engine:
    """Screens cells, fits their noise and, given windows, finds the multiscale statistic.

    Unless `screened`, as for simulated series, it takes piled and filtered ones too.
    """

    noise: NoiseModel
    min_samples: int
    windows: WindowPlan | None = None
    screened: bool = True
    pile_width: float = NEAR_PILE
    min_span: int = 0

    def screen(self, needs_noise: bool) -> dict[str, Any]:
        """The kernels' Screen. Only a cell whose noise is to be fitted needs to have some."""
        screened = self.screened and needs_noise
        return {
            "min_samples": self.min_samples,
            "min_span": self.min_span,
            "pile_width": self.pile_width * screened,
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
            Also return ``tamed``, (cell, time): the values that are tested, for complete cells.
        search : FeatureSearch, optional
            Is filled, and the noise is fitted to what the features leave.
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
