"""Formats that installed packages offer through entry points."""

import functools
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any


@functools.cache
def plugins(group: str) -> Mapping[str, Any]:
    """The objects in an entry-point group, by name."""
    return {point.name: point.load() for point in entry_points(group=group)}
