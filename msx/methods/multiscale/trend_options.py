"""The options of the multiscale test."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.checks import check_choice
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.simulated_options import GridOptions

CORRECTIONS = ("additive", "none", "rowwise", "sizer")


@dataclass(frozen=True, kw_only=True)
class TrendOptions(GridOptions):
    """The options of `trend_test`, which documents them."""

    deriv: int = 1
    correction: str = "additive"
    signed_ends: bool | None = None
    autocovariance: tuple[float, ...] | None = None

    def noise_model(self, n_time: int) -> NoiseModel:
        """What is tested for is not noise: for curvature, the parabola goes with the line."""
        return replace(super().noise_model(n_time), degree=max(int(self.deriv), 1))

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("deriv", self.deriv, (0, 1, 2))
        check_choice("correction", self.correction, CORRECTIONS)
        if not isinstance(self.signed_ends, bool | np.bool_ | None):
            raise ValueError(f"signed_ends must be True or False; got {self.signed_ends!r}")
        if self.signed_ends and self.deriv == 0:
            raise ValueError(
                "with deriv=0 a window that overhangs the record has negative weights, so its "
                "sign proves nothing; leave signed_ends out"
            )
        if self.correction != "sizer":
            self.refuse_idle(("autocovariance",), "unless correction='sizer'")
            return
        if self.deriv != 1:
            raise ValueError("correction='sizer' is for slopes; use deriv=1 or another correction")
        if self.estimator.startswith("block"):
            raise ValueError(
                "correction='sizer' needs an autocovariance, which a block estimator does not "
                "give; use estimator='kv', or pass autocovariance="
            )
        self.refuse_idle(("n_sim",), "with correction='sizer', which simulates nothing")
        if self.autocovariance is not None:
            object.__setattr__(self, "autocovariance", _autocovariance(self.autocovariance))


def _autocovariance(given: ArrayLike) -> tuple[float, ...]:
    gamma = np.atleast_1d(np.asarray(given, float))
    usable = gamma.ndim == 1 and gamma.size and np.isfinite(gamma).all()
    if not usable or (np.abs(gamma[1:]) >= gamma[0]).any() or 2 * gamma.sum() <= gamma[0]:
        raise ValueError(
            "autocovariance must be the noise's autocovariances at lags 0, 1, 2 and so on: "
            "finite, largest at lag 0, and with a positive sum over all lags"
        )
    return tuple(gamma.tolist())
