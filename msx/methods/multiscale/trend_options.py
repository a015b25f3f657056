"""The options of the multiscale test."""

from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.options import option
from msx.methods.constants import FEWEST_TESTED
from msx.methods.noise.adjusted import AdjustedOptions
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.simulated_options import level
from msx.methods.windows.grid_options import GridOptions

MOST_LAGS = 2_000_000


def _check_autocovariance(name: str, given: ArrayLike) -> tuple[float, ...]:
    if isinstance(given, Sized) and len(given) > MOST_LAGS:
        raise ValueError(
            f"{name} has {len(given):,} lags, and the limit is {MOST_LAGS:,}; leave out those "
            "beyond the record's length, or that are next to zero"
        )
    gamma = np.atleast_1d(np.asarray(given, float))
    usable = gamma.ndim == 1 and gamma.size and np.isfinite(gamma).all()
    if not usable or (np.abs(gamma[1:]) >= gamma[0]).any() or 2 * gamma.sum() <= gamma[0]:
        raise ValueError(
            f"{name} must be the noise's autocovariances at lags 0, 1, 2 and so on: "
            "finite, largest at lag 0, and with a positive sum over all lags"
        )
    return tuple(gamma.tolist())


class TrendOptions(GridOptions, AdjustedOptions):
    """The options of `test`, `periods` and `windows`."""

    alpha: float = level(
        "This is the significance level: the probability of any false alarm in a series, over all "
        "its windows."
    )
    deriv: Literal[0, 1, 2] = option(
        1,
        "This derivative of the trend is tested against zero: 0 is the level, 1 the slope and 2 "
        "the curvature.",
    )
    correction: Literal["additive", "none", "rowwise", "sizer"] = option(
        "additive",
        'This sets how windows of different widths are weighed against each other. "rowwise" and '
        '"sizer" test each width on its own, and so do not control the overall error rate.',
    )
    ranks: bool = option(
        False,
        "If true, the ranks of each series are tested. This suits skewed data, counts, and noise "
        "whose variance changes.",
        main=True,
    )
    signed_ends: bool | None = option(
        None,
        "This says whether a window that overhangs an end of the record may be given a direction. "
        "By default it may under the calibrated method, unless `deriv` is 0.",
        in_table=False,
    )
    autocovariance: Sequence[float] | None = option(
        None,
        'These are the autocovariances of the noise from lag 0, for correction="sizer". By '
        "default they are estimated.",
        check=_check_autocovariance,
        parse=lambda text: [float(each) for each in text.split(",")],
        form="sequence of float",
        command="Separate them by commas.",
    )

    def check(self) -> None:
        if self.signed_ends and self.deriv == 0:
            raise ValueError(
                "with deriv=0 a window that overhangs the record has negative weights, so its "
                "sign proves nothing; leave signed_ends out"
            )
        if self.members is not None and self.deriv == 0:
            raise ValueError(
                "the members are compared by their changes, so they cannot test a level; use "
                "deriv=1, or pass a control run in place of members="
            )
        if self.ranks and self.deriv != 1:
            raise ValueError("ranks keep only the sign of a slope; use deriv=1, or leave ranks out")
        if self.ranks and self.noise_known:
            raise ValueError(
                "the noise of ranks cannot be given, as by sigma, a control run or members, so "
                "it must be fitted; leave out one or the other"
            )
        if self.correction == "sizer":
            self._check_sizer()
        else:
            self.refuse_idle(("autocovariance",), "unless correction='sizer'")
        super().check()

    def _check_sizer(self) -> None:
        if self.deriv != 1:
            raise ValueError("correction='sizer' is for slopes; use deriv=1 or another correction")
        for name in ("members", "covariates"):
            if getattr(self, name) is not None:
                raise ValueError(f"correction='sizer' cannot allow for {name}=; leave out either")
        for name in self.inputs:
            raise ValueError(f"correction='sizer' needs autocovariance= in place of {name}=")
        if self.chosen_estimator.startswith("block"):
            raise ValueError(
                "correction='sizer' needs an autocovariance, which a block estimator does not "
                "give; use estimator='kv', or pass autocovariance= in its place"
            )
        reason = "with correction='sizer', which simulates nothing"
        self.refuse_idle(("n_sim", "noise"), reason)
        self.warn_of_idle(("seed",), reason)

    @property
    def noise_known(self) -> bool:
        return super().noise_known or self.autocovariance is not None

    @property
    def own_trend_test(self) -> bool:
        usual = self.own_grid and self.deriv == 1 and self.correction == "additive"
        return self.has_plain_fit and usual

    @property
    def fewest_steps(self) -> int:
        short = self.own_trend_test and self.outliers != "tame"
        return FEWEST_TESTED if short else super().fewest_steps

    def noise_model(self, n_time: int) -> NoiseModel:
        """What is tested for is not noise: for curvature, the parabola goes with the line."""
        model = super().noise_model(n_time)
        return model if model.known else replace(model, degree=max(self.deriv, 1), ranks=self.ranks)

    def for_anomalies(self, variance_factor: float) -> Self:
        if self.deriv == 0:
            raise ValueError(
                "deriv=0 asks whether the level is zero, and taking anomalies would make it so; "
                "subtract your own reference and pass seasonal='none'"
            )
        return super().for_anomalies(variance_factor)
