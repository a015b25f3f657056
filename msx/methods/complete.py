"""What the methods of Wu and Zhao (2007) share: series without gaps, and a sigma to scale by."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from numpy.typing import ArrayLike

from msx.methods.common.cells import Arrays, Cells, Doubles, Floats
from msx.methods.common.result import Result
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.noise.simulated_options import SimulatedOptions, check_sigma, make_options
from msx.methods.null.null_table import NullTable
from msx.methods.null.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class CompleteOptions(SimulatedOptions):
    """The options of a method that takes no gaps."""

    PUBLISHED_ESTIMATOR: ClassVar[str]

    min_valid: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_valid != 1:
            raise ValueError(
                "min_valid has no effect, as this method needs series without gaps and gives "
                "the others status 2; leave it out, and select a period that is complete"
            )

    @classmethod
    def with_estimator(cls, given: dict[str, Any], sigma: object) -> dict[str, Any]:
        """The keywords, with the paper's estimator where that is the default."""
        published = given.get("method") == "published" and sigma is None
        return {"estimator": cls.PUBLISHED_ESTIMATOR} | given if published else given

    @classmethod
    def of(cls, given: dict[str, Any], sigma: object, *also: str) -> Self:
        """Check an array function's keywords."""
        return make_options(cls, cls.with_estimator(given, sigma), ["sigma", *also])


@dataclass(frozen=True)
class Noise:
    """How sigma is found, and the simulated noise that allows for that."""

    options: CompleteOptions
    n_time: int
    model: NoiseModel

    @classmethod
    def of(cls, options: CompleteOptions, n_time: int, known_sigma: bool) -> "Noise":
        """Raise whatever error the noise options will cause."""
        model = options.known_noise(n_time) if known_sigma else options.noise_model(n_time)
        return cls(options, n_time, model)

    @property
    def null_model(self) -> NoiseModel:
        """The fit that simulated series get."""
        return self.options.null_model(self.model)

    def simulation(self, share: float = 1.0) -> Simulation:
        """The noise behind the null table; by default with this share of the usual draws."""
        return self.options.simulation(self.n_time, self.model, share)

    @property
    def settings(self) -> dict[str, Any]:
        """Those of the shared options that take effect, but for the simulation's."""
        chosen = {"method": self.options.method, "alpha": self.options.alpha}
        fit = self.model.settings
        # Each method takes out a curve of its own before the fit.
        return chosen | {name: value for name, value in fit.items() if name != "detrend"}


class Method(Protocol):
    """A method that is set up for one length of record. It is small to pickle."""

    def table(self) -> NullTable | None:
        """The null distribution, which all cells share."""

    def answer(self, values: Floats, sigma: Doubles | None, table: Any) -> Arrays:
        """The (cell, ...) results for a (time, cell) matrix."""

    @property
    def settings(self) -> dict[str, Any]:
        """Every option that takes effect."""


def run(method: Method, cells: Cells, sigma: ArrayLike | None, table: NullTable | None) -> Arrays:
    """`Method.answer` on an array of any shape."""
    return cells.restore(method.answer(cells.values, cells.spread("sigma", sigma), table))


def result(method: Method, cells: Cells, sigma: ArrayLike | None) -> Result:
    """What an array function returns."""
    if sigma is not None:
        check_sigma(sigma)
    return Result(run(method, cells, sigma, method.table()), method.settings)
