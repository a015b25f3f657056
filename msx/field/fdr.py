"""Field significance over labelled p-values."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from msx.field.cf import describe, global_attributes
from msx.field.companions import attach_grid
from msx.field.values import plain_numbers
from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_choice, check_level
from msx.methods.fdr import FDR_OUTPUTS, false_discovery


def fdr(
    p_value: xr.DataArray | ArrayLike,
    alpha: float = 0.05,
    dim: Hashable | Iterable[Hashable] | None = None,
    method: str = "bh",
) -> xr.Dataset:
    """Find the cells that stay significant once the whole map's testing is allowed for.

    Parameters
    ----------
    p_value : DataArray or array_like
        NaN marks a cell that was not tested; it is not counted.
    alpha : float
        The false discovery rate: the expected share of false alarms among the cells flagged.
        On spatially correlated fields the procedure is conservative, and Wilks (2016) advises
        twice the level wanted for the field as a whole.
    dim : hashable or iterable of hashable, optional
        The dimensions that make up one map. By default all. For a plain array, axis numbers.
    method : {"bh", "by"}
        Benjamini and Hochberg; or Benjamini and Yekutieli, which holds under any dependence.

    Returns
    -------
    Dataset
        ``p_adjusted`` and the mask ``significant``; lazy if `p_value` is.

    Examples
    --------
    >>> fdr([0.01, 0.04, float("nan"), 0.5]).p_adjusted.values
    array([0.03, 0.06,  nan, 0.5 ])
    """
    check_level("alpha", alpha)
    check_choice("method", method, ("bh", "by"))
    if isinstance(p_value, xr.Dataset):
        names = [str(name) for name in p_value.data_vars if str(name).endswith("p_value")]
        example = f"as in result[{names[0]!r}]" if names else "such as .mstrend.test() gives"
        raise TypeError(f"pass one map of p-values, {example}")
    given: list[Any] = [dim] if isinstance(dim, str) or not isinstance(dim, Iterable) else list(dim)
    if not isinstance(p_value, xr.DataArray):
        p_value = xr.DataArray(as_doubles(p_value))
        given = [p_value.dims[each] if isinstance(each, int) else each for each in given]
    dims = list(p_value.dims) if dim is None else given
    if unknown := [each for each in dims if each not in p_value.dims]:
        raise ValueError(f"dim={unknown[0]!r} is not among the p-values' {p_value.dims}")

    variable = plain_numbers(p_value).variable
    found = xr.apply_ufunc(
        partial(false_discovery, alpha=alpha, method=method, n_axes=len(dims)),
        variable.chunk(dict.fromkeys(dims, -1)) if variable.chunks else variable,
        input_core_dims=[dims],
        output_core_dims=[dims, dims],
        dask="parallelized",
        output_dtypes=[float, bool],
        keep_attrs=False,
    )
    results = {}
    for (name, output), each in zip(FDR_OUTPUTS.items(), found, strict=True):
        results[name] = each.transpose(*p_value.dims)
        describe(output, results[name], p_value, None)
    settings = {"fdr_alpha": alpha, "fdr_method": method, "fdr_dim": dims}
    call = f"fdr(alpha={alpha}, dim={dims}, method={method!r})"
    attrs = global_attributes(p_value, call, "Field significance", settings)
    return attach_grid(xr.Dataset(results, attrs=attrs), p_value, None)
