"""The options of the tests that fit the noise and simulate their null distribution."""

from typing import Any, ClassVar

import numpy as np

from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_level
from msx.methods.common.options import option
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
    n_sim: int | None = option(
        None, "Draws for each node of the null table.", least=MIN_DRAWS, most=MAX_DRAWS
    )
    seed: int = option(0, "Of those draws.")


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


def _check_complete(name: str, value: Any) -> Any:
    if value != 1:
        raise ValueError(
            f"{name} has no effect, as this method needs series without gaps and gives the others "
            "status 2; leave it out, and select a period that is complete"
        )
    return value


class CompleteOptions(SigmaOptions):
    """Of the methods of Wu and Zhao (2007), which take no gaps."""

    published_estimator: ClassVar[str]

    min_valid: float = option(
        1.0, "Must be 1: a series with a gap gets status 2.", check=_check_complete
    )

    @property
    def chosen_estimator(self) -> str:
        published = self.method == "published" and not self.noise_known
        return self.estimator or (self.published_estimator if published else "kv")
