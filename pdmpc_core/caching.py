"""Caches that end with a run. A module's `lru_cache` would keep the tables of past runs."""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_in_first_argument(maxsize: int) -> Callable[[Function], Function]:
    """Like `lru_cache`, but each first argument holds a cache of its own."""

    def decorate(function: Function) -> Function:
        name = f"{function.__module__}.{function.__qualname__}"

        @wraps(function)
        def cached(owner: object, *arguments: Hashable) -> Any:
            if not hasattr(owner, name):
                setattr(owner, name, lru_cache(maxsize)(partial(function, owner)))
            return getattr(owner, name)(*arguments)

        return cast(Function, cached)

    return decorate
