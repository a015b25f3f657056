"""The options of the noise fit, and their defaults for a record's length."""

import math
from dataclasses import dataclass, replace
from numbers import Real

from msx.methods.common.checks import check_choice, check_integer, check_length, check_share
from msx.methods.common.status import MIN_SAMPLES
from msx.methods.noise.noise_model import CRITERIA, ESTIMATORS, MAX_ORDER, NO_FIT, NoiseModel

METHODS = ("calibrated", "published")

OUTLIERS = ("tame", "keep")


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
