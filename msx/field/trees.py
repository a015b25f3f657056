"""The groups of a tree as Datasets that stand alone, and their results as a tree again."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
import xarray as xr

from msx.cf.description import static_labels
from msx.cf.roles import DESCRIBING, Roles, links
from msx.cf.values import can_be_numbers
from msx.io.groups import ROOT

GROUP = "group"
NOTHING_TO_TEST = (
    "no group has numbers along time; if they lie along another dimension, name that with dim="
)


def nodes_of(tree: xr.DataTree) -> dict[str, xr.DataTree]:
    """Each group by its path from `tree`, from the top down."""
    return {ROOT if key == "." else ROOT + key: node for key, node in tree.subtree_with_keys}


def standing_alone(node: xr.DataTree) -> xr.Dataset:
    """A group's data with all that dates, locates or describes it further up.

    xarray hands down only indexes, and those whether or not the data lies along them.
    """
    data = node.to_dataset()
    own = node.to_dataset(inherit=False)
    used = {dim for variable in own.variables.values() for dim in variable.dims}
    data = data.drop_dims(data.sizes.keys() - used)
    for parent in node.parents:
        above = parent.to_dataset()
        roles = Roles(above)
        linked = {name for each in data.variables.values() for name in links(each, *DESCRIBING)}
        series, companions = roles.series, roles.descriptors | linked
        describing = {roles.area_of(each) for each in data.variables.values()}
        describing |= {*static_labels(roles, None)} - series
        for name, variable in above.variables.items():
            companion = name in companions
            if (
                name in data.variables
                or not set(variable.dims[: -1 if companion else None]) <= used
            ):
                continue
            # A scalar such as a height belongs to the data beside it, if there is any.
            if name in above.coords and (variable.ndim or companion or not series):
                data = data.assign_coords({name: variable})
            elif companion or name in describing or (variable.ndim and roles.keeps_time(name)):
                data = data.assign({name: variable})
        data.attrs = above.attrs | data.attrs
    return data


def has_series(data: xr.Dataset, dim: Hashable | None) -> bool:
    """Whether any numbers, other than dates and bounds, lie along `dim`, or along time."""
    roles = Roles(data)
    along = roles.series if dim is None else {k for k in data if dim in data[k].dims}
    return any(
        can_be_numbers(data[name]) and not roles.keeps_time(name)
        for name in along - roles.descriptors
    )


@contextmanager
def in_group(path: str) -> Iterator[None]:
    """Have an error name the group in which it arose."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"in the group {path!r}: {error}") from error
    except Exception as error:
        error.add_note(f"in the group {path!r}")
        raise


def for_group(keyword: str, value: Any, path: str) -> Any:
    """An option for one group: of a tree, or of each in a list, the group at the same path."""
    if isinstance(value, list | tuple) and any(isinstance(each, xr.DataTree) for each in value):
        return [for_group(keyword, each, path) for each in value]
    if not isinstance(value, xr.DataTree):
        return value
    node = nodes_of(value).get(path)
    if node is None or not node.data_vars:
        raise ValueError(
            f"{keyword} has no data at that path; give it the groups of the data, or pass one "
            "Dataset for all"
        )
    return standing_alone(node)


def as_tree(results: Mapping[str, xr.Dataset | None], name: str | None) -> xr.DataTree:
    """The results in their groups. None leaves a group empty."""
    tree = xr.DataTree(results[ROOT], name=name)
    for path, result in results.items():
        if path == ROOT:
            continue
        parent, _, child = path.rpartition("/")
        if child in tree[parent or ROOT].variables:
            raise ValueError(f"the group {path!r} has the name of a result beside it; rename it")
        try:
            tree[path] = xr.DataTree(result)
        except ValueError:
            raise ValueError(
                f"the results for the group {path!r} differ in a dimension from those above it, "
                "which a tree cannot hold; move the data above it into a group of its own"
            ) from None
    return tree


def as_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table that begins with the column ``group``, with the attributes that all share."""
    first, *others = tables.values()
    for path, table in tables.items():
        if GROUP in table:
            raise ValueError(
                f"in the group {path!r}: the table has a column {GROUP!r} of its own; "
                f"rename the input's dimension first: .rename({GROUP}='...')"
            )
    columns = list(dict.fromkeys(column for table in tables.values() for column in table))
    last = list(first.columns[first.columns.get_loc("start") :])
    joined = pd.concat([table.assign(**{GROUP: path}) for path, table in tables.items()])
    joined = joined[[GROUP, *(each for each in columns if each not in last), *last]]
    joined = joined.reset_index(drop=True)
    joined.attrs = {
        key: value
        for key, value in first.attrs.items()
        if all(repr(other.attrs.get(key)) == repr(value) for other in others)
    }
    joined.attrs["n_untested"] = sum(table.attrs["n_untested"] for table in tables.values())
    return joined
