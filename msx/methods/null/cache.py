"""Each null table is built once in a process."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, TypeVar

from msx._threads import wait_for

T = TypeVar("T")

_CACHE_SIZE = 256

_cache: OrderedDict[Hashable, Future[Any]] = OrderedDict()

_lock = threading.Lock()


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
    return future.result() if future.done() else wait_for(future)


def clear_cache() -> None:
    """Forget every null table that this process holds. Those on disk stay."""
    with _lock:
        _cache.clear()
