"""The options of the noise fit, and their defaults for a record's length."""

import math
import re
from bisect import bisect_left
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

from msx import _core
from msx.methods.common.checks import check_integer, check_positive, check_share
from msx.methods.common.options import Options, option
from msx.methods.constants import (
    AR_ORDERS,
    LONG_LAG,
    LONG_LAG_FACTOR,
    LONGEST_SEARCHED,
    MIN_SAMPLES,
    SHORT_LAGS,
    SHORT_LAGS_FACTOR,
    STEPS_PER_ORDER,
)
from msx.methods.noise.noise_model import NO_FIT, NoiseModel

Fidelity = Literal["calibrated", "published"]
Estimator = Literal["kv", "hvk", "iid", "block_mean", "block_median", "block_rms"]

_AR_OPTIONS = ("ar_order", "criterion", "q", "rbar")


def _check_orders(name: str, value: Any) -> int | tuple[int, int]:
    if isinstance(value, str):
        raise ValueError(f"{name} is a number or a range; to have it chosen, pass criterion=")
    if isinstance(value, tuple | list) and len(value) == 2:
        least = check_integer(f"the least {name}", value[0], 1, _core.MAX_ORDER)
        return least, check_integer(f"the greatest {name}", value[1], least, _core.MAX_ORDER)
    return check_integer(name, value, 1, _core.MAX_ORDER)


def _read_orders(text: str) -> int | tuple[int, ...]:
    if not re.fullmatch(r"\d+(:\d+)?", text):
        raise ValueError(f"must be an order, or a range such as 1:4; got {text!r}")
    return tuple(map(int, text.split(":"))) if ":" in text else int(text)


class NoiseOptions(Options):
    """What every method that fits the noise shares."""

    method: Fidelity = option(
        "published",
        '"published" follows Khismatullina and Vogt (2020). "calibrated" gives the estimate '
        "behind the default trend test, which first shrinks outliers and takes out the line and "
        "any clear steps, ramps and bumps.",
        main=True,
    )
    min_valid: float = option(
        0.7,
        "A series is analysed only if it has this share of its values. It also needs at least 20 "
        "values, or 10 for the trend test and the slope.",
        check=check_share,
    )
    outliers: Literal["tame", "keep"] | None = option(
        None,
        '"tame" shrinks isolated outliers towards the running median, and "keep" leaves them. By '
        "default the calibrated method shrinks them, unless the variance of the noise is given.",
    )
    estimator: Estimator | None = option(
        None,
        'This is the estimator of the long-run variance. "kv", the default, and "hvk" are the '
        "autoregressive fits of Khismatullina and Vogt (2020) and of Hall and Van Keilegom "
        '(2003). "iid" assumes no autocorrelation, and the block estimators are those of Wu and '
        "Zhao (2007).",
    )
    ar_order: int | tuple[int, int] | None = option(
        None,
        "This is the order of the autoregressive fit, or the least and the greatest order to "
        "choose from. By default the calibrated method sets it by the length of the record, and "
        "the published method chooses from 1 to 4.",
        check=_check_orders,
        parse=_read_orders,
        form="int or tuple of two int",
    )
    criterion: Literal["bic", "aic", "aicc", "fpe", "hq"] | None = option(
        None,
        "This information criterion chooses the order, if there is a choice. By default it is "
        '"bic".',
    )
    q: int | None = option(
        None,
        "The pilot estimate of the autoregressive fit uses differences at this lag. By default it "
        "is 25, or less for short records under the calibrated method.",
        least=2,
    )
    rbar: int | None = option(
        None,
        "The second step of that fit uses differences up to this lag. By default it is 10, or "
        "less for short records under the calibrated method.",
        least=1,
    )
    block_length: int | None = option(
        None,
        "The block estimators use blocks of this many time steps. By default it is the length of "
        "the record to the power 5/12.",
        least=1,
    )
    variance_factor: float | None = option(
        None,
        "The estimated variance is multiplied by this factor. Give n / (n - 1) for anomalies from "
        "a climatology of the same n years. By default it is 1, unless msx takes the anomalies "
        "itself.",
        check=check_positive,
        in_table=False,
    )

    def check(self) -> None:
        super().check()
        if self.noise_known:
            # To spell out what happens anyway is harmless.
            usual = {
                "estimator": self.chosen_estimator == "kv",
                "variance_factor": self.variance_factor == 1,
            }
            others = [name for name, harmless in usual.items() if not harmless]
            idle = (*_AR_OPTIONS, "block_length", *others)
            self.refuse_idle(idle, "when the noise is given rather than estimated")
        self.refuse_idle(self._idle_options(), f"with estimator={self.chosen_estimator!r}")
        if self.ar_order is not None and np.ptp(self.ar_order) == 0:
            self.warn_of_idle(("criterion",), "with a single ar_order")

    @property
    def noise_known(self) -> bool:
        """Whether the noise is given, so that nothing is fitted."""
        return False

    @property
    def chosen_estimator(self) -> str:
        """The estimator given, or the method's."""
        return self.estimator or "kv"

    @property
    def tames(self) -> bool:
        """Whether spikes are pulled back."""
        usual = self.method == "calibrated" and not self.noise_known
        return self.outliers == "tame" if self.outliers else usual

    @property
    def own_fit(self) -> bool:
        """Whether the calibrated method is left to choose how the noise is fitted."""
        chosen = any(getattr(self, name) is not None for name in (*_AR_OPTIONS, "block_length"))
        usual = self.method == "calibrated" and self.chosen_estimator == "kv"
        return usual and not chosen and not self.noise_known

    def for_anomalies(self, variance_factor: float) -> Self:
        return self.but(variance_factor=self.variance_factor or variance_factor)

    def _idle_options(self) -> tuple[str, ...]:
        if self.chosen_estimator.startswith("block"):
            return () if self.method == "calibrated" else _AR_OPTIONS
        idle = {"kv": (), "hvk": ("rbar",), "iid": _AR_OPTIONS}
        return (*idle[self.chosen_estimator], "block_length")

    def min_samples(self, n_time: int, fewest: int = MIN_SAMPLES) -> int:
        """The fewest values with which a cell is tested."""
        return max(fewest, math.ceil(self.min_valid * n_time - 1e-9))

    def noise_model(self, n_time: int) -> NoiseModel:
        """Fill in the method's defaults, and check that the record is long enough for them."""
        if n_time < MIN_SAMPLES:
            return NO_FIT
        if self.noise_known:
            return replace(NO_FIT, tame=self.tames)
        calibrated, idle = self.method == "calibrated", self._idle_options()
        q, rbar, orders = LONG_LAG, SHORT_LAGS, (1, 4)
        if calibrated:
            q = min(q, math.isqrt(LONG_LAG_FACTOR**2 * n_time))
            rbar = min(rbar, int(SHORT_LAGS_FACTOR * math.sqrt(n_time) + 1e-9))
            # A criterion drops the small late coefficients that reveal weak, persistent noise.
            order = min(max(n_time // STEPS_PER_ORDER + 1, AR_ORDERS[0]), AR_ORDERS[1])
            orders = (order, order) if self.criterion is None else AR_ORDERS
        if self.ar_order is not None:
            orders = (self.ar_order,) * 2 if isinstance(self.ar_order, int) else self.ar_order
        own_order = self.ar_order is None and self.criterion is None
        block_length = self.block_length or round(n_time ** (5 / 12))
        model = NoiseModel(
            estimator=self.chosen_estimator,
            orders=(0, 0) if "ar_order" in idle else orders,
            criterion=self.criterion or "bic",
            q=0 if "q" in idle else self.q or q,
            rbar=0 if "rbar" in idle else self.rbar or rbar,
            block_length=0 if "block_length" in idle else block_length,
            calibrated=calibrated,
            burg_extra=int(calibrated and own_order and "rbar" not in idle),
            tame=self.tames,
            variance_factor=float(self.variance_factor or 1),
            searchable=n_time <= LONGEST_SEARCHED,
        )
        _check_fit(model, n_time)
        return model


def _longest_lag(model: NoiseModel, q: int, order: int) -> int:
    return q + (q // _core.HVK_DIVISOR if model.estimator == "hvk" else order)


def _other_q(model: NoiseModel, n_time: int) -> str:
    """The values of q that suit the order and the record or, if none does, a lower order's."""
    order = model.orders[1]
    while _longest_lag(model, order + 1, order) >= n_time:
        order -= 1
    most = bisect_left(range(n_time), n_time, key=lambda q: _longest_lag(model, q, order)) - 1
    lower = f"ar_order={order} and " * (order < model.orders[1])
    return f"pass {lower}q from {order + 1} to {most}"


def _check_fit(model: NoiseModel, n_time: int) -> None:
    order = model.orders[1]
    if order and model.q <= order:
        raise ValueError(
            f"q = {model.q} must exceed the AR order, {order}; {_other_q(model, n_time)}"
        )
    if (longest := _longest_lag(model, model.q, order)) >= n_time:
        raise ValueError(
            f"q = {model.q} is too large for {n_time} steps, as it needs differences at lag "
            f"{longest}; {_other_q(model, n_time)}"
            + ", or leave q out and use method='calibrated', which scales it"
            * (not model.calibrated and order <= 4)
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
