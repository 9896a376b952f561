"""Finds the class that a preset is for. No file is ever run to find it."""

import difflib
from typing import TypeAlias

from fdfaudio import registry
from fdfaudio.common.suggestions import suggestion
from fdfaudio.common.text import plain
from fdfaudio.core.processor import Processor
from fdfaudio.core.source_file import origin
from fdfaudio.presets.reading import Entries, shipped_headings

Kind: TypeAlias = type[Processor]

FAMILIES = ("effect", "instrument")
PARAMETER_TABLE = "parameters"  # holds the parameters whose names are reserved keys
RESERVED_KEYS = ("version", "description", *FAMILIES, "class", "chain", PARAMETER_TABLE)
_OWN_HINT = ". A preset runs no file: for a class of your own, name its file or define it first"


def class_of(entries: Entries, wanted: Kind | None) -> Kind:
    """The class that a preset's entries name. It must suit `wanted`, if that is given."""
    families = [family for family in FAMILIES if family in entries]
    if len(families) > 1:
        raise ValueError("it names both an effect and an instrument")
    if not families:
        if wanted is None:
            raise ValueError('it names no effect or instrument: add a line like effect = "echo"')
        return wanted
    named = entries[family := families[0]]
    name, own = plain(str(named)).lower(), entries.get("class")
    if wanted and family == family_of(wanted):  # a preset suits a class's subclasses too
        bases = [base for base in wanted.__mro__ if not base.__module__.startswith("fdfaudio.")]
        names = {base.__name__.lower() for base in bases}
        if name in names or (own is None and name == registry.name_of(wanted)):
            return wanted
    kind = _class_named(name, entries)
    if own is not None and (wanted or kind is None):
        problem = f"not for {preset_name(wanted)}" if wanted else "which is not loaded"
        raise ValueError(f"it is for the class {own}, {problem}{_OWN_HINT}")
    if kind is None or family_of(kind) != family:
        known = [n for n, k in registry.subclasses_of(Processor).items() if family_of(k) == family]
        hint = "" if difflib.get_close_matches(name, known) else _OWN_HINT
        raise ValueError(f"there is no {family} {named!r}: {suggestion(name, known)}{hint}")
    if wanted:
        listed = [p for kind, p, _ in shipped_headings() if kind == registry.name_of(wanted)]
        has = f", which has {', '.join(listed)}" * bool(listed)
        raise ValueError(f"it is for {name}, not for {preset_name(wanted)}{has}")
    return kind


def _class_named(name: str, entries: Entries) -> Kind | None:
    """Among classes of this name, prefer the one that the `class` key gives, and then the one
    whose parameters are exactly the preset's keys. With a `class` key, no shipped one counts."""
    own, keys = entries.get("class"), entries.keys() - {*RESERVED_KEYS, "filter"}
    namesakes = [kind for kind in registry.defined(Processor) if kind.__name__.lower() == name]
    if own is None and (listed := registry.find(name)):
        namesakes.insert(0, listed)
    return max(namesakes, key=lambda k: (origin(k) == own, {*k.parameters} == keys), default=None)


def preset_name(kind: Kind) -> str:
    return registry.name_of(kind) if registry.is_listed(kind) else kind.__name__.lower()


def family_of(kind: Kind) -> str:
    return FAMILIES[not kind.has_input]
