"""Open one group of a file, with the coordinates that it inherits, and name the other groups."""

import posixpath
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

import xarray as xr

from msx.cf.roles import Roles
from msx.io.formats import engine_options, literal

ROOT = "/"
_LINKS = ("coordinates", "bounds", "climatology", "grid_mapping", "cell_measures")
_READ_ERRORS = (OSError, ValueError, RuntimeError, KeyError)
_MOST_NAMED = 20


def open_group(path: Path, group: str | None, inherit: bool = True) -> xr.Dataset:
    """The group, or the top level, with nothing decoded."""
    place = posixpath.normpath(ROOT + (group or "").strip("/"))
    opened: dict[str, xr.Dataset] = {}

    def read(where: str) -> xr.Dataset:
        if where not in opened:
            opened[where] = _read(path, where)
        return opened[where]

    try:
        data = read(place).copy() if place == ROOT or not inherit else _with_inherited(place, read)
    except BaseException:
        close_all(opened.values())
        raise
    data.set_close(partial(close_all, list(opened.values())))
    return data


def close_all(datasets: Iterable[xr.Dataset | xr.DataArray]) -> None:
    """Close each of them. With `partial`, and unlike a closure, this can be pickled."""
    for dataset in datasets:
        dataset.close()


def holds_data(data: xr.Dataset) -> bool:
    """Whether there is more than coordinates, bounds and grid mappings."""
    return bool(data.data_vars.keys() - Roles(data).descriptors)


def holds_series(data: xr.Dataset) -> bool:
    """Whether any data, other than the dates, lies along time."""
    roles = Roles(data)
    return not all(map(roles.keeps_time, roles.series))


@contextmanager
def groups_in(path: Path) -> Iterator[dict[str, xr.Dataset]]:
    """The groups below the top level, with nothing decoded."""
    groups = xr.open_groups(
        literal(path),
        mask_and_scale=False,
        decode_times=False,
        decode_timedelta=False,
        decode_coords=False,
        **engine_options(path),
    )
    try:
        # A dimension may show itself as time only by a coordinate further up.
        yield {
            name: _with_inherited(name, lambda where: groups.get(where, xr.Dataset()))
            for name in sorted(groups.keys() - {ROOT})
        }
    finally:
        close_all(groups.values())


def groups_with(path: Path, wanted: Callable[[xr.Dataset], bool] = holds_data) -> list[str]:
    """The groups below the top level that hold what is `wanted`, those with series first."""
    with ExitStack() as stack:
        try:
            groups = stack.enter_context(groups_in(path))
        except _READ_ERRORS:
            return []
        names = sorted(groups, key=lambda name: not holds_series(groups[name]))
        return [name.lstrip("/") for name in names if wanted(groups[name])]


def choice_of(groups: list[str]) -> str:
    """The end of a refusal that offers these groups."""
    names = ", ".join(map(repr, groups[:_MOST_NAMED]))
    more = f" and {len(groups) - _MOST_NAMED} more" if len(groups) > _MOST_NAMED else ""
    return f"choose one of its groups ({names}{more}), as in group={groups[0]!r}"


def _read(path: Path, place: str) -> xr.Dataset:
    options, name = engine_options(path), literal(path)
    if place != ROOT:
        options["group"] = place.lstrip("/")
    try:
        return xr.open_dataset(name, decode_cf=False, cache=False, **options)
    except _READ_ERRORS as error:
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
    if place != ROOT:
        _read(path, ROOT).close()
        if place.lstrip("/") not in groups_with(path, lambda data: True):
            groups = groups_with(path)
            remedy = choice_of(groups) if groups else "open its top level with group='/'"
            raise ValueError(f"{path}: has no group {place.lstrip('/')!r}; {remedy}")
    if path.is_dir() and "dimension" in reason.lower():
        raise OSError(
            f"{path}: its arrays do not name their dimensions; write it with xarray's to_zarr"
        )
    raise OSError(
        f"{path}: cannot be read ({reason}); if no program is still writing it, it may be "
        "truncated or damaged, so fetch it again"
    )


def _with_inherited(place: str, read: Callable[[str], xr.Dataset]) -> xr.Dataset:
    """Add what dates, locates or describes the group's data, from the nearest group that has it."""
    own = read(place)
    parents = [str(parent) for parent in PurePosixPath(place).parents]
    variables: dict[Hashable, xr.Variable] = {}
    sizes = dict(own.sizes)

    def fits(variable: xr.Variable) -> bool:
        return all(sizes.get(dim, size) == size for dim, size in variable.sizes.items())

    def add(name: Hashable, home: str) -> None:
        variable = variables[name] = read(home).variables[name].copy(deep=False)
        sizes.update(variable.sizes)
        for key in variable.attrs.keys() & _LINKS:
            words = str(variable.attrs[key]).split()
            variable.attrs[key] = " ".join(map(posixpath.basename, words))
            for word in words[1::2] if key == "cell_measures" else words:
                follow(word.rstrip(":"), home)

    def follow(link: str, home: str) -> None:
        """A link is a path, or a bare name that is looked for in `home` and above."""
        folder, name = posixpath.split(link)
        above = [home, *map(str, PurePosixPath(home).parents)]
        for where in [posixpath.normpath(posixpath.join(home, folder))] if folder else above:
            try:
                found = read(where).variables.get(name)
            except ValueError:  # a link to a group that is not there
                continue
            if name not in variables and name not in own and found is not None and fits(found):
                add(name, where)

    for name in own.variables:
        add(name, place)
    attrs = dict(own.attrs)
    for parent in parents:
        data = read(parent)
        roles, attrs = Roles(data), data.attrs | attrs
        listed = str(data.attrs.get("coordinates", "")).split()
        for name, variable in data.variables.items():
            dims = set(variable.dims[:-1] if variable.dtype == "S1" else variable.dims)
            if name in variables or not dims <= set(own.dims) or not fits(variable):
                continue
            if name in data.dims or name in listed or _dates_or_locates(roles, name, dims):
                add(name, parent)
        for name in roles.descriptors - variables.keys():  # bounds that nothing links to
            bounds = data.variables[name]
            if bounds.ndim == 2 and bounds.dims[0] in own.dims and fits(bounds):
                add(name, parent)
        if listed:
            attrs["coordinates"] = " ".join([*listed, str(attrs["coordinates"])])
    return xr.Dataset(variables, attrs=attrs)


def _dates_or_locates(roles: Roles, name: Hashable, dims: set[Hashable]) -> bool:
    if roles.variables[name].dtype.kind in "SUOT":
        return bool(dims)
    tests = (roles.keeps_time, roles.is_horizontal, roles.is_identifier, roles.is_cell_area)
    return len(dims) < 3 and any(test(name) for test in tests)
