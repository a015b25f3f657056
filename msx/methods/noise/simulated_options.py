"""The options of the tests that fit the noise and simulate their null distribution."""

from typing import Any, ClassVar, Literal

import numpy as np

from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_level
from msx.methods.common.options import option
from msx.methods.constants import HURST_EXPONENTS
from msx.methods.noise.noise_options import Fidelity, NoiseOptions
from msx.methods.null.simulation import MAX_DRAWS, MIN_DRAWS


def level(doc: str) -> Any:
    """Declare `alpha`."""
    return option(0.05, doc, check=check_level, in_table=False)


class SimulatedOptions(NoiseOptions):
    """What all such tests share."""

    alpha: float = level("The chance of any false alarm in a series.")
    method: Fidelity = option(
        "calibrated",
        '"calibrated" allows for the error of the noise fit. "published" follows the paper to the '
        "letter, and needs some 250 steps. The method sets the defaults of the other options.",
    )
    noise: Literal["autoregressive", "long_memory"] = option(
        "autoregressive",
        'The noise that the error rate holds for. "long_memory" also allows for slow swings that '
        "the record is too short to reveal, as in the ocean or a global mean, and has less power.",
    )
    n_sim: int | None = option(
        None, "Draws for each node of the null table.", least=MIN_DRAWS, most=MAX_DRAWS
    )
    seed: int = option(0, "Of those draws.")

    def check(self) -> None:
        super().check()
        if self.noise_known:
            self.refuse_idle(("noise",), "when the noise is given rather than estimated")
        if self.method == "published":
            self.refuse_idle(("noise",), "with method='published', which takes the fit as exact")
        if self.chosen_estimator == "iid":
            self.refuse_idle(("noise",), "with estimator='iid', which sees no persistence")

    @property
    def own_trend_test(self) -> bool:
        """Whether this is a test for a rise or fall that may do without a noise fit."""
        return False

    @property
    def takes_monthly_means(self) -> bool:
        return self.own_fit

    @property
    def hursts(self) -> tuple[float, ...]:
        """For `Simulation`."""
        return HURST_EXPONENTS if self.noise == "long_memory" else ()


def _check_sigma(name: str, sigma: Any) -> Any:
    """Require a positive number, or a map of them in which NaN marks cells to pass over."""
    if np.asarray(sigma).dtype.kind in "iuf":
        values = as_doubles(sigma)
        if np.isfinite(values) and values > 0 if values.ndim == 0 else not (values < 0).any():
            return values
    raise ValueError(
        f"{name} is a long-run standard deviation, so it must be a positive number or a map of "
        f"them; got {sigma!r}. Leave it out to have it estimated"
    )


class SigmaOptions(SimulatedOptions):
    """Of a test that can be told the noise."""

    sigma: Any = option(
        None,
        "A known long-run standard deviation of the series tested: a number or, in Python, a map. "
        "Estimated by default.",
        check=_check_sigma,
        parse=float,
        per="cell",
    )

    @property
    def noise_known(self) -> bool:
        return self.sigma is not None


class ControlOptions(SigmaOptions):
    """Of a test that can measure the noise on a control run."""

    control: Any = option(
        None,
        "An unforced run on the same grid and at least twice as long, from which the noise is "
        "measured in place of a fit. An ensemble is pooled: give several runs (a list, or the "
        "flag again for each), or a dimension such as ``member`` (for an array, a first axis).",
        per="run",
    )

    def check(self) -> None:
        if self.control is not None:
            self.refuse_idle(("sigma",), "beside a control run")
        super().check()

    @property
    def noise_known(self) -> bool:
        return super().noise_known or self.control is not None

    @property
    def tames(self) -> bool:
        """A control is tamed as the data is, so that the two stay alike."""
        usual = self.control is not None and self.method == "calibrated"
        return super().tames or (usual and self.outliers is None)


class WuZhaoOptions(SigmaOptions):
    """Of the methods of Wu and Zhao (2007), each of which has its own estimator as published."""

    published_estimator: ClassVar[str]

    @property
    def chosen_estimator(self) -> str:
        published = self.method == "published" and not self.noise_known
        return self.estimator or (self.published_estimator if published else "kv")
