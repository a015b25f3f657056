"""The paragraph for a paper's methods section, from the attributes of a result."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msx._version import __version__
from msx.cf.assumptions import SEPARATOR
from msx.cf.attributes import printable
from msx.cf.metadata import DATA_NAME
from msx.field.trees import nodes_of
from msx.methods.common.result import Result
from msx.methods.references import cited_in
from msx.summaries.maps import Maps, method_of, variables_in
from msx.summaries.method_sentences import Settings, of_field_significance, of_method
from msx.summaries.text import NO_RESULT, Text
from msx.summaries.words import few

#: The attributes that are no options, or that have a sentence of their own.
_NO_OPTIONS = (
    *("version", "format_version", "record", "period", "assumed", "passed_over", "n_untested"),
    *("dim", "fdr_alpha", "fdr_method", "fdr_dim"),
)


def describe(result: xr.Dataset | xr.DataArray | xr.DataTree | pd.DataFrame | Result) -> str:
    """Write the paragraph for the methods section of a paper.

    The text names the data, its treatment, the method, every option that took effect, the version
    of msx and the papers to cite. It is made from the attributes of the result alone, so nothing is
    computed, and it also works on a file that an earlier version wrote.

    Parameters
    ----------
    result : xarray.Dataset, xarray.DataTree, pandas.DataFrame or Result
        This is the result of any method of the accessor, of any function on arrays or of `fdr`.

    Returns
    -------
    str
        The text has one paragraph for each distinct analysis, and then the references.

    See Also
    --------
    summary : Say in words what a result has found.

    Examples
    --------
    >>> import msx, numpy as np
    >>> result = msx.trend_test(np.random.default_rng(0).standard_normal(60))
    >>> "the calibrated multiscale test" in msx.describe(result)
    True
    """
    groups: dict[str, list[str]] = {}
    for path, analysis in _analyses(result):
        groups.setdefault(_paragraph(*analysis), []).append(path)
    if not groups:
        raise ValueError(NO_RESULT)
    text = "\n\n".join(
        f"In {', '.join(paths)}: " * (len(groups) > 1) + each for each, paths in groups.items()
    )
    references = "\n".join(cited_in(text))
    return Text(printable(text + f"\n\nReferences\n{references}" * bool(references)))


Analysis = tuple[str, Settings, list[str]]
"""The method, its settings and the names of the data."""


def _analyses(result: object) -> Iterator[tuple[str, Analysis]]:
    if isinstance(result, Result) and result.origin:
        against = result.origin.method == "compare" and "reference" in result.settings
        settings = {"version": __version__} | result.settings
        yield "", ("reference" if against else result.origin.method, _plain(settings), [])
    elif isinstance(result, pd.DataFrame):
        if "deriv" in result.attrs:
            names = list(dict.fromkeys(result.get("variable", ())))
            yield "", ("test", _plain(result.attrs), names)
    elif isinstance(result, xr.DataTree):
        for path, node in nodes_of(result).items():
            yield from ((path, each) for _, each in _analyses(node.to_dataset()) if node.data_vars)
    elif isinstance(result, xr.Dataset | xr.DataArray):
        own = {k.removeprefix("msx_"): v for k, v in result.attrs.items() if k.startswith("msx_")}
        if "trend" in own:
            yield "", ("detrend", _plain(own), [])
        elif isinstance(result, xr.Dataset) and own and (method := method_of(result)):
            yield "", (method, _plain(own), _names(result))
    else:
        raise TypeError(f"got {type(result).__name__}: {NO_RESULT}")


def _plain(settings: Mapping[Any, Any]) -> Settings:
    """The settings as Python's own types. A file holds booleans as words."""
    found = {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in settings.items()
    }
    truths = {"True": True, "False": False}
    return {k: truths.get(v, v) if isinstance(v, str) else v for k, v in found.items()}


def _names(result: xr.Dataset) -> list[str]:
    found = []
    for name in variables_in(result):
        long_name = Maps(result, name).variable("status").attrs.get(DATA_NAME)
        both = long_name and name and long_name != name.replace("_", " ")
        found.append(f"{long_name} ({name})" if both else long_name or name)
    return list(filter(None, found))


def _paragraph(method: str, settings: Settings, names: list[str]) -> str:
    sentences = [*_of_data(settings, names), *of_method(method, settings)]
    sentences += of_field_significance(settings)
    if assumed := settings.get("assumed"):
        sentences.append(f"It was assumed that {'; that '.join(assumed.split(SEPARATOR))}.")
    options = ", ".join(
        f"{name}={value!r}" if isinstance(value, int | float | str) else f"{name}={value}"
        for name, value in settings.items()
        if name not in _NO_OPTIONS
    )
    version = f" version {settings['version']}" if "version" in settings else ""
    closing = f"The analysis used msx{version}" + f", with {options}" * bool(options)
    return " ".join([*sentences, f"{closing}."])


def _of_data(settings: Settings, names: list[str]) -> Iterator[str]:
    record, period = settings.get("record"), settings.get("period")
    if names:
        yield f"We analysed {few(names, 10)}."
    if record and ": " in record:
        yield f"The series of each season consisted of these values: {record}."
        yield f"They covered these years: {period}."
    elif record:
        yield f"Each series consisted of {record}, from {period}."
    if settings.get("seasonal") in ("anomalies", "monthly"):
        yield "The mean seasonal cycle of each series was subtracted."
    if 0 < settings.get("min_valid", 1) < 1:
        yield (
            "Missing values were not filled, and a series was left out if it had under "
            f"{100 * settings['min_valid']:g}% of its values."
        )
