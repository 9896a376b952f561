"""Every processor, under the name by which commands, presets and plugins know it.

A new one is a file, and a line here. None is imported until it is asked for.
"""

import pkgutil
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from fdfaudio.processor import Processor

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
}


def find(name: str) -> "type[Processor] | None":
    return pkgutil.resolve_name(PROCESSORS[name]) if name in PROCESSORS else None


def subclasses_of(base: type[Base]) -> dict[str, type[Base]]:
    kinds = {name: find(name) for name in PROCESSORS}
    return {name: kind for name, kind in kinds.items() if kind and issubclass(kind, base)}


def name_of(kind: type) -> str:
    """That of the nearest class, from this one up, that has any. Else the class's own."""
    names = {path: name for name, path in PROCESSORS.items()}
    paths = (f"{base.__module__}:{base.__qualname__}" for base in kind.__mro__)
    return next((names[path] for path in paths if path in names), kind.__name__.lower())
