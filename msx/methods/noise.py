"""How the noise is to be fitted: the options, and their defaults for a record's length."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from msx.methods.checks import check_choice, check_integer, check_length, check_share
from msx.methods.status import MIN_SAMPLES

METHODS = ("calibrated", "published")
ESTIMATORS = ("kv", "hvk", "iid", "block_mean", "block_median", "block_rms")
OUTLIERS = ("tame", "keep")
MAX_ORDER = 20

# Each criterion is log(innovation variance) plus this, for order p and length n.
CRITERIA: dict[str, Callable[[int, int], float]] = {
    "bic": lambda p, n: p * math.log(n) / n,
    "aic": lambda p, n: 2 * p / n,
    "aicc": lambda p, n: 2 * (p + 1) / max(n - p - 2, 1),
    "fpe": lambda p, n: math.log((n + p) / (n - p)),
    "hq": lambda p, n: 2 * p * math.log(math.log(n)) / n,
}

FEWEST_MEMORIES = 12.0
"""Calibrated, 1 - ar_sum counts as at least this over the number of steps. A record cannot show
a longer memory, and without a bound any strong trend would pass for one."""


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
    variance_factor: float = 1.0

    @property
    def known(self) -> bool:
        """Whether nothing is fitted, as sigma is given."""
        return self.estimator == "known"

    @property
    def n_lags(self) -> int:
        """The highest order that a cell's fit can have."""
        return self.orders[1] + self.burg_extra

    @property
    def finds_features(self) -> bool:
        """Whether there is a second fit. The first one's coefficient sum calls for it."""
        return self.calibrated and self.n_lags > 0

    @property
    def unfitted(self) -> "NoiseModel":
        """For the same values, once their sigma is known."""
        return replace(NO_FIT, tame=self.tame)

    def spec(self, n_time: int) -> dict[str, Any]:
        """The kernels' NoiseSpec."""
        penalty = [0.0] * (MAX_ORDER + 1)
        for order in range(self.orders[0], self.orders[1] + 1):
            penalty[order] = math.exp(CRITERIA[self.criterion](order, n_time))
        return {
            "estimator": (*ESTIMATORS, "known").index(self.estimator),
            "min_order": self.orders[0],
            "max_order": self.orders[1],
            "q": self.q,
            "rbar": self.rbar,
            "block_length": self.block_length,
            "tame": self.tame,
            "degree": self.degree,
            "calibrated": self.calibrated,
            "burg_extra": self.burg_extra,
            "least_rest": FEWEST_MEMORIES / n_time,
            "variance_factor": self.variance_factor,
            "penalty": penalty,
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The choices that have an effect."""
        outliers = {"outliers": "tame" if self.tame else "keep"}
        if self.known:
            return outliers
        least, most = self.orders
        detrend = ("line", "parabola")[self.degree - 1] + "_and_features" * self.finds_features
        chosen = outliers | {
            "estimator": self.estimator,
            "detrend": detrend if self.calibrated else "none",
            "ar_order": self.orders if least < most else most,
            "criterion": self.criterion if least < most else None,
            "q": self.q,
            "rbar": self.rbar,
            "block_length": self.block_length,
            "variance_factor": None if self.variance_factor == 1 else self.variance_factor,
        }
        return {name: value for name, value in chosen.items() if value}


NO_FIT = NoiseModel("known", (0, 0), "bic", 0, 0, 0)
"""Stands in where sigma is known."""

SCREENING = replace(NO_FIT, estimator="iid")
"""The cheapest fit, for a scan that is run only for its statuses."""


@dataclass(frozen=True, kw_only=True)
class NoiseOptions:
    """The options of `long_run_variance`, which every method that fits the noise shares."""

    method: str = "published"
    estimator: str = "kv"
    ar_order: int | tuple[int, int] | None = None
    criterion: str | None = None
    q: int | None = None
    rbar: int | None = None
    block_length: int | None = None
    variance_factor: float = 1.0
    min_valid: float = 0.7
    outliers: str | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_share("min_valid", self.min_valid)
        if not isinstance(self.variance_factor, Real) or not 0 < self.variance_factor < math.inf:
            raise ValueError(f"variance_factor must be positive; got {self.variance_factor!r}")
        if self.outliers is not None:
            check_choice("outliers", self.outliers, OUTLIERS)
        if self.criterion is not None:
            check_choice("criterion", self.criterion, CRITERIA)
        for name, least in (("q", 2), ("rbar", 1), ("block_length", 1)):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), least)
        if isinstance(self.ar_order, tuple | list) and len(self.ar_order) == 2:
            check_integer("the least ar_order", self.ar_order[0], 1, MAX_ORDER)
            check_integer("the greatest ar_order", self.ar_order[1], self.ar_order[0], MAX_ORDER)
            object.__setattr__(self, "ar_order", tuple(self.ar_order))
        elif isinstance(self.ar_order, str):
            raise ValueError("ar_order is a number or a range; to have it chosen, pass criterion=")
        elif self.ar_order is not None:
            check_integer("ar_order", self.ar_order, 1, MAX_ORDER)
        self.refuse_idle(self._idle_options(), f"with estimator={self.estimator!r}")

    def refuse_idle(self, names: tuple[str, ...], reason: str) -> None:
        """Refuse any of these options that is given, as it would be ignored."""
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"{name} has no effect {reason}; leave it out")

    def known_noise(self, n_time: int) -> NoiseModel:
        """The model where the noise is given. Check the length, and that no fit is asked for."""
        check_length(n_time)
        reason = "when the noise is given rather than estimated"
        self.refuse_idle(("ar_order", "criterion", "q", "rbar", "block_length"), reason)
        if self.estimator != "kv":
            raise ValueError(f"estimator has no effect {reason}; leave it out")
        return replace(NO_FIT, tame=self.outliers == "tame")

    def _idle_options(self) -> tuple[str, ...]:
        ar_options = ("ar_order", "criterion", "q", "rbar")
        if self.estimator.startswith("block"):
            return () if self.method == "calibrated" else ar_options
        idle = {"kv": (), "hvk": ("rbar",), "iid": ar_options}
        return (*idle[self.estimator], "block_length")

    def min_samples(self, n_time: int) -> int:
        """The fewest values with which a cell is tested."""
        return max(MIN_SAMPLES, math.ceil(self.min_valid * n_time - 1e-9))

    def noise_model(self, n_time: int) -> NoiseModel:
        """Fill in the method's defaults, and check that the record is long enough for them."""
        check_length(n_time)
        calibrated, idle = self.method == "calibrated", self._idle_options()
        q, rbar, orders = 25, 10, (1, 4)
        if calibrated:
            q = min(q, math.isqrt(4 * n_time))
            rbar = min(rbar, int(0.8 * math.sqrt(n_time) + 1e-9))
            # A criterion drops the small late coefficients that reveal weak, persistent noise.
            order = min(max(n_time // 50 + 1, 2), 4)
            orders = (order, order) if self.criterion is None else (2, 4)
        if isinstance(self.ar_order, tuple):
            orders = (int(self.ar_order[0]), int(self.ar_order[1]))
        elif self.ar_order is not None:
            orders = (int(self.ar_order), int(self.ar_order))
        own_order = self.ar_order is None and self.criterion is None
        block_length = self.block_length or round(n_time ** (5 / 12))
        model = NoiseModel(
            estimator=self.estimator,
            orders=(0, 0) if "ar_order" in idle else orders,
            criterion=self.criterion or "bic",
            q=0 if "q" in idle else int(self.q or q),
            rbar=0 if "rbar" in idle else int(self.rbar or rbar),
            block_length=0 if "block_length" in idle else int(block_length),
            calibrated=calibrated,
            burg_extra=int(calibrated and own_order and "rbar" not in idle),
            tame=self.outliers == "tame" if self.outliers else calibrated,
            variance_factor=float(self.variance_factor),
        )
        _check_fit(model, n_time)
        return model


def _check_fit(model: NoiseModel, n_time: int) -> None:
    order = model.orders[1]
    if order and model.q <= order:
        raise ValueError(
            f"q = {model.q} must exceed the AR order, {order}; raise q or lower ar_order"
        )
    longest = model.q + (model.q // 5 if model.estimator == "hvk" else order)
    if longest >= n_time:
        raise ValueError(
            f"q = {model.q} is too large for {n_time} steps, as it needs differences at lag "
            f"{longest}; pass a smaller q, or use method='calibrated', which scales it"
        )
    if model.rbar + order >= n_time:
        raise ValueError(
            f"rbar = {model.rbar} is too large for {n_time} steps; "
            f"pass at most {n_time - order - 1}"
        )
    if 3 * model.block_length > n_time:
        raise ValueError(
            f"block_length = {model.block_length} leaves under 3 blocks in {n_time} steps; "
            f"pass at most {n_time // 3}"
        )
