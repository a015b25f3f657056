"""Each null table is built once in a process."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import fields
from functools import partial, wraps
from typing import Any, TypeVar

from msx.methods.common.method import Method

T = TypeVar("T")
Owner = TypeVar("Owner", bound=Method[Any])

_CACHE_SIZE = 64

_cache: OrderedDict[Hashable, Future[Any]] = OrderedDict()

_lock = threading.Lock()


def cached_table(build: Callable[[Owner], T]) -> Callable[[Owner], T]:
    """Decorate the function that simulates a method's null table.

    It is given the method `under_null`, and the key is all of that. So nothing can reach a table
    without reaching its key.
    """

    @wraps(build)
    def table(method: Owner) -> T:
        method = method.under_null()
        options, *sizes = (getattr(method, each.name) for each in fields(method))
        chosen = {(k, getattr(options, k)) for k, each in options.declared.items() if each.in_table}
        key = (build.__module__, build.__qualname__, *sizes, *sorted(chosen))
        return cached(key, partial(build, method))

    return table


def cached(key: Hashable, build: Callable[[], T]) -> T:
    """Build once per key and process; threads that ask meanwhile wait for that build."""
    with _lock:
        mine = key not in _cache
        future = _cache.setdefault(key, Future())
        _cache.move_to_end(key)
        if len(_cache) > _CACHE_SIZE:
            _cache.popitem(last=False)
    if mine:
        try:
            future.set_result(build())
        except BaseException as error:
            with _lock:
                _cache.pop(key, None)
            future.set_exception(error)
    return future.result()


def clear_cache() -> None:
    """Forget every null table."""
    with _lock:
        _cache.clear()
