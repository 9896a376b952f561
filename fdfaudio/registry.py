"""Every processor, under the name by which commands, presets and plugins know it.

A new one is a file, and a line here. None is imported until it is asked for. An installed
package adds its own by entry points in the group `fdfaudio.processors`.
"""

import pkgutil
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from fdfaudio.common.suggestions import suggestion
from fdfaudio.core.names import installed, path_of
from fdfaudio.core.names import name_of as name_of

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
    """The names of the shipped processors, and then of the installed ones."""
    return [*PROCESSORS | installed()]


def find(name: str) -> "type[Processor] | None":
    """The shipped or installed class of this name, or None. It never runs a user's file."""
    path = PROCESSORS.get(name) or installed().get(name)
    return pkgutil.resolve_name(path) if path else None


def is_known(name: str) -> bool:
    """Whether the name is that of a processor or of a Python file."""
    return name in PROCESSORS or _source(name) is not None or name in installed()


def load(name: str) -> "type[Processor]":
    """The class of this name, which may also be FILE.py or FILE.py:Class. That file is run."""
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
    path = path_of(kind)
    return path in PROCESSORS.values() or path in (installed() | PROCESSORS).values()


def subclasses_of(base: type[Base]) -> dict[str, type[Base]]:
    """The shipped classes that derive from `base`, by name."""
    kinds = {name: find(name) for name in PROCESSORS}
    return {name: kind for name, kind in kinds.items() if kind and issubclass(kind, base)}


def _source(name: str) -> Any:
    from fdfaudio.core.source_file import SourceFile

    return SourceFile.named(name)
