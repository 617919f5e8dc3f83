"""Caches that belong to an object. `lru_cache` would keep the tables of past runs alive."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_in_first_argument(maxsize: int | None) -> Callable[[Function], Function]:
    """For a function or a method. It forgets first what was used longest ago."""

    def decorate(function: Function) -> Function:
        name = f"{function.__module__}.{function.__qualname__}"

        @wraps(function)
        def cached(owner: object, *arguments: Hashable) -> Any:
            results = getattr(owner, name, None)
            if results is None:
                setattr(owner, name, results := OrderedDict())
            if arguments in results:
                results.move_to_end(arguments)
                return results[arguments]
            result = results[arguments] = function(owner, *arguments)
            if maxsize is not None and len(results) > maxsize:
                results.popitem(last=False)
            return result

        return cast(Function, cached)

    return decorate
