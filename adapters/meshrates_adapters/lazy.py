"""Functions that import their module when first called, since every command loads all adapters."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazily(module: str, function: str) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        return getattr(import_module(module), function)(*arguments, **options)

    return call
