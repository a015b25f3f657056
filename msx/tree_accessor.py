"""``DataTree.mstrend``: each method of the accessor, over the groups of a tree."""

import inspect
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any

import pandas as pd
import xarray as xr

from msx.accessor import TrendAccessor
from msx.field import trees
from msx.field.detrend import as_it_was
from msx.methods.common.checks import warn


@xr.register_datatree_accessor("mstrend")
class TreeAccessor:
    """Analyse the trend in every group of a DataTree.

    This accessor, ``.mstrend``, has the methods of `TrendAccessor`. Their result is a tree of the
    same groups, or one table with the column ``group``. A group with nothing along time is left
    empty, or by ``detrend`` as it was. An option that is data may be one object for all groups, or
    a DataTree with the same paths.

    Parameters
    ----------
    tree : xarray.DataTree
        This is the data, which xarray passes in.

    See Also
    --------
    TrendAccessor : The methods and their options.

    Examples
    --------
    >>> import msx, numpy as np, xarray as xr
    >>> values = np.random.default_rng(1).standard_normal(60) + 0.1 * np.arange(60)
    >>> ds = xr.Dataset({"tas": ("year", values)}, {"year": np.arange(1961, 2021)})
    >>> bool(xr.DataTree.from_dict({"run": ds}).mstrend.test()["run"].tas_significant)
    True
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self.tree = tree


def _over_groups(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(self: TreeAccessor, dim: Hashable | None = None, **keywords: Any) -> Any:
        groups = {k: trees.standing_alone(node) for k, node in trees.nodes_of(self.tree).items()}
        found = {}
        for path, data in groups.items():
            with trees.in_group(path):
                if trees.has_series(data, dim):
                    own = {k: trees.for_group(k, value, path) for k, value in keywords.items()}
                    found[path] = method(TrendAccessor(data), dim, **own)
        if not found:
            raise ValueError(
                trees.NOTHING_TO_TEST
                if dim is None
                else f"no group has numbers along dim={dim!r}; name their time dimension"
            )
        if others := [k for k in groups if k not in found and trees.has_series(groups[k], None)]:
            warn(f"{', '.join(others)}: not tested, as their time dimension is not dim={dim!r}")
        if all(isinstance(each, pd.DataFrame) for each in found.values()):
            return trees.as_table(found)
        if method is TrendAccessor.detrend:  # its result is the input, so nothing is left out
            nodes = trees.nodes_of(self.tree)
            found = {k: as_it_was(v.to_dataset(inherit=False)) for k, v in nodes.items()} | found
        return trees.as_tree({path: found.get(path) for path in groups}, self.tree.name)

    signature = inspect.signature(method)
    if signature.return_annotation is not pd.DataFrame:
        signature = signature.replace(return_annotation=xr.DataTree)
    vars(call)["__signature__"] = signature
    call.__annotations__ = method.__annotations__ | {"return": signature.return_annotation}
    call.__qualname__ = f"{TreeAccessor.__name__}.{method.__name__}"
    return call


for _name, _method in inspect.getmembers(TrendAccessor, inspect.isfunction):
    if not _name.startswith("_"):
        setattr(TreeAccessor, _name, _over_groups(_method))
