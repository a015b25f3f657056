"""Field significance on NumPy arrays: control of the false discovery rate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.common.cells import as_doubles
from msx.methods.common.output import Output

FDR_OUTPUTS = {
    "p_adjusted": Output("p-value adjusted for the false discovery rate"),
    "significant": Output("adjusted p-value is at most alpha; no where not tested", "?"),
}


def false_discovery(p_value: ArrayLike, alpha: float, method: str, n_axes: int) -> tuple[Any, Any]:
    """The `FDR_OUTPUTS`. The last axes make up a family, whose p-values count unless NaN."""
    from scipy.stats import false_discovery_control  # slow to import

    p = as_doubles(p_value)
    if ((p < 0) | (p > 1)).any():
        raise ValueError(
            f"p-values lie from 0 to 1, and these run from {np.nanmin(p):g} to "
            f"{np.nanmax(p):g}; pass a result's `p_value`, with NaN for untested cells"
        )
    adjusted = np.full(p.shape, np.nan)
    for index in np.ndindex(p.shape[: p.ndim - n_axes]):
        family = p[(*index, ...)]
        if (tested := ~np.isnan(family)).any():
            adjusted[(*index, ...)][tested] = false_discovery_control(family[tested], method=method)
    return adjusted, np.asarray(adjusted <= alpha)
