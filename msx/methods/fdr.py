"""Field significance on NumPy arrays: control of the false discovery rate."""

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_choice, check_level
from msx.methods.common.output import Output
from msx.methods.common.result import Result

FDR_OUTPUTS = {
    "p_adjusted": Output("p-value adjusted for the false discovery rate"),
    "significant": Output("adjusted p-value is at most alpha; no where not tested", "?"),
}


def check_fdr(alpha: float, method: str) -> None:
    """Check the options of `false_discovery`."""
    check_level("alpha", alpha)
    check_choice("method", method, ("bh", "by"))


def false_discovery(
    p_value: ArrayLike,
    alpha: float = 0.05,
    axis: int | tuple[int, ...] | None = None,
    method: str = "bh",
) -> Result:
    """Adjust the p-values that are not NaN, each family along `axis` by itself; see `msx.fdr`."""
    from scipy.stats import false_discovery_control  # slow to import

    check_fdr(alpha, method)
    p = as_doubles(p_value)
    if ((p < 0) | (p > 1)).any():
        raise ValueError(
            f"p-values lie from 0 to 1, and these run from {np.nanmin(p):g} to "
            f"{np.nanmax(p):g}; pass a result's `p_value`, with NaN for untested cells"
        )
    axes = tuple(range(p.ndim)) if axis is None else tuple(np.atleast_1d(axis).tolist())
    adjusted = np.full(p.shape, np.nan)
    last = range(-len(axes), 0)
    source, target = np.moveaxis(p, axes, last), np.moveaxis(adjusted, axes, last)
    for index in np.ndindex(source.shape[: p.ndim - len(axes)]):
        family = source[(*index, ...)]
        tested = ~np.isnan(family)
        if tested.any():
            target[(*index, ...)][tested] = false_discovery_control(family[tested], method=method)
    found = {"p_adjusted": adjusted, "significant": np.asarray(adjusted <= alpha)}
    return Result(found, {"fdr_alpha": alpha, "fdr_method": method})
