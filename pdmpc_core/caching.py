"""Caches that end with an object. `functools.lru_cache` would keep past runs' tables alive."""

import math
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

from cachetools import LRUCache

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_in_first_argument(maxsize: int | None) -> Callable[[Function], Function]:
    """For a function or a method. It forgets first what was used longest ago."""

    def decorate(function: Function) -> Function:
        name = f"{function.__module__}.{function.__qualname__}"

        @wraps(function)
        def cached(owner: object, *arguments: Hashable) -> Any:
            if not hasattr(owner, name):
                object.__setattr__(owner, name, LRUCache(maxsize or math.inf))  # also if frozen
            results = getattr(owner, name)
            try:
                return results[arguments]
            except KeyError:
                pass
            result = results[arguments] = function(owner, *arguments)
            return result

        return cast(Function, cached)

    return decorate
