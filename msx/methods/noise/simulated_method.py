"""The base class of the tests that fit the noise and simulate their null distribution."""

from functools import cached_property
from typing import Any, TypeVar

from msx.methods.common.cells import Doubles, Floats
from msx.methods.common.cost import Workload
from msx.methods.common.method import Method
from msx.methods.constants import AR_COEFFICIENTS, FEWEST_DRAWS, SHIFT, UNCHECKED_SHIFT
from msx.methods.noise.control import Control
from msx.methods.noise.noise_model import NO_FIT, NoiseModel
from msx.methods.noise.simulated_options import SimulatedOptions
from msx.methods.null.simulation import WHITE_NOISE, Simulation, default_draws, gap_shares

Simulated = TypeVar("Simulated", bound=SimulatedOptions)


class SimulatedMethod(Method[Simulated]):
    """Gives a method its noise fit, and the simulated noise that allows for that fit."""

    @cached_property
    def noise(self) -> NoiseModel:
        """The fit that the data gets."""
        return self.options.noise_model(self.n_time)

    @property
    def calibrated(self) -> bool:
        """Whether the null table allows for the error of the fit."""
        return self.options.method == "calibrated"

    @property
    def null_noise(self) -> NoiseModel:
        """The fit that simulated series get. As published they get none: their sigma is 1."""
        return self.noise if self.calibrated else NO_FIT

    @property
    def control(self) -> Control | None:
        """How the noise is measured on a control run, if there is one."""
        runs = vars(self.options).get("control")
        return runs and Control.of(runs, self.n_time, self.noise.tame)

    def condense(self, runs: Floats) -> Doubles:
        return self.control.condense(runs) if self.control else super().condense(runs)

    @property
    def effort(self) -> float:
        """The share of the usual draws that this method's table needs."""
        return 1

    @property
    def simulation(self) -> Simulation:
        """The noise behind the null table."""
        options, model = self.options, self.null_noise
        coefficients = AR_COEFFICIENTS if model.orders[1] else WHITE_NOISE
        if model.ranks:  # they count as no less variable than white noise
            coefficients = tuple(each for each in coefficients if each >= 0)
        # A single node can afford more draws.
        usual = default_draws(self.n_time) * (5 if len(coefficients) == 1 else 1)
        n_sim = options.n_sim or max(FEWEST_DRAWS, int(self.effort * usual))
        shares = gap_shares(1 if model.known else options.min_valid)
        shift = SHIFT if model.own_order else UNCHECKED_SHIFT
        return Simulation(
            self.n_time, n_sim, options.seed, coefficients, shares, options.hursts, shift
        )

    @property
    def n_statistics(self) -> int:
        """How many numbers the simulation keeps of each series."""
        return 1

    @property
    def n_windows(self) -> int:
        """The number of windows, if the method has any. The grid need not be built for this."""
        return 0

    @property
    def passes(self) -> float:
        """What one simulated series takes, as so many plain noise fits."""
        windows = self.n_windows and 0.66 + self.n_windows / self.n_time / 12
        return self.null_noise.passes + windows

    @property
    def workload(self) -> Workload:
        simulation, control = self.simulation, self.control
        passes = self.passes * simulation.slowdown
        passes += 0.5 * self.noise.finds_features
        n_control = control.runs.count * control.runs.n_steps if control else 0
        return Workload(
            (simulation.n_series * passes + self.noise.passes) * self.n_time + 6 * n_control,
            8 * simulation.n_series * self.n_statistics + 100 * n_control,
            self.n_windows,
        )

    def filled_in(self) -> dict[str, Any]:
        chosen = self.noise.settings | {"n_sim": self.simulation.n_sim}
        if not self.null_noise.n_lags:
            chosen["noise"] = None
        if self.control:
            chosen["control"] = str(self.control.runs)
        return chosen
