"""Every processor, under the name by which commands, presets and plugins know it.

A new one is a file, and a line here. None is imported until it is asked for. An installed
package adds its own by entry points in the group `fdfaudio.processors`.
"""

import pkgutil
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from fdfaudio.core.processor import Processor

Base = TypeVar("Base", bound="Processor")

PROCESSORS = {
    "echo": "fdfaudio.effects.kinds:Echo",
    "chorus": "fdfaudio.effects.kinds:Chorus",
    "flanger": "fdfaudio.effects.kinds:Flanger",
    "vibrato": "fdfaudio.effects.kinds:Vibrato",
    "doppler": "fdfaudio.effects.kinds:Doppler",
    "pitchshift": "fdfaudio.effects.kinds:PitchShift",
    "tape": "fdfaudio.effects.tape:Tape",
    "bbd": "fdfaudio.effects.bbd:BBD",
    "multitap": "fdfaudio.effects.multitap:MultiTap",
    "reverse": "fdfaudio.effects.reverse:Reverse",
    "rotary": "fdfaudio.effects.rotary:Rotary",
    "reverb": "fdfaudio.effects.reverb:Reverb",
    "delay": "fdfaudio.effects.sample_delay:Delay",
    "pluck": "fdfaudio.instruments.pluck:Pluck",
    "bowed": "fdfaudio.instruments.sustained:BowedString",
    "reed": "fdfaudio.instruments.sustained:ReedPipe",
    "flute": "fdfaudio.instruments.flute:Flute",
    "piano": "fdfaudio.instruments.piano:Piano",
}


def names() -> list[str]:
    return [*PROCESSORS, *_installed()]


def find(name: str) -> "type[Processor] | None":
    """One that is shipped or installed. Whatever the name, no file is run."""
    path = PROCESSORS.get(name) or _installed().get(name)
    return pkgutil.resolve_name(path) if path else None


def is_known(name: str) -> bool:
    """Whether `load` would try it."""
    return name in PROCESSORS or _source(name) is not None or name in _installed()


def load(name: str) -> "type[Processor]":
    """What a person has named, which may also be FILE.py or FILE.py:Class."""
    from fdfaudio.core.parameters import suggestion

    if source := _source(name):
        return source.load()
    if (kind := find(name)) is None:
        raise ValueError(f"there is no effect or instrument {name!r}: {suggestion(name, names())}")
    return kind


def defined(base: type[Base]) -> Iterator[type[Base]]:
    """The users' own classes that this process has defined, the latest first."""
    for kind in reversed(base.__subclasses__()):
        if not kind.__module__.startswith("fdfaudio."):
            yield kind
        yield from defined(kind)


def is_listed(kind: type) -> bool:
    """Whether this very class is shipped or installed, so that its name alone finds it."""
    path = f"{kind.__module__}:{kind.__qualname__}"
    return path in PROCESSORS.values() or path in _installed().values()


def subclasses_of(base: type[Base]) -> dict[str, type[Base]]:
    kinds = {name: find(name) for name in PROCESSORS}
    return {name: kind for name, kind in kinds.items() if kind and issubclass(kind, base)}


def name_of(kind: type) -> str:
    """That of the nearest class, from this one up, that has any. Else the class's own."""
    paths = [f"{base.__module__}:{base.__qualname__}" for base in kind.__mro__]
    for listed in (lambda: PROCESSORS, _installed):
        known = {path: name for name, path in listed().items()}
        if found := [known[path] for path in paths if path in known]:
            return found[0]
    return kind.__name__.lower()


def _source(name: str) -> Any:
    from fdfaudio.core.source_file import SourceFile

    return SourceFile.named(name)


@cache
def _installed() -> dict[str, str]:
    from importlib.metadata import entry_points

    found = entry_points(group="fdfaudio.processors")
    return {point.name: point.value for point in found if point.name not in PROCESSORS}
