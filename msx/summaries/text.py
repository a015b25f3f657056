"""The summary of a result: what was tested, what was found and what was left out."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
import xarray as xr

from msx.cf.assumptions import SEPARATOR
from msx.cf.attributes import printable
from msx.field.chunks.together import computed
from msx.field.trees import nodes_of
from msx.io.groups import ROOT
from msx.methods.common.result import Result
from msx.summaries.added import added
from msx.summaries.arrays import as_labelled
from msx.summaries.findings import of_map
from msx.summaries.intervals import of_table
from msx.summaries.maps import Maps, condensed, method_of, split
from msx.summaries.notes import notes
from msx.summaries.single import of_series
from msx.summaries.table import table
from msx.summaries.untested import left_out
from msx.summaries.words import KEYWORDS, Terms, counted, few

MOST_IN_FULL = 12
"""With more variables, seasons and groups than this, each gets only a row of a table."""

NO_RESULT = (
    "this is not a whole result of msx; pass what a method of .mstrend returns, or the same read "
    "from a file, with its variables and attributes"
)


class Text(str):
    """A string that a notebook or a prompt shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)


def summary(result: xr.Dataset | xr.DataTree | pd.DataFrame | Result) -> str:
    """Say in words what was tested, what was found and what was left out.

    A map gets the share of its tested cells and of their area with each outcome. A single series
    gets sentences, and many variables get a table.

    Parameters
    ----------
    result : xarray.Dataset, xarray.DataTree, pandas.DataFrame or Result
        This is the result of any method of the accessor, of any function on arrays or of `fdr`. It
        may have been selected from, or read from a file. A lazy result is computed once, and stays
        lazy itself.

    Returns
    -------
    str
        This is the text that the command prints too.

    See Also
    --------
    describe : Write the paragraph for the methods section of a paper.

    Examples
    --------
    >>> import msx, numpy as np
    >>> y = np.random.default_rng(1).standard_normal((10, 60)) + np.linspace(0, 8, 60)
    >>> "100.0% increasing (10 cells)" in msx.summary(msx.trend_test(y))
    True
    """
    if isinstance(result, Result):
        result = as_labelled(result)
    if isinstance(result, pd.DataFrame):
        lines = [*of_table(result), *_assumed([result.attrs.get("assumed")])]
        return Text(printable("\n".join(lines)))
    if isinstance(result, xr.DataTree):
        groups = {path: node.to_dataset() for path, node in nodes_of(result).items()}
    elif isinstance(result, xr.DataArray) and "msx_trend" in result.attrs:
        groups = {ROOT: xr.Dataset({result.name: result.variable}, attrs=result.attrs)}
    elif isinstance(result, xr.Dataset):
        groups = {ROOT: result}
    else:
        raise TypeError(f"got {type(result).__name__}: {NO_RESULT}")
    return Text(summarise(groups, KEYWORDS))


def summarise(groups: Mapping[str, xr.Dataset], terms: Terms) -> str:
    """The summary of the results in these groups, with its remedies in these terms."""
    groups = {path: groups[path] for path in sorted(groups)}  # Zarr keeps no order
    filled = {path: each for path, each in groups.items() if each.data_vars}
    names = {path: path * (len(groups) > 1) for path in filled}
    detrended = {path: each for path, each in filled.items() if "msx_trend" in each.attrs}
    results = {path: each for path, each in filled.items() if method_of(each)}
    results = {path: condensed(each) for path, each in results.items() if path not in detrended}
    every: list[Maps] = []
    for path, result in zip(results, computed(results.values()), strict=True):
        if not (own := list(split(result, names[path]))):
            raise ValueError(f"in the group {path!r}: " * bool(names[path]) + NO_RESULT)
        every += own
    if not every and not detrended:
        raise ValueError(NO_RESULT)

    lines = list(_detrended({names[path]: each for path, each in detrended.items()}))
    if len(every) > MOST_IN_FULL:
        lines += _in_brief(every, terms)
    else:
        lines += [line for maps in every for line in _in_full(maps, terms)]
    passed = [each.attrs.get("msx_passed_over") for each in filled.values()]
    if named := list(dict.fromkeys(filter(None, passed))):
        lines.append(f"passed over as dates or times: {few(named)}; to test one, {terms.alone}")
    parents = {path.rpartition("/")[0] or ROOT for path in groups if path != ROOT}
    if idle := [path for path in groups if path not in {*parents, *results, *detrended}]:
        lines.append(f"groups without results: {few(idle)}")
    lines += _assumed([each.attrs.get("msx_assumed") for each in filled.values()])
    return printable("\n".join(lines))


def _assumed(attributes: Sequence[str | None]) -> list[str]:
    """A line for each assumption in these attributes ``msx_assumed``."""
    found = [text for each in attributes if each for text in str(each).split(SEPARATOR)]
    lines = [f"assumed: {text}" for text in dict.fromkeys(found)]
    rest = len(lines) - MOST_IN_FULL
    return lines[:MOST_IN_FULL] + [f"and {rest:,} more assumptions, in msx_assumed"] * (rest > 0)


def _in_full(maps: Maps, terms: Terms) -> Iterator[str]:
    tested = f"tested {maps.n_tested:,} of {counted(maps.n_cells, maps.noun)}"
    yield f"{maps.title}: " * bool(maps.title) + ", ".join(filter(None, [tested, _how(maps)]))
    found = (of_series if maps.is_single else of_map)(maps) if maps.n_tested else ()
    for line in (*found, *added(maps), *notes([maps], terms), *left_out([maps], terms)):
        yield f"  {line}"


def _in_brief(every: Sequence[Maps], terms: Terms) -> Iterator[str]:
    if hows := list(dict.fromkeys(filter(None, map(_how, every)))):
        yield from "tested {}".format(few(hows, 4, "\nor ")).splitlines()
    yield from table(every)
    yield from notes(every, terms)
    yield from left_out(every, terms)


def _how(maps: Maps) -> str:
    """The record, and the options that most bear on the verdict."""
    if maps.option("record") is None:
        return ""
    options = [
        words.format(value)
        for name, words in (
            ("across", "across {}"),
            ("method", "{} method"),
            ("noise", "long memory" * (maps.option("noise") == "long_memory")),
            ("control", "control of {}"),
            ("n_members", "mean of {} members"),
            ("covariates", "allowing for {}"),
            ("against", "against {}"),
            ("alpha", "alpha {:g}"),
        )
        if words and (value := maps.option(name))
    ]
    record = f"on {maps.option('record')}, {maps.option('period')}"
    return record + f" ({', '.join(options)})" * bool(options)


def _detrended(groups: Mapping[str, xr.Dataset]) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for path, data in groups.items():
        what = "a line" if data.attrs["msx_trend"] == "line" else "a smooth trend"
        record = f"{data.attrs.get('msx_record')}, {data.attrs.get('msx_period')}"
        if covariates := data.attrs.get("msx_covariates"):
            record += f", allowing for {covariates}"
        found.setdefault(f"{what} was taken out, fitted to {record}", []).append(path)
    lines = [f"{few(paths)}: " * bool(paths[0]) + line for line, paths in found.items()]
    yield from lines[:MOST_IN_FULL]
    if rest := lines[MOST_IN_FULL:]:
        yield f"and likewise for {counted(len(rest), 'other record')}"
