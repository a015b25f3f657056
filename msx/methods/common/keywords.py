"""Show a class of options as the keywords of a function: to callers, `help` and type checkers."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from functools import wraps
from inspect import Parameter
from typing import Any, ParamSpec

from msx.methods.common.docstrings import Interface, completed, main_first

Keywords = ParamSpec("Keywords")


def make_options(kinds: Sequence[Any], keywords: Mapping[str, Any], also: str) -> list[Any]:
    """One object of each class of `Options`. An unknown keyword gets a list of the known ones."""
    known = {name for kind in kinds for name in kind.declared}
    for name in keywords:
        if name not in known:
            names = ", ".join(sorted([*known, also]))
            raise TypeError(f"there is no option {name!r}; the options are {names}")
    return [kind(**{k: v for k, v in keywords.items() if k in kind.declared}) for kind in kinds]


def with_keywords(
    call: Any, function: Any, kinds: Sequence[Any], doc: str, interface: Interface
) -> Any:
    """Make `call` stand for `function`, with the options of `kinds` in place of its ``**``.

    The docstring `doc` is completed with those options; see `msx.methods.common.docstrings`.
    """
    *parameters, _ = inspect.signature(call).parameters.values()
    options = main_first({name: each for kind in kinds for name, each in kind.declared.items()})
    for name, each in options.items():
        default = Parameter.empty if each.default is MISSING else each.default
        parameters.append(
            Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=each.annotation)
        )
    returned = function.__annotations__["return"]
    call = wraps(function)(call)
    call.__signature__ = inspect.Signature(parameters, return_annotation=returned)
    call.__annotations__ = {p.name: p.annotation for p in parameters} | {"return": returned}
    call.__doc__ = completed(doc, options, interface)
    return call
