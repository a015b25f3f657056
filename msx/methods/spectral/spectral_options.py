"""The options of the spectral test."""

import warnings
from dataclasses import asdict, dataclass, replace
from math import ceil, inf, isqrt
from numbers import Real
from typing import Any

from msx.methods.common.checks import check_alpha, check_choice, check_integer, check_length

DEFAULT_BANDWIDTH = 0.2


def _check_positive(name: str, value: object, most: float = inf) -> None:
    """Require None, or a finite number above zero and up to `most`."""
    if value is None:
        return
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else inf
    if not 0 < number <= most or number == inf:
        limit = "" if most == inf else f" and at most {most:g}"
        raise ValueError(f"{name} must be a single number above 0{limit}; got {value!r}")


@dataclass(frozen=True)
class SpectralOptions:
    """Validated options; `msx.spectral_test` describes each."""

    ar_order: int = 1
    ma_order: int = 0
    alpha: float = 0.05
    statistic: str = "relative"
    calibration: str = "frequency"
    detrend: str = "smooth"
    n_blocks: int | None = None
    innovation_variance: float | None = None
    tolerance: float | None = None
    bandwidth: float | None = None
    n_sim: int = 999
    seed: int = 0

    def __post_init__(self) -> None:
        check_integer("ar_order", self.ar_order, 0)
        check_integer("ma_order", self.ma_order, 0)
        check_alpha(self.alpha)
        check_choice("statistic", self.statistic, ("relative", "absolute", "kernel"))
        check_choice("calibration", self.calibration, ("frequency", "time", "normal"))
        check_choice("detrend", self.detrend, ("smooth", "linear", "none"))
        if self.n_blocks is not None:
            check_integer("n_blocks", self.n_blocks, 1)
        _check_positive("innovation_variance", self.innovation_variance)
        _check_positive("tolerance", self.tolerance)
        _check_positive("bandwidth", self.bandwidth, 1)
        check_integer("n_sim", self.n_sim, 1)
        check_integer("seed", self.seed, 0)
        self._check_combination()

    def _check_combination(self) -> None:
        if self.bandwidth is not None and self.statistic != "kernel":
            raise ValueError(
                f"statistic={self.statistic!r} does not smooth, so it takes no bandwidth; "
                "leave bandwidth out, or pass statistic='kernel'"
            )
        if self.statistic == "kernel" and self.calibration == "normal":
            raise ValueError(
                "the kernel statistic has no normal approximation here; "
                "pass calibration='frequency' or 'time'"
            )
        if self.calibration == "time" and self.ma_order:
            raise ValueError(
                "calibration='time' simulates AR models only; "
                "with ma_order above 0, pass calibration='frequency'"
            )
        if self.calibration != "normal" and 1 / (self.n_sim + 1) > self.alpha:
            raise ValueError(
                f"with n_sim={self.n_sim} no p-value can reach alpha={self.alpha}; "
                f"raise n_sim to at least {ceil(1 / self.alpha)}"
            )

    def warn_of_tolerance(self) -> None:
        """Say, at the user's call, that ``close`` does not hold its level."""
        if self.tolerance is not None:
            warnings.warn(
                "`close` rests on theory that needs thousands of steps, and is wrongly true far "
                "more often than alpha; use it to compare cells, not as proof of a good fit",
                stacklevel=3,
            )

    def for_length(self, n_time: int) -> "SpectralOptions":
        """Fill in the defaults for a record of `n_time` steps, and check that it suffices."""
        check_length(n_time)
        n_parameters = self.ar_order + self.ma_order + 1
        shortest = max(8, 4 * n_parameters)
        model = f"a model with ar_order={self.ar_order} and ma_order={self.ma_order}"
        if n_time < shortest:
            raise ValueError(
                f"{model} needs {shortest} steps and the record has {n_time}; lower the orders"
            )
        # Blocks of about T^(3/4) steps are the longest that condition (2.12) allows.
        default = max(1, min(isqrt(isqrt(n_time)), n_time // max(20, 10 * n_parameters)))
        n_blocks = default if self.n_blocks is None else int(self.n_blocks)
        if n_time // n_blocks < shortest:
            raise ValueError(
                f"{model} needs {shortest} steps in each block, and the record has {n_time} for "
                f"{n_blocks} blocks; lower n_blocks to at most {n_time // shortest}"
            )
        bandwidth = (self.bandwidth or DEFAULT_BANDWIDTH) if self.statistic == "kernel" else None
        return replace(self, n_blocks=n_blocks, bandwidth=bandwidth)

    def block_shape(self, n_time: int) -> tuple[int, int]:
        """Return M and N: the number of blocks, and their even length."""
        n_blocks = self.n_blocks or self.for_length(n_time).n_blocks or 1
        return n_blocks, n_time // n_blocks // 2 * 2

    def trend_degree(self, n_time: int) -> int:
        """Return the degree of the polynomial to take out.

        A longer record shows a smaller remnant of trend, so it needs a closer fit.
        """
        return {"smooth": min(round(n_time ** (1 / 3)), 12), "linear": 1, "none": 0}[self.detrend]

    def settings(self, n_time: int) -> dict[str, Any]:
        """Return the options that take effect on `n_time` steps, and what follows from them."""
        unused = ("n_sim", "seed") if self.calibration == "normal" else ()
        settings = asdict(self.for_length(n_time)) | {
            "block_length": self.block_shape(n_time)[1],
            "trend_degree": self.trend_degree(n_time),
        }
        return {k: v for k, v in settings.items() if v is not None and k not in unused}
