"""The options of the spectral test."""

from functools import partial
from math import ceil, isqrt
from typing import Literal, Self

from msx.methods.common.checks import check_level, check_positive, warn
from msx.methods.common.options import Options, option

DEFAULT_BANDWIDTH = 0.2


class SpectralOptions(Options):
    """The options of `spectral_test`."""

    ar_order: int = option(1, "This is the autoregressive order of the model.", main=True)
    ma_order: int = option(
        0,
        "This is the moving-average order of the model. With both orders at 0, the model is white "
        "noise.",
        main=True,
    )
    alpha: float = option(
        0.05,
        "This is the significance level of the tests, and one minus the confidence level of "
        "``distance_upper``.",
        check=check_level,
        main=True,
    )
    statistic: Literal["relative", "absolute", "kernel"] = option(
        "relative",
        '"relative" is the scale-free distance between the spectrum and the model, and "absolute" '
        'is the distance in the units of the data. "kernel" is the smoothed statistic of '
        "Sergides and Paparoditis.",
    )
    calibration: Literal["frequency", "time", "normal"] = option(
        "frequency",
        'The p-value comes from a bootstrap of the periodogram ("frequency"), a bootstrap of the '
        'series ("time", for autoregressive models only) or the normal approximation. In short '
        "records the last seldom rejects, and gives too low a bound.",
    )
    detrend: Literal["smooth", "linear", "none"] = option(
        "smooth",
        'This trend is taken out first, besides the mean. "smooth" is a polynomial whose degree '
        "is the cube root of the length, at most 12.",
    )
    n_blocks: int | None = option(
        None,
        "The record is cut into this many blocks, in each of which the model is fitted. By "
        "default it is about the fourth root of the length.",
        least=1,
    )
    innovation_variance: float | None = option(
        None,
        "This is the variance of the innovations, if it is known. By default it is estimated in "
        "each block.",
        check=check_positive,
    )
    tolerance: float | None = option(
        None,
        "If this is given, a second test asks whether the distance from the model is at most this "
        "large.",
        check=check_positive,
    )
    bandwidth: float | None = option(
        None,
        "This is the half-width of the kernel of the kernel statistic, as a share of all "
        f"frequencies. By default it is {DEFAULT_BANDWIDTH}.",
        check=partial(check_positive, most=1),
    )
    n_sim: int = option(
        999, "The bootstrap takes this many draws, which all series share.", least=1, most=10**9
    )
    seed: int = option(
        0,
        "This seeds the random number generator of the bootstrap. The same seed always gives the "
        "same result.",
    )
    local_estimates: bool = option(
        False,
        "If true, the result also has the parameters of the model, as fitted to a block around "
        "each time step.",
    )

    def check(self) -> None:
        if self.bandwidth is not None and self.statistic != "kernel":
            raise ValueError(
                f"statistic={self.statistic!r} does not smooth, so it takes no bandwidth; "
                "leave bandwidth out"
                + ", or pass statistic='kernel'"
                * (self.calibration != "normal")
            )
        if self.statistic == "kernel" and self.calibration == "normal":
            raise ValueError(
                "the kernel statistic has no normal approximation here; "
                "pass calibration='frequency'" + " or 'time'" * (not self.ma_order)
            )
        if self.calibration == "time" and self.ma_order:
            raise ValueError(
                "calibration='time' simulates AR models only; "
                "with ma_order above 0, pass calibration='frequency'"
            )
        if self.calibration != "normal" and 1 / (self.n_sim + 1) > self.alpha:
            raise ValueError(
                f"with n_sim={self.n_sim} no p-value can reach alpha={self.alpha}; "
                + f"raise n_sim to at least {ceil(1 / self.alpha)}, or " * (self.alpha >= 1e-5)
                + f"use an alpha of at least 1 / {self.n_sim + 1}"
            )
        if self.calibration == "normal":
            self.warn_of_idle(("n_sim", "seed"), "with calibration='normal', which draws nothing")
        if self.calibration == "normal" and self.tolerance is not None:
            warn(
                "`close` rests on theory that needs thousands of steps with calibration='normal', "
                "and is wrongly true far more often than alpha; pass calibration='frequency'"
            )

    def for_length(self, n_time: int) -> Self:
        """Fill in the defaults for a record of `n_time` steps, and check that it suffices."""
        n_parameters = self.ar_order + self.ma_order + 1
        shortest = max(8, 4 * n_parameters)
        model = f"a model with ar_order={self.ar_order} and ma_order={self.ma_order}"
        if n_time < shortest:
            raise ValueError(
                f"{model} needs {shortest} steps and the record has {n_time}; "
                f"lower the orders to a sum of at most {n_time // 4 - 1}"
            )
        # Blocks of about T^(3/4) steps are the longest that condition (2.12) allows.
        default = max(1, min(isqrt(isqrt(n_time)), n_time // max(20, 10 * n_parameters)))
        n_blocks = self.n_blocks or default
        if n_time // n_blocks < shortest:
            raise ValueError(
                f"{model} needs {shortest} steps in each block, and the record has {n_time} for "
                f"{n_blocks} blocks; lower n_blocks to at most {n_time // shortest}"
            )
        bandwidth = (self.bandwidth or DEFAULT_BANDWIDTH) if self.statistic == "kernel" else None
        return self.but(n_blocks=n_blocks, bandwidth=bandwidth)

    def block_shape(self, n_time: int) -> tuple[int, int]:
        """Return M and N: the number of blocks, and their even length."""
        n_blocks = self.n_blocks or self.for_length(n_time).n_blocks or 1
        return n_blocks, n_time // n_blocks // 2 * 2

    def trend_degree(self, n_time: int) -> int:
        """Return the degree of the polynomial to take out.

        A longer record shows a smaller remnant of trend, so it needs a closer fit.
        """
        return {"smooth": min(round(n_time ** (1 / 3)), 12), "linear": 1, "none": 0}[self.detrend]
