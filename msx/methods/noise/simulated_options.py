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
    return option(0.05, doc, check=check_level, in_table=False, main=True)


class SimulatedOptions(NoiseOptions):
    """What all such tests share."""

    alpha: float = level(
        "This is the significance level: the probability of any false alarm in a series."
    )
    method: Fidelity = option(
        "calibrated",
        "The calibrated method allows for the error of the estimated noise, and suits records of "
        'any length. "published" follows the paper exactly, and needs about 250 time steps. The '
        "method sets the defaults of the other options.",
    )
    noise: Literal["autoregressive", "long_memory"] = option(
        "autoregressive",
        'The significance level holds for this kind of noise. "long_memory" also allows for '
        "variability that is too slow for the record to reveal, as in the ocean or a global mean, "
        "and has less power.",
        main=True,
    )
    n_sim: int | None = option(
        None,
        "The null distribution is simulated from this many Monte Carlo draws for each kind of "
        "noise. By default the number depends on the method and the length of the record, and is "
        "20,000 for the trend test on up to 500 time steps.",
        least=MIN_DRAWS,
        most=MAX_DRAWS,
    )
    seed: int = option(
        0,
        "This seeds the random number generator of the Monte Carlo simulation. The same seed "
        "always gives the same result.",
    )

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
        """The Hurst exponents of the long-memory noise to simulate, if any."""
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
    """The options of a test that can be given the long-run variance."""

    sigma: Any = option(
        None,
        "This is the long-run standard deviation of the noise, if it is known. By default it is "
        "estimated.",
        check=_check_sigma,
        parse=float,
        per="cell",
        form=("float, xarray.DataArray or xarray.Dataset", "float or array_like"),
        accessor="A map gives each cell its own.",
        arrays="An array gives each series its own.",
    )

    @property
    def noise_known(self) -> bool:
        return self.sigma is not None


class ControlOptions(SigmaOptions):
    """The options of a test that can measure the noise on a control run."""

    control: Any = option(
        None,
        "The noise is measured on this unforced control run, in place of a fitted model. It must "
        "be on the same grid, and at least twice as long as the data.",
        per="run",
        main=True,
        form=("xarray.DataArray or xarray.Dataset, or a list of them", "array_like"),
        accessor="To pool several runs, give a list or a dimension such as ``member``.",
        arrays="To pool several runs, stack them along a first axis.",
        command="To pool several runs, repeat the flag for each.",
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
        """Whether outliers are shrunk. With a control they are, in both it and the data."""
        usual = self.control is not None and self.method == "calibrated"
        return super().tames or (usual and self.outliers is None)


class WuZhaoOptions(SigmaOptions):
    """The options of the methods of Wu and Zhao (2007), each of which has its own estimator."""

    published_estimator: ClassVar[str]

    @property
    def chosen_estimator(self) -> str:
        published = self.method == "published" and not self.noise_known
        return self.estimator or (self.published_estimator if published else "kv")
