"""Presets: an effect's or an instrument's settings in TOML. The shipped ones lie in this folder.

version = 2
effect = "echo"
time = "350ms"
feedback = 0.4
"""

import difflib
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fdfaudio import registry
from fdfaudio.chain import Chain, prefixes_of
from fdfaudio.common.atomic import replacing
from fdfaudio.common.text import read_text
from fdfaudio.compat.effect_names import DEFAULT_FILTER
from fdfaudio.compat.preset_versions import migrated
from fdfaudio.filters import FilterLike
from fdfaudio.parameters import suggestion
from fdfaudio.processor import Processor

VERSION = 2
SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}

Kind: TypeAlias = type[Processor]

_FAMILIES = ("effect", "instrument")
_OWN = ". A preset runs no file: for a class of your own, name its file or define it first"
_HEADINGS = ("version", "description", *_FAMILIES)
_STRING_OR_COMMENT = re.compile(
    r"""(
        "{3} (?: \\. | [^\\] )*? "{3,5} | '{3} .*? '{3,5}
        | " (?: \\. | [^"\\\n] )* " | ' [^'\n]* ' | \# [^\n]*
    )""",
    re.VERBOSE | re.DOTALL,
)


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
    filter: FilterLike = DEFAULT_FILTER,
) -> Any:
    """A new effect or instrument, from the name of a shipped preset or from a file.

    A `filter` that is given wins over one that the preset names.
    """
    kind, settings, _ = read_preset(preset, None, sample_rate)
    if filter is not DEFAULT_FILTER:
        settings |= {f"{prefix}filter": filter for prefix in prefixes_of(kind)}
    return kind(sample_rate, channels, **settings)


def save_preset(effect: Processor, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write every setting of an effect or an instrument to a file.

    Its filter goes with them if that is a shipped one, and so does a string's body.
    """
    import tomli_w

    entries = {"version": VERSION} | _entries(effect)
    text = tomli_w.dumps(entries, multiline_strings=True)
    with replacing(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def _entries(processor: Processor) -> dict[str, Any]:
    if isinstance(processor, Chain):
        return {"chain": [*map(_entries, processor.members)]}
    return {_family(type(processor)): registry.name_of(type(processor))} | processor.to_preset()


def read_preset(preset: str | os.PathLike[str], kind: Kind | None, sample_rate: float) -> Preset:
    """Read and check a preset, which must be for `kind` if that is given."""
    path = _locate(preset)
    text = read_text(path)
    try:
        return _interpret(_parse(text), kind, sample_rate)
    except (ValueError, TypeError) as error:
        raise ValueError(f"preset {preset}: {error}") from error


def _locate(preset: str | os.PathLike[str]) -> Path:
    path = Path(preset)
    if isinstance(preset, str) and preset.lower() in SHIPPED:
        return SHIPPED[preset.lower()]
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise ValueError(f"there is no preset {str(preset)!r}: {suggestion(path.name, SHIPPED)}")
    return path


def _parse(text: str) -> dict[str, Any]:
    try:
        entries = tomllib.loads(_mended(text))
    except tomllib.TOMLDecodeError as error:
        try:  # the quotation marks themselves may be wide or curly
            entries = tomllib.loads(_mended(re.sub("[\uff02“”]", '"', text).replace("\uff07", "'")))
        except tomllib.TOMLDecodeError:
            raise ValueError(f'it is not TOML, with lines like time = "350ms": {error}') from error
    return _lowered(entries)


def _lowered(entries: dict[str, Any]) -> dict[str, Any]:
    lowered = {_plain(key).strip().lower(): value for key, value in entries.items()}
    if len(lowered) < len(entries):
        raise ValueError("it has a key twice, in different letter case")
    return {key: value if key == "description" else _plain(value) for key, value in lowered.items()}


def _mended(text: str) -> str:
    """TOML from pasted text, with its no-break spaces, and from True and FALSE. Strings stay."""
    parts = _STRING_OR_COMMENT.split(text)
    for n in range(0, len(parts), 2):
        parts[n] = re.sub(r"(?i)=\s*(true|false)\b", lambda word: word[0].lower(), _plain(parts[n]))
    return "".join(parts)


def _plain(value: Any) -> Any:
    return unicodedata.normalize("NFKC", value) if isinstance(value, str) else value


def _interpret(
    entries: dict[str, Any], kind: Kind | None, sample_rate: float, version: int = VERSION
) -> Preset:
    if not entries:
        raise ValueError('it is empty: a preset has lines like time = "350ms"')
    given = entries.get("version", version)
    if not (version := next((n for n in range(1, VERSION + 1) if given in (n, str(n))), 0)):
        raise ValueError(f"it has version {given!r}, and this fdfaudio reads up to {VERSION}")
    if "chain" in entries:
        return _chain(entries, kind, sample_rate, version)
    kind = _kind(entries, kind)
    settings: dict[str, Any] = {}
    for key, typed in entries.items():
        if key in _HEADINGS:
            continue
        array = next(
            (a for a in kind.arrays.values() if key.replace("_", "-") == a.flag or key == a.name),
            None,
        )
        for spelling, each in (array.apart(typed) if array else {key: typed}).items():
            name, value = kind.from_preset(spelling, each, sample_rate)
            if name in settings:
                raise ValueError(f"it sets {name} twice")
            settings[name] = value
    return Preset(kind, migrated(settings, kind, version), str(entries.get("description", "")))


def _chain(
    entries: dict[str, Any], wanted: Kind | None, sample_rate: float, version: int
) -> Preset:
    tables = entries["chain"]
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise ValueError("each member of its chain must begin with a line of [[chain]]")
    if stray := entries.keys() - {"version", "description", "chain"}:
        raise ValueError(f"{min(stray)} must stand under the [[chain]] of its member")
    expected = wanted.kinds if wanted and issubclass(wanted, Chain) else ()
    if wanted and len(expected) != len(tables):
        raise ValueError(f"it is for a chain of {len(tables)}, not for {registry.name_of(wanted)}")
    pairs = zip(tables, expected or [None] * len(tables), strict=True)
    members = [_interpret(_lowered(table), kind, sample_rate, version) for table, kind in pairs]
    kind = Chain.of([member.kind for member in members])
    if len(kind.labels) != len(members):
        raise ValueError("a member of its chain is a chain itself")
    labelled = zip(kind.labels, members, strict=True)
    settings = {f"{label}_{n}": v for label, member in labelled for n, v in member.settings.items()}
    return Preset(kind, settings, str(entries.get("description", "")))


def _kind(entries: dict[str, Any], wanted: Kind | None) -> Kind:
    families = [family for family in _FAMILIES if family in entries]
    if len(families) > 1:
        raise ValueError("it names both an effect and an instrument")
    if not families:
        if wanted is None:
            raise ValueError('it names no effect or instrument: add a line like effect = "echo"')
        return wanted
    named = entries[family := families[0]]
    name = str(named).strip().lower()
    if wanted and name == registry.name_of(wanted) and family == _family(wanted):
        return wanted
    kind = registry.find(name) or registry.defined(name, Processor)
    if kind is None or _family(kind) != family:
        known = [n for n, k in registry.subclasses_of(Processor).items() if _family(k) == family]
        hint = "" if difflib.get_close_matches(name, known) else _OWN
        raise ValueError(f"there is no {family} {named!r}: {suggestion(name, known)}{hint}")
    if wanted:
        own = registry.name_of(wanted)
        listed = ", ".join(preset for kind, preset, _ in shipped_headings() if kind == own)
        raise ValueError(
            f"it is for {name}, not for {own}" + f", which has {listed}" * bool(listed)
        )
    return kind


def _family(kind: Kind) -> str:
    return _FAMILIES[not kind.has_input]
