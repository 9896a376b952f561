"""The short names of processor classes, as commands, presets and chains use them."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from fdfaudio.common.stored import PUBLIC_NAMES


def name_of(kind: type) -> str:
    """The name of a class's nearest shipped or installed ancestor, or else its own, lowercased."""
    for base in kind.__mro__:
        if base in PUBLIC_NAMES:
            return vars(base).get("_short_name", base.__name__.lower())
    names = {path: name for name, path in installed().items()}
    found = (names[path] for path in map(path_of, kind.__mro__) if path in names)
    return next(found, kind.__name__.lower())


def by_name(objects: Iterable[object], base: Any) -> dict[str, type]:
    """The subclasses of `base` among some objects, by their short names."""
    return {name_of(it): it for it in objects if isinstance(it, type) and base in it.__mro__[1:]}


def path_of(kind: type) -> str:
    """A class as an entry point names it: module:Class."""
    return f"{kind.__module__}:{kind.__qualname__}"


@cache
def installed() -> dict[str, str]:
    """The path of each processor that another package offers by an entry point, by its name."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group="fdfaudio.processors")}
