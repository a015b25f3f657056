"""Field significance over labelled p-values."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from msx.cf.coordinates import attach_grid, link_to_grid
from msx.cf.metadata import annotate, global_attributes
from msx.cf.roles import Labelled, Roles
from msx.cf.values import plain_numbers
from msx.field.by_season import SEASON, has_seasons
from msx.field.trees import as_tree, in_group, nodes_of
from msx.methods.common.cells import as_doubles
from msx.methods.common.checks import check_choice, check_level
from msx.methods.fdr import FDR_OUTPUTS, false_discovery


def fdr(
    p_value: xr.DataArray | xr.DataTree | ArrayLike,
    alpha: float = 0.05,
    dim: Hashable | Iterable[Hashable] | None = None,
    method: str = "bh",
) -> Any:
    """Find the cells that stay significant once the number of tests is allowed for.

    This controls the false discovery rate, which is the expected share of false alarms among the
    significant cells. It is the usual test of field significance.

    Parameters
    ----------
    p_value : xarray.DataArray, xarray.DataTree or array_like
        These are the p-values. NaN marks a cell that was not tested, and is not counted. In a tree
        of results, each map of each group and season is a field of its own.
    alpha : float, default=0.05
        The false discovery rate is held at this level. The procedure is conservative for spatially
        correlated fields, so Wilks (2016) advises twice the level that is wanted for the field as a
        whole.
    dim : hashable or iterable of hashable, optional
        These dimensions, or axes of a plain array, make up one field. By default all do.
    method : {'bh', 'by'}, default='bh'
        This is the procedure of Benjamini and Hochberg (1995), or that of Benjamini and Yekutieli
        (2001), which holds under any dependence and has less power.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        The result is lazy if the input is. In a tree, each name begins with that of the variable.

        - ``significant``: This is true where a cell is field significant.
        - ``p_adjusted``: This is the least ``alpha`` at which it would be.

    See Also
    --------
    msx.plot.significance_map : Stipple the cells that are field significant.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and
    powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B, 57,
    289-300.

    Benjamini, Y. and Yekutieli, D. (2001). The control of the false discovery rate in multiple
    testing under dependency. Annals of Statistics, 29, 1165-1188.

    Wilks, D. S. (2016). "The stippling shows statistically significant grid points": how research
    results are routinely overstated and overinterpreted, and what to do about it. Bulletin of the
    American Meteorological Society, 97, 2263-2273.

    Examples
    --------
    >>> import msx
    >>> msx.fdr([0.01, 0.04, float("nan"), 0.5]).p_adjusted.values
    array([0.03, 0.06,  nan, 0.5 ])
    """
    check_level("alpha", alpha)
    check_choice("method", method, ("bh", "by"))
    if isinstance(p_value, xr.DataTree):
        return _over_groups(p_value, alpha, dim, method)
    if isinstance(p_value, xr.Dataset):
        names = _p_values_in(p_value)
        example = f"as in result[{names[0]!r}]" if names else "such as .mstrend.test() gives"
        raise TypeError(f"pass one map of p-values, {example}")
    dims = _as_list(dim)
    if not isinstance(p_value, xr.DataArray):
        p_value = xr.DataArray(as_doubles(p_value))
        dims = [p_value.dims[each] if isinstance(each, int) else each for each in dims]
    return _of_maps(
        {"": (p_value, list(p_value.dims) if dim is None else dims)}, p_value, alpha, method
    )


def over_variables(
    result: xr.Dataset, alpha: float, dim: Hashable | Iterable[Hashable] | None, method: str
) -> xr.Dataset:
    """`fdr` on each map of p-values in a result. By default each season is a field of its own."""
    apart = [SEASON] * has_seasons(result)
    maps = {
        name.removesuffix("p_value"): (
            result[name],
            [each for each in result[name].dims if each not in apart]
            if dim is None
            else _as_list(dim),
        )
        for name in _p_values_in(result)
    }
    return _of_maps(maps, result, alpha, method)


def _over_groups(
    tree: xr.DataTree, alpha: float, dim: Hashable | Iterable[Hashable] | None, method: str
) -> xr.DataTree:
    found: dict[str, xr.Dataset | None] = {}
    for path, node in nodes_of(tree).items():
        with in_group(path):
            result = node.to_dataset()
            found[path] = (
                over_variables(result, alpha, dim, method) if _p_values_in(result) else None
            )
    if all(each is None for each in found.values()):
        raise ValueError("no group has p-values; pass a tree such as .mstrend.test() gives")
    return as_tree(found, tree.name)


def _p_values_in(result: xr.Dataset) -> list[str]:
    """The maps of p-values, without those of pairs, which already allow for their number."""
    names = [str(name) for name in result.data_vars if str(name).endswith("p_value")]
    return [
        name for name in names if name.replace("pair_p_value", "p_value") not in set(names) - {name}
    ]


def _as_list(dim: Hashable | Iterable[Hashable] | None) -> list[Any]:
    return [dim] if isinstance(dim, str) or not isinstance(dim, Iterable) else list(dim)


def _of_maps(
    maps: Mapping[str, tuple[xr.DataArray, list[Hashable]]],
    source: Labelled,
    alpha: float,
    method: str,
) -> xr.Dataset:
    """From each map of p-values and the dimensions of one field, by the prefix of its results."""
    results, roles = {}, Roles(source)
    for prefix, (p_value, dims) in maps.items():
        found = _adjusted(p_value, dims, alpha, method)
        for (name, output), each in zip(FDR_OUTPUTS.items(), found, strict=True):
            variable = results[prefix + name] = each.transpose(*p_value.dims)
            annotate(output, variable, p_value, None)
            link_to_grid(variable, p_value, roles, None)
    dims = list(dict.fromkeys(dim for _, own in maps.values() for dim in own))
    settings = {"fdr_alpha": alpha, "fdr_method": method, "fdr_dim": dims}
    call = f"fdr(alpha={alpha}, dim={dims}, method={method!r})"
    attrs = global_attributes(source, call, "Field significance", settings)
    return attach_grid(xr.Dataset(results, attrs=attrs), roles, None)


def _adjusted(
    p_value: xr.DataArray, dims: list[Hashable], alpha: float, method: str
) -> tuple[xr.Variable, ...]:
    if unknown := [each for each in dims if each not in p_value.dims]:
        raise ValueError(f"dim={unknown[0]!r} is not among the p-values' {p_value.dims}")

    variable = plain_numbers(p_value).variable
    return xr.apply_ufunc(
        partial(false_discovery, alpha=alpha, method=method, n_axes=len(dims)),
        variable.chunk(dict.fromkeys(dims, -1)) if variable.chunks else variable,
        input_core_dims=[dims],
        output_core_dims=[dims, dims],
        dask="parallelized",
        output_dtypes=[float, bool],
        keep_attrs=False,
    )
