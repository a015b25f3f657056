"""The options of the multiscale test."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_alpha, check_choice, check_integer
from msx.methods.noise.noise_model import NO_FIT, NoiseModel
from msx.methods.noise.noise_options import NoiseOptions
from msx.methods.null.simulation import (
    AR_COEFFICIENTS,
    MAX_DRAWS,
    MIN_DRAWS,
    WHITE_NOISE,
    Simulation,
    default_draws,
    gap_shares,
)
from msx.methods.windows.grid import GRID_NAMES, Grid

Options = TypeVar("Options")


def make_options(kind: type[Options], given: dict[str, Any], also: Sequence[str] = ()) -> Options:
    """Build an options dataclass; for an unknown keyword, list the known ones and `also`."""
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    for name in given:
        if name not in known:
            names = ", ".join(sorted([*known, *also]))
            raise TypeError(f"there is no option {name!r}; the options are {names}")
    return kind(**given)


def check_sigma(sigma: Any) -> None:
    """Require a positive number, or a map of them in which NaN marks cells to pass over."""
    if np.asarray(sigma).dtype.kind in "iuf":
        values = as_doubles(sigma)
        if np.isfinite(values) and values > 0 if values.ndim == 0 else not (values < 0).any():
            return
    raise ValueError(
        "sigma is a long-run standard deviation, so it must be a positive number or a map of "
        f"them; got {sigma!r}. Leave it out to have it estimated"
    )


@dataclass(frozen=True, kw_only=True)
class SimulatedOptions(NoiseOptions):
    """What every test that fits the noise and simulates its null distribution shares."""

    method: str = "calibrated"
    alpha: float = 0.05
    n_sim: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_alpha(self.alpha)
        check_integer("seed", self.seed, 0)
        if self.n_sim is not None:
            check_integer("n_sim", self.n_sim, MIN_DRAWS, MAX_DRAWS)

    def null_model(self, model: NoiseModel) -> NoiseModel:
        """The fit that simulated series get. As published they get none: their sigma is 1.

        Nor have they lost any variance for a factor to restore.
        """
        return replace(model, variance_factor=1.0) if self.method == "calibrated" else NO_FIT

    def simulation(self, n_time: int, model: NoiseModel, effort: float = 1.0) -> Simulation:
        """The noise behind the null table for this fit. `effort` scales the default draws."""
        model = self.null_model(model)
        coefficients = AR_COEFFICIENTS if model.orders[1] else WHITE_NOISE
        # A single node can afford more draws.
        usual = default_draws(n_time) * (5 if len(coefficients) == 1 else 1)
        n_sim = self.n_sim or max(2000, int(effort * usual))
        shares = gap_shares(1 if model.known else self.min_valid)
        return Simulation(n_time, n_sim, self.seed, coefficients, shares)


@dataclass(frozen=True, kw_only=True)
class GridOptions(SimulatedOptions):
    """What every test on a grid of windows shares."""

    grid: str | Grid | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.grid is not None and not isinstance(self.grid, Grid):
            check_choice("grid, unless it is a msx.Grid,", self.grid, GRID_NAMES)

    @property
    def chosen_grid(self) -> str | Grid:
        """The grid given, or the method's."""
        return self.grid or ("calibrated" if self.method == "calibrated" else "msinference")

    @property
    def own_grid(self) -> bool:
        """Whether the calibrated method has its own grid, which it may prune and add to."""
        return self.method == "calibrated" and self.chosen_grid == "calibrated"

    @property
    def grid_settings(self) -> dict[str, Any]:
        """The grid's name, and the whole of a custom one."""
        grid = self.chosen_grid
        if isinstance(grid, str):
            return {"grid": grid}
        return {"grid": "custom", "centres": grid.centres, "halfwidths": grid.halfwidths}
