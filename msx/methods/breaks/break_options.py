"""The options of the break test."""

from typing import Literal

from msx.methods.common.options import option
from msx.methods.noise.jumps import MOST_JUMPS
from msx.methods.noise.noise_options import Fidelity
from msx.methods.noise.simulated_options import WuZhaoOptions, level


class BreakOptions(WuZhaoOptions):
    """The options of `breaks`."""

    published_estimator = "block_median"

    alpha: float = level(
        "This is the significance level: the probability of a false alarm anywhere in a series."
    )
    method: Fidelity = option(
        "calibrated",
        "The calibrated method takes out a smooth curve, estimates the noise beside the break, "
        'and allows for the error of that estimate. "published" follows Wu and Zhao (2007), who '
        "take the data as it is and treat a block estimate of the noise as exact.",
    )
    deriv: Literal[0, 1] = option(
        0,
        "With 0 the test looks for a jump in the level, and with 1 for an abrupt change of slope.",
        main=True,
    )
    max_breaks: int = option(
        1,
        "Up to this many jumps in the level are reported. If it is above 1, they lie along the "
        "dimension ``break``.",
        least=1,
        most=MOST_JUMPS,
        in_table=False,
        main=True,
    )
    window: int | None = option(
        None,
        "The means of two adjacent blocks of this many time steps are compared. By default it "
        "grows with the length of the record.",
        least=1,
    )
    overlapping: bool = option(
        True,
        "If true, a block starts at every time step. Otherwise the blocks tile the record, which "
        "gives less power.",
    )
    null: Literal["simulated", "extreme_value"] = option(
        "simulated",
        "The p-values come from Monte Carlo simulation, or from the limiting extreme value "
        'distribution. The latter is conservative, and needs method="published" or `sigma`.',
    )

    @property
    def takes_monthly_means(self) -> bool:
        return super().takes_monthly_means and self.window is None

    def check(self) -> None:
        super().check()
        if self.null == "simulated":
            return
        reason = "with null='extreme_value', which simulates nothing"
        self.refuse_idle(("n_sim",), reason)
        self.warn_of_idle(("seed",), reason)
        if self.method == "calibrated" and not self.noise_known:
            raise ValueError(
                "null='extreme_value' cannot allow for an estimated variance; "
                "add method='published', or pass sigma="
            )
