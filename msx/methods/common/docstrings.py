"""Complete the docstring of a public method in numpydoc form, so that each fact is written once.

The parameters come from the method's options, and the references from the papers that the text
cites. A result that is listed by its name alone gets the sentence that all methods share.
"""

import inspect
import re
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING
from types import NoneType
from typing import Literal

from msx.methods.common.options import Option
from msx.methods.references import cited_in

Interface = Literal["accessor", "arrays"]

_LEADING: dict[Interface, str] = {
    "accessor": """\
dim : hashable, optional
    This is the time dimension. By default it is the one whose coordinate or name shows it
    to be time.""",
    "arrays": """\
data : array_like, pandas.Series, pandas.DataFrame or xarray.DataArray
    These are the series, evenly spaced in time. NaN, infinite and masked values count as
    missing. Data with dates is treated as by the accessor: slopes are then per year, times
    are decimal years, and the attribute ``times`` of the result gives those of the steps.
axis : int, default=-1
    This is the time axis. If it is left out and the data has dates, it is their axis.""",
}
_SHARED_RESULTS = {
    "statistic": "This is the test statistic.",
    "critical_value": "The result is significant where the statistic exceeds this value.",
    "p_value": "This is the least ``alpha`` at which the result would be significant.",
    "significant": "This is true where ``p_value`` is at most ``alpha``, and false where untested.",
    "lrv": "This is the long-run variance of the noise.",
    "ar_order": "This is the order of the autoregressive fit to the noise.",
    "ar_sum": "This is the sum of the autoregressive coefficients, a measure of autocorrelation.",
    "n_outliers": "This is the number of outliers that were shrunk towards the running median.",
    "n_features": "This many steps, ramps and bumps were taken out before the noise was fitted.",
    "order_test": "This is true where the result rests on the ranks, because of many ties.",
    "n_valid": "This is the number of values that were used.",
    "status": "This is 0 where the series was tested, and otherwise says why not; see `Status`.",
    "control_variance_ratio": (
        "With ``control``, this is the variance of its first differences over that of the data's."
    ),
    "control_drift": "With ``control``, this is the slope of the control run.",
    "drift_significant": "With ``control``, this is true where that slope would be significant.",
    "agreement": "With ``members``, this share of them has a slope of the same sign as the mean's.",
    "coefficient": "With ``covariates``, this is the regression coefficient of each.",
    "mean": "With ``percent``, this is the mean that the rates are relative to.",
}
_ORDER = ("Parameters", "Returns", "Other Parameters", "Raises", "See Also", "Notes", "References")
_WIDTH = 88


def main_first(options: Mapping[str, Option]) -> dict[str, Option]:
    """The options in the order of the help: required ones, the main ones and then the others."""
    ranked = sorted(options.items(), key=lambda x: (x[1].default is not MISSING, not x[1].main))
    return dict(ranked)


def sections(doc: str) -> dict[str, str]:
    """The sections of a docstring by their headings. The summary's is empty."""
    summary, *rest = re.split(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", doc, flags=re.MULTILINE)
    found = zip(["", *rest[::2]], [summary, *rest[1::2]], strict=True)
    return {heading: text.rstrip() for heading, text in found}


def joined(parts: Mapping[str, str]) -> str:
    """The docstring with these `sections`, in numpydoc's order."""
    headings = [each for each in (*_ORDER, "Examples") if parts.get(each)]
    return "\n\n".join([parts[""], *(f"{k}\n{'-' * len(k)}\n{parts[k]}" for k in headings)])


def completed(doc: str, options: Mapping[str, Option], interface: Interface) -> str:
    """The docstring with its parameters, its shared results and its references."""
    parts = sections(doc)
    for heading, main in ("Parameters", True), ("Other Parameters", False):
        entries = [_entry(k, v, interface) for k, v in options.items() if v.main == main]
        parts[heading] = "\n".join([_LEADING[interface]] * main + entries)
    parts["Returns"] = re.sub(
        r"^    - ``(\w+)``$",
        lambda found: _filled(f"- ``{found[1]}``: {_SHARED_RESULTS[found[1]]}", "  "),
        parts.get("Returns", ""),
        flags=re.MULTILINE,
    )
    cited = (textwrap.fill(each, _WIDTH) for each in cited_in(joined(parts)))
    return joined(parts | {"References": "\n\n".join(cited)})


def with_other_parameters(function: object, options: Mapping[str, Option]) -> str:
    """The docstring of a function that takes these options as its ``**``."""
    entries = "\n".join(_entry(name, each, "accessor") for name, each in options.items())
    return joined(sections(inspect.getdoc(function) or "") | {"Other Parameters": entries})


def _entry(name: str, option: Option, interface: Interface) -> str:
    form = option.form[interface == "arrays"] if isinstance(option.form, tuple) else option.form
    if not form and option.choices:
        form = f"{{{', '.join(map(repr, option.choices))}}}"
    kinds = (getattr(each, "__name__", "object") for each in option.types if each is not NoneType)
    form = form or " or ".join(kinds)
    if option.default is not MISSING:
        form += ", optional" if option.default is None else f", default={option.default!r}"
    return f"{name} : {form}\n{_filled(f'{option.doc} {getattr(option, interface)}')}"


def _filled(text: str, hanging: str = "") -> str:
    return textwrap.fill(
        text.strip(),
        _WIDTH + 4,
        initial_indent="    ",
        subsequent_indent="    " + hanging,
        break_on_hyphens=False,
    )
