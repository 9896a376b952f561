"""Presets: an effect's or an instrument's settings in TOML. The shipped ones lie in this folder.

version = 2
effect = "echo"
time = "350ms"
feedback = 0.4
"""

import difflib
import os
import tomllib
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fdfaudio import registry
from fdfaudio.common.atomic import replacing
from fdfaudio.common.limits import MAX_MEMBERS
from fdfaudio.common.text import read_text
from fdfaudio.core.chain import Chain, forget_default_tempo, prefixes_of, with_tempo_shared
from fdfaudio.core.parameters import Choice, ParameterArray, matching, suggestion
from fdfaudio.core.processor import Processor
from fdfaudio.core.source_file import origin
from fdfaudio.effects.knobs import with_notes_fitted
from fdfaudio.filters import Filter, FilterLike
from fdfaudio.filters.preset_entry import filter_entry
from fdfaudio.migrations.preset_versions import migrated
from fdfaudio.presets.reading import MAX_MB, Entries, entries_in, plain

VERSION = 2
SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}

Kind: TypeAlias = type[Processor]

_FAMILIES = ("effect", "instrument")
_OWN = ". A preset runs no file: for a class of your own, name its file or define it first"
_TABLE = "parameters"  # holds those whose names are headings
_HEADINGS = ("version", "description", *_FAMILIES, "class", "chain", _TABLE)
_LONGEST_MESSAGE = 1000


class Preset(NamedTuple):
    kind: Kind
    settings: dict[str, Any]  # keywords of the constructor
    description: str


def shipped_headings() -> list[tuple[str, str, str]]:
    """Each shipped preset's processor, name and description. No processor is imported for it."""
    found = {name: tomllib.loads(path.read_text("utf-8")) for name, path in SHIPPED.items()}
    return sorted(
        (entries.get("effect") or entries.get("instrument", "chain"), name, entries["description"])
        for name, entries in found.items()
    )


def load_preset(
    preset: str | os.PathLike[str],
    sample_rate: float,
    channels: int = 1,
    filter: FilterLike | None = None,
) -> Any:
    """A new effect or instrument, from the name of a shipped preset or from a file.

    A `filter` that is given wins over one that the preset names.
    """
    kind, settings, _ = read_preset(preset, None, sample_rate)
    if filter is not None:
        settings |= {f"{prefix}filter": filter for prefix in prefixes_of(kind)}
    forget_default_tempo(processor := kind(sample_rate, channels, **settings))
    return processor


def save_preset(effect: Processor, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write every setting of an effect or an instrument to a file.

    Its filter goes with them, and so does a string's body.
    """
    import tomli_w

    entries = {"version": VERSION} | _entries(effect)
    text = tomli_w.dumps(entries, multiline_strings=True)
    with replacing(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def _entries(processor: Processor) -> dict[str, Any]:
    if isinstance(processor, Chain):
        return {"chain": [*map(_entries, processor.members)]}
    kind = type(processor)
    entries: dict[str, Any] = {_family(kind): _name(kind)}
    if not registry.is_listed(kind):
        entries["class"] = origin(kind)
    for key, value in with_notes_fitted(kind, processor.to_preset()).items():
        if key in kind.parameters and type(value) not in (bool, int, float, str):
            value = kind.parameters[key].format(value)  # an option of any other type
        table = entries.setdefault(_TABLE, {}) if _heading(key) else entries
        table[key] = filter_entry(value) if isinstance(value, Filter) else value
    return entries


def read_preset(
    preset: str | os.PathLike[str], kind: Kind | None, sample_rate: float, own_tempo: bool = True
) -> Preset:
    """Read and check a preset, which must be for `kind` if that is given.

    Whether note values fit is judged when the processor is made. Version 1 allowed any, so those
    are halved until they fit, if the preset is to play at its `own_tempo`.
    """
    text = read_text(_locate(preset), max_mb=MAX_MB)
    try:
        return _interpret(entries_in(text), kind, sample_rate, own_tempo)
    except (ValueError, TypeError) as error:
        cause = str(error)
        if len(cause) > _LONGEST_MESSAGE:  # it quotes a value of any length
            cause = f"{cause[: _LONGEST_MESSAGE // 2]} … {cause[-100:]}"
        raise ValueError(f"preset {preset}: {cause}") from error


def _locate(preset: str | os.PathLike[str]) -> Path:
    path = Path(preset)
    if isinstance(preset, str) and preset.lower() in SHIPPED:
        return SHIPPED[preset.lower()]
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise ValueError(f"there is no preset {str(preset)!r}: {suggestion(path.name, SHIPPED)}")
    return path


def _interpret(entries: Entries, wanted: Kind | None, rate: float, own_tempo: bool) -> Preset:
    if not entries:
        raise ValueError('it is empty: a preset has lines like time = "350ms"')
    entries = _headed(entries)
    version, is_chain = _version(entries, VERSION), "chain" in entries
    members = _members(entries, wanted) if is_chain else [(entries, wanted)]
    kinds = [_kind(table, kind) for table, kind in members]
    each = [_settings(table, k, rate) for (table, _), k in zip(members, kinds, strict=True)]
    kind = Chain.of(kinds) if is_chain else kinds[0]
    settings: dict[str, Any] = {}
    for (table, _), member, prefix, own in zip(
        members, kinds, prefixes_of(kind), with_tempo_shared(kinds, each), strict=True
    ):
        own = migrated(own, member, _version(table, version))
        if own_tempo and _version(table, version) == 1:
            own = with_notes_fitted(member, own)
        settings |= {prefix + name: value for name, value in own.items()}
    return Preset(kind, settings, str(entries.get("description", "")))


def _heading(key: str) -> str:
    return word if (word := plain(key).lower()) in _HEADINGS else ""


def _headed(entries: Entries) -> Entries:
    """With its headings in lower case. A parameter's name keeps its own."""
    headed = {_heading(key) or key: value for key, value in entries.items()}
    if len(headed) < len(entries):
        raise ValueError("it has a key twice, in different letter case")
    return headed


def _version(entries: Entries, default: int) -> int:
    given = entries.get("version", default)
    for version in range(1, VERSION + 1):
        if version == given or str(version) == plain(str(given)):
            return version
    raise ValueError(f"it has version {given!r}, and this fdfaudio reads up to {VERSION}")


def _members(entries: Entries, wanted: Kind | None) -> list[tuple[Entries, Kind | None]]:
    """The table of each member of a chain, and the class that it must be for, if any."""
    tables = entries["chain"]
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise ValueError("each member of its chain must begin with a line of [[chain]]")
    if len(tables) > MAX_MEMBERS:
        raise ValueError(f"a chain may have {MAX_MEMBERS} members at most, not {len(tables)}")
    if stray := entries.keys() - {"version", "description", "chain"}:
        raise ValueError(f"{min(stray)} must stand under the [[chain]] of its member")
    expected = wanted.kinds if wanted and issubclass(wanted, Chain) else ()
    if wanted and len(expected) != len(tables):
        raise ValueError(f"it is for a chain of {len(tables)}, not for {_name(wanted)}")
    if any("chain" in table for table in map(_headed, tables)):
        raise ValueError("a member of its chain is a chain itself")
    return list(zip(map(_headed, tables), expected or [None] * len(tables), strict=True))


def _settings(entries: Entries, kind: Kind, sample_rate: float) -> dict[str, Any]:
    if not isinstance(table := entries.get(_TABLE, {}), dict):
        raise ValueError(f"{_TABLE} must be a table, which begins with a line of [{_TABLE}]")
    settings: dict[str, Any] = {}
    for key, typed in [*((k, v) for k, v in entries.items() if k not in _HEADINGS), *table.items()]:
        known = [*kind.declared.values(), *kind.arrays.values()]
        if key == "filter" or key in kind.declared:
            apart = {key: typed}
        elif len(found := matching(key, known)) != 1:
            apart = {key if found else plain(key).lower(): typed}
        elif isinstance(found[0], ParameterArray):
            apart = found[0].apart(typed)
        else:
            apart = {found[0].name: typed}
        for spelling, each in apart.items():
            if isinstance(each, str) and not isinstance(kind.parameters.get(spelling), Choice):
                each = plain(each)
            name, value = kind.from_preset(spelling, each, sample_rate)
            if name in settings:
                raise ValueError(f"it sets {name} twice")
            settings[name] = value
    return settings


def _kind(entries: Entries, wanted: Kind | None) -> Kind:
    families = [family for family in _FAMILIES if family in entries]
    if len(families) > 1:
        raise ValueError("it names both an effect and an instrument")
    if not families:
        if wanted is None:
            raise ValueError('it names no effect or instrument: add a line like effect = "echo"')
        return wanted
    named = entries[family := families[0]]
    name, own = plain(str(named)).lower(), entries.get("class")
    if wanted and family == _family(wanted) and name in _names_of(wanted, own is not None):
        return wanted
    if own is not None and wanted:
        raise ValueError(f"it is for the class {own}, not for {_name(wanted)}{_OWN}")
    kind = _found(name, entries)
    if kind is None and own is not None:
        raise ValueError(f"it is for the class {own}, which is not loaded{_OWN}")
    if kind is None or _family(kind) != family:
        known = [n for n, k in registry.subclasses_of(Processor).items() if _family(k) == family]
        hint = "" if difflib.get_close_matches(name, known) else _OWN
        raise ValueError(f"there is no {family} {named!r}: {suggestion(name, known)}{hint}")
    if wanted:
        listed = [p for kind, p, _ in shipped_headings() if kind == registry.name_of(wanted)]
        has = f", which has {', '.join(listed)}" * bool(listed)
        raise ValueError(f"it is for {name}, not for {_name(wanted)}{has}")
    return kind


def _found(name: str, entries: Entries) -> Kind | None:
    """The class that a preset names. A user's is never taken for a shipped one of that name.

    One that does not say where its `class` is from is told by having just that class's parameters.
    """
    own, keys = entries.get("class"), entries.keys() - {*_HEADINGS, "filter"}
    namesakes = [kind for kind in registry.defined(Processor) if kind.__name__.lower() == name]
    if own is None and (listed := registry.find(name)):
        namesakes.insert(0, listed)
    return max(namesakes, key=lambda k: (origin(k) == own, {*k.parameters} == keys), default=None)


def _names_of(kind: Kind, is_own: bool) -> set[str]:
    """The names of the presets that a class takes: its own, and those of its bases."""
    bases = [base for base in kind.__mro__ if not base.__module__.startswith("fdfaudio.")]
    names = {base.__name__.lower() for base in bases}
    return names if is_own else names | {registry.name_of(kind)}


def _name(kind: Kind) -> str:
    return registry.name_of(kind) if registry.is_listed(kind) else kind.__name__.lower()


def _family(kind: Kind) -> str:
    return _FAMILIES[not kind.has_input]
