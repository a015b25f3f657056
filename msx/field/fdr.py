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
    """Find the cells that stay significant once the whole map's testing is allowed for.

    Parameters
    ----------
    p_value : DataArray, array_like or DataTree
        NaN marks a cell that was not tested; it is not counted. In a tree of results, each map of
        p-values in each group and season is a field of its own.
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
    Dataset or DataTree
        ``p_adjusted`` and the mask ``significant``; lazy if `p_value` is. From a tree, each is
        named ``<variable>_<result>`` in its group.

    Examples
    --------
    >>> fdr([0.01, 0.04, float("nan"), 0.5]).p_adjusted.values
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
    """Those of pairs are left out, as they already allow for the number of pairs."""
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
