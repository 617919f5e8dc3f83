"""Caches that end with an object.

`functools.lru_cache` would keep past runs' tables alive, and a hit in cachetools is slow.
"""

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
            try:
                results = getattr(owner, name)
                results.move_to_end(arguments)
            except AttributeError:
                object.__setattr__(owner, name, results := OrderedDict())  # also if frozen
            except KeyError:
                pass
            else:
                return results[arguments]
            result = results[arguments] = function(owner, *arguments)
            if maxsize and len(results) > maxsize:
                results.popitem(last=False)
            return result

        return cast(Function, cached)

    return decorate
