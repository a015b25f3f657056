"""How the noise is to be fitted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from msx import _core
from msx.methods.constants import FEWEST_MEMORIES, SLOW_FROM

# Each criterion is log(innovation variance) plus this, for order p and length n.
CRITERIA: dict[str, Callable[[int, int], float]] = {
    "bic": lambda p, n: p * math.log(n) / n,
    "aic": lambda p, n: 2 * p / n,
    "aicc": lambda p, n: 2 * (p + 1) / max(n - p - 2, 1),
    "fpe": lambda p, n: math.log((n + p) / (n - p)),
    "hq": lambda p, n: 2 * p * math.log(math.log(n)) / n,
}


@dataclass(frozen=True)
class NoiseModel:
    """A long-run variance estimator with every choice made."""

    estimator: str
    orders: tuple[int, int]  # the AR orders to choose from; (0, 0) for no AR fit
    criterion: str
    q: int
    rbar: int
    block_length: int
    calibrated: bool = False
    degree: int = 1  # of the polynomial that the calibrated method takes out first
    burg_extra: int = 0  # by how much the order of the calibrated method's rival fit is higher
    tame: bool = False
    ranks: bool = False
    variance_factor: float = 1.0
    searchable: bool = True  # whether the record is short enough to be searched for features
    rival_steps: bool = False  # as in `FeatureSearch`

    @property
    def known(self) -> bool:
        """Whether nothing is fitted, as sigma is given."""
        return self.estimator == "known"

    @property
    def n_lags(self) -> int:
        """The highest order that a cell's fit can have."""
        return self.orders[1] + self.burg_extra

    @property
    def own_order(self) -> bool:
        """Whether the calibrated method chose the order, and so adds its checks for slow noise."""
        return self.burg_extra > 0

    @property
    def finds_features(self) -> bool:
        """Whether there is a second fit. The first one's coefficient sum calls for it."""
        return self.calibrated and self.n_lags > 0 and self.searchable

    @property
    def passes(self) -> float:
        """Roughly what a fit takes, as so many of the default ones."""
        return 0.5 + (self.rbar + 3 * self.n_lags) / 60 + 1.1 * self.ranks

    @property
    def unfitted(self) -> "NoiseModel":
        """The model that prepares the values in the same way, but takes their sigma as known."""
        return replace(NO_FIT, tame=self.tame, ranks=self.ranks)

    def spec(self, n_time: int) -> dict[str, Any]:
        """The kernels' NoiseSpec."""
        penalty = [0.0] * (_core.MAX_ORDER + 1)
        for order in range(self.orders[0], self.orders[1] + 1):
            penalty[order] = math.exp(CRITERIA[self.criterion](order, n_time))
        return {
            "estimator": getattr(_core, self.estimator.upper()),
            "min_order": self.orders[0],
            "max_order": self.orders[1],
            "q": self.q,
            "rbar": self.rbar,
            "block_length": self.block_length,
            "ranks": self.ranks,
            "tame": self.tame,
            "degree": self.degree,
            "calibrated": self.calibrated,
            "burg_extra": self.burg_extra,
            "first_order": self.own_order,
            "slow_waves": self.own_order and n_time >= SLOW_FROM,
            "least_rest": FEWEST_MEMORIES / n_time,
            "variance_factor": self.variance_factor,
            "penalty": penalty,
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The choices, as options; None for those that have no effect."""
        least, most = self.orders
        detrend = ("line", "parabola")[self.degree - 1] + "_and_features" * self.finds_features
        fit = {
            "estimator": self.estimator,
            "detrend": detrend if self.calibrated else "none",
            "ar_order": self.orders if least < most else most,
            "criterion": self.criterion if least < most else None,
            "q": self.q,
            "rbar": self.rbar,
            "block_length": self.block_length,
            "variance_factor": None if self.variance_factor == 1 else self.variance_factor,
        }
        fit = {name: None if self.known else value or None for name, value in fit.items()}
        return {"outliers": "tame" if self.tame else "keep"} | fit


NO_FIT = NoiseModel("known", (0, 0), "bic", 0, 0, 0)
"""Stands in where sigma is known."""

SCREENING = replace(NO_FIT, estimator="iid")
"""The cheapest fit, for a scan that is run only for its statuses."""
