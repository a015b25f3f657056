"""From the flags that name the input to the data: variables, period and control runs."""

import re
from argparse import Namespace
from collections.abc import Container, Hashable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from msx.cf import units
from msx.cf.description import describe
from msx.cf.roles import Roles
from msx.field.detrend import as_it_was
from msx.field.trees import NOTHING_TO_TEST, has_series
from msx.io.decoding import decode_times, decode_values
from msx.io.formats import kind_of
from msx.io.groups import ROOT, choice_of, groups_in, groups_with, holds_series, open_group
from msx.io.opening import open_dataset
from msx.io.reading_options import ReadingOptions
from msx.time.selection import select_period
from msx.time.timestamps import find_stamps


def flags_by_group(paths: list[Path], args: Namespace) -> dict[str, Namespace | None]:
    """Each group of the output, from the top down, with the flags that run it alone.

    A group with nothing to test has none.
    """
    if not args.all_groups:
        return {ROOT: args}
    held: dict[str, set[Hashable]] = {}
    for path in paths:
        with open_group(path, None) as top, groups_in(path) as groups:
            for group, data in {ROOT: top, **groups}.items():
                names = held.setdefault(group, set())
                names.update(data.data_vars if has_series(data, args.dim) else ())
    offered = set().union(*held.values())
    if not offered:
        raise ValueError(f"{paths[0]}: {NOTHING_TO_TEST}")
    wanted = _named(args, offered)
    if absent := [name for name in wanted if name not in offered]:
        raise ValueError(f"no group has a series {absent[0]!r}; leave it out of --var")
    found: dict[str, Namespace | None] = {}
    for group, names in sorted(held.items()):
        own = [name for name in wanted if name in names]
        alone = Namespace(**vars(args) | {"group": group, "var": own})
        found[group] = alone if (own if wanted else names) else None
    return found


def _named(args: Namespace, known: Container[Hashable]) -> list[str]:
    return [
        name
        for text in args.var or ()
        for name in ([text] if text in known else map(str.strip, text.split(",")))
    ]


def reading_flags(paths: list[Path], args: Namespace, of_input: bool = False) -> dict[str, Any]:
    """The reading options that suit these files. Only the input takes ``--by`` and ``--dates``."""
    given = ReadingOptions(**{k: v for k, v in vars(args).items() if k in ReadingOptions.declared})
    own = {"by": args.columns, "dates": given.dates} if of_input else {"by": None, "dates": None}
    return given.for_kind(kind_of(paths[0])) | own


def open_input(paths: list[Path], args: Namespace) -> xr.Dataset:
    """The input. With ``--dim``, a level needs nothing that looks like time."""
    keywords = {"members": getattr(args, "members", None), "dim": args.dim}
    try:
        return open_dataset(paths, group=args.group, **keywords, **reading_flags(paths, args, True))
    except ValueError:
        if args.dim and args.group is None and kind_of(paths[0]) == "array":
            with suppress(ValueError):
                top = open_dataset(paths, group="/", **reading_flags(paths, args, True))
                if any(args.dim in variable.dims for variable in top.data_vars.values()):
                    return top
                top.close()
        raise


def for_table(data: xr.Dataset, args: Namespace) -> tuple[xr.Dataset, Namespace]:
    """The table, and the flags with its own spelling of names. ``--var`` may name stations too."""

    def spelt(names: Iterable[Hashable]) -> dict[str, str]:
        found: dict[str, str] = {}
        for name in map(str, names):
            heading = str(data[name].attrs.get("long_name", name)) if name in data else name
            found |= {re.sub(r" *[(\[].*", "", heading).lower(): name, heading.lower(): name}
        return found

    *across, time = next(iter(data.data_vars.values())).dims
    variables = spelt(data.data_vars)
    wanted = _named(Namespace(var=[text.lower() for text in args.var or ()]), variables)
    stations = spelt(data[across[0]].to_numpy()) if across else {}
    if chosen := [stations[name] for name in wanted if name in stations.keys() - variables.keys()]:
        data = data.sel({across[0]: chosen})
    names = [
        variables.get(name, name) for name in wanted if name in variables or name not in stations
    ]
    return data, Namespace(**vars(args) | {"var": names, "dim": time})


def open_control(paths: list[Path], args: Namespace) -> xr.Dataset:
    """One control run, from its own group, or else from the data's if its files have groups."""
    group = args.control_group
    if group is None and args.group and groups_with(paths[0]):
        group = args.group
    try:
        return open_dataset(paths, group=group, **reading_flags(paths, args))
    except ValueError as error:
        raise ValueError(re.sub(r"(?<= )group=(?=')", "control_group=", str(error))) from None


def select(data: xr.Dataset, args: Namespace, path: Path) -> tuple[xr.Dataset, Hashable]:
    """The variables and the period that were asked for, and the time dimension."""
    wanted = _named(args, data.data_vars)
    if not (args.dim or holds_series(data)) and (groups := groups_with(path, holds_series)):
        raise ValueError(f"{path}: holds nothing along time there; {choice_of(groups)}")
    if not wanted:
        dim = Roles(data).time_dim(args.dim)
        return select_period(data, dim, args.start, args.end), dim

    offered = _series(data, args.dim)
    there = f"--var can be one of: {', '.join(offered)}" if offered else "name time with dim="
    for name in wanted:
        if name in data.data_vars and name not in offered:
            raise ValueError(f"{name!r} is not a series along time; {there}")
        if name not in offered:
            groups = groups_with(path, lambda group: name in group.data_vars)  # noqa: B023
            remedy = f"in {path}, {choice_of(groups)}" if groups else there
            raise ValueError(f"the input has no data {name!r}; {remedy}")
    dim = _time_dim_of(data, wanted, args.dim)
    for name in wanted:
        if dim not in data[name].dims:
            raise ValueError(f"{name!r} is not a series along {dim!r}; leave it out of --var")
    return select_period(_only(data, wanted, offered, dim), dim, args.start, args.end), dim


def _time_dim_of(data: xr.Dataset, names: list[str], dim: str | None) -> Hashable:
    own = {each for name in names for each in data[name].dims}
    return Roles(data.drop_dims(set(data.dims) - own)).time_dim(dim)


def _series(data: xr.Dataset, dim: str | None) -> list[str]:
    """The variables that hold numbers along time, or any numbers if time cannot be told."""
    roles = Roles(data)
    numbers = [
        str(name)
        for name, variable in data.data_vars.variables.items()
        if variable.dtype.kind in "biufm" and name not in roles.descriptors
    ]
    try:
        time = roles.time_dim(dim)
    except ValueError:
        return [name for name in numbers if data[name].ndim]
    found = []
    for name in numbers:
        with suppress(ValueError):
            if time in data[name].dims or _time_dim_of(data, [name], dim):
                found.append(name)
    return found


def _only(data: xr.Dataset, wanted: list[str], offered: list[str], dim: Hashable) -> xr.Dataset:
    """Without the other variables that would be tested. Those that date or locate are not."""
    tested: set[Hashable] = set()
    with suppress(ValueError):
        tested = set(describe(data, dim).data)
    if tested.isdisjoint(wanted):  # a time-keeping variable is tested only on its own
        data = data.set_coords(set(offered) - tested - set(wanted))
    others = tested - set(wanted)
    with suppress(ValueError):
        stamps = find_stamps(data, dim)
        if stamps is not None and stamps.name in others:
            data, others = data.set_coords([stamps.name]), others - {stamps.name}
    data = data.drop_vars(others)
    for name in set(wanted) - describe(data, dim).data.keys():
        raise ValueError(f"{name!r} dates or locates the data; leave it out of --var")
    return data


def with_units(
    data: xr.Dataset, controls: list[xr.Dataset], dim: Hashable, given: str
) -> tuple[xr.Dataset, list[xr.Dataset]]:
    """The data in the units of ``--units``, and so the controls where they state the data's."""
    stated = {name: units.stated(data[name].attrs) for name in describe(data, dim).data}
    if len(set(stated.values())) > 1:
        listing = ", ".join(f"{name!r} in {each!r}" for name, each in stated.items())
        raise ValueError(
            f"--units cannot hold for variables of different units ({listing}); choose one of "
            "them with --var"
        )

    def mended(each: xr.Dataset) -> xr.Dataset:
        each = each.copy()
        for name in stated.keys() & each.data_vars.keys():
            if units.stated(attrs := each.variables[name].attrs) == stated[name]:
                attrs.pop(units.IN_WORDS, None)
                attrs["units"] = given
        return each

    return mended(data), list(map(mended, controls))


def static_group(paths: list[Path], group: str) -> xr.Dataset:
    """A group that has nothing along time, from the first file that has it; else an empty one."""
    for path in paths:
        with suppress(ValueError), open_group(path, group, inherit=False) as raw:
            data = decode_times(decode_values(raw, path.is_file()))
            if not has_series(data, None):
                return as_it_was(data.load())
    return xr.Dataset()
