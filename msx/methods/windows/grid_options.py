"""The options of the tests on a grid of windows."""

from typing import Any, Literal

from msx.methods.common.options import option
from msx.methods.noise.simulated_options import SimulatedOptions
from msx.methods.windows.grid import Grid, layout


class GridOptions(SimulatedOptions):
    """What those tests share."""

    grid: Literal["calibrated", "msinference", "kv2019"] | Grid | None = option(
        None,
        'These are the windows to test. "msinference" and "kv2019" are the grids of the R package '
        "MSinference and of the paper. By default they are those of `method`.",
        form="{'calibrated', 'msinference', 'kv2019'} or Grid",
    )

    @property
    def chosen_grid(self) -> str | Grid:
        """The grid given, or the method's."""
        return self.grid or ("calibrated" if self.method == "calibrated" else "msinference")

    def grid_shape(self, n_time: int) -> tuple[int, int]:
        """The numbers of half-widths and of centres, before the grid is built."""
        centres, halfwidths = layout(self.chosen_grid, n_time)
        return len(halfwidths), len(centres)

    @property
    def own_grid(self) -> bool:
        """Whether the calibrated method has its own grid, which it may prune and add to."""
        return self.method == "calibrated" and self.chosen_grid == "calibrated"

    @property
    def takes_monthly_means(self) -> bool:
        return super().takes_monthly_means and not isinstance(self.grid, Grid)

    @property
    def grid_settings(self) -> dict[str, Any]:
        """The grid's name, and the whole of a custom one."""
        grid = self.chosen_grid
        if isinstance(grid, str):
            return {"grid": grid}
        return {"grid": "custom", "centres": grid.centres, "halfwidths": grid.halfwidths}
