"""Show a class of options as the keywords of a function: to callers, `help` and type checkers."""

import inspect
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from functools import wraps
from inspect import Parameter
from typing import Any, ParamSpec

Keywords = ParamSpec("Keywords")


def make_options(kinds: Sequence[Any], keywords: Mapping[str, Any], also: str) -> list[Any]:
    """One object of each class of `Options`. An unknown keyword gets a list of the known ones."""
    known = {name for kind in kinds for name in kind.declared}
    for name in keywords:
        if name not in known:
            names = ", ".join(sorted([*known, also]))
            raise TypeError(f"there is no option {name!r}; the options are {names}")
    return [kind(**{k: v for k, v in keywords.items() if k in kind.declared}) for kind in kinds]


def with_keywords(call: Any, function: Any, kinds: Sequence[Any], leading: str) -> Any:
    """Make `call` stand for `function`, with the options of `kinds` in place of its ``**``.

    The docstring gains its Parameters, which begin with `leading`, before its Returns.
    """
    *parameters, _ = inspect.signature(call).parameters.values()
    lines = ["Parameters", "----------", leading]
    for name, each in (item for kind in kinds for item in kind.declared.items()):
        default = Parameter.empty if each.default is MISSING else each.default
        parameters.append(
            Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=each.annotation)
        )
        choices = f" : {{{', '.join(map(repr, each.choices))}}}" if each.choices else ""
        lines += [name + choices, textwrap.indent(textwrap.fill(each.doc, 88), "    ")]
    returned = function.__annotations__["return"]
    call = wraps(function)(call)
    call.__signature__ = inspect.Signature(parameters, return_annotation=returned)
    call.__annotations__ = {p.name: p.annotation for p in parameters} | {"return": returned}
    before, heading, after = (inspect.getdoc(function) or "").partition("\n\nReturns\n")
    call.__doc__ = "\n".join([before, "", *lines]) + heading + after
    return call
