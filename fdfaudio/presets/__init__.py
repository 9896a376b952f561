"""Presets: an effect's or an instrument's settings in TOML. The shipped ones lie in this folder.

version = 1
effect = "echo"
time = "350ms"
feedback = 0.4
"""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fdfaudio.common.atomic import replacing
from fdfaudio.common.text import read_text
from fdfaudio.effects import EFFECTS, Effect
from fdfaudio.effects.switching import OWN, name_of
from fdfaudio.filters import NAMES, FilterLike
from fdfaudio.instruments import INSTRUMENTS, Instrument, Pluck
from fdfaudio.parameters import suggestion
from fdfaudio.presets.body_table import body_entries, body_from

VERSION = 1
SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}

Kind: TypeAlias = type[Effect] | type[Instrument]

_FAMILIES: dict[str, Mapping[str, Kind]] = {"effect": EFFECTS, "instrument": INSTRUMENTS}
_HEADINGS = ("version", "description", *_FAMILIES)
_STRING_OR_COMMENT = re.compile(
    r"""(
        "{3} (?: \\. | [^\\] )*? "{3,5} | '{3} .*? '{3,5}
        | " (?: \\. | [^"\\\n] )* " | ' [^'\n]* ' | \# [^\n]*
    )""",
    re.VERBOSE | re.DOTALL,
)


class _Unsaid(str):
    """A default that can be told from the same word given."""


_DEFAULT_FILTER = _Unsaid("closed-form")


class Preset(NamedTuple):
    kind: Kind
    settings: dict[str, Any]  # keywords of the constructor
    description: str


def load_preset(
    preset: str | os.PathLike[str],
    sample_rate: float,
    channels: int = 1,
    filter: FilterLike = _DEFAULT_FILTER,
) -> Any:
    """A new effect or instrument, from the name of a shipped preset or from a file.

    A `filter` that is given wins over one that the preset names.
    """
    kind, settings, _ = read_preset(preset, None, sample_rate)
    if filter is not _DEFAULT_FILTER:
        settings["filter"] = filter
    return kind(sample_rate, channels, **settings)


def save_preset(
    effect: Effect | Instrument, path: str | os.PathLike[str], overwrite: bool = True
) -> None:
    """Write every setting of an effect or an instrument to a file.

    Its filter goes with them if that is a shipped one, and so does a string's body.
    """
    import tomli_w

    named = ((family, *entry) for family, kinds in _FAMILIES.items() for entry in kinds.items())
    entries: dict[str, Any] = {"version": VERSION}
    entries |= {family: name for family, name, kind in named if isinstance(effect, kind)}
    entries |= effect.settings
    if (filter := name_of(effect.filter)) != OWN:
        entries["filter"] = filter
    if isinstance(effect, Pluck) and effect.body:
        entries["body"] = body_entries(effect.body)
    text = tomli_w.dumps(entries, multiline_strings=True)
    with replacing(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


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


def _interpret(entries: dict[str, Any], kind: Kind | None, sample_rate: float) -> Preset:
    version = entries.get("version", VERSION)
    if version not in (VERSION, str(VERSION)):
        raise ValueError(f"it has version {version!r}, and this fdfaudio reads version {VERSION}")
    kind = _kind(entries, kind)
    settings: dict[str, Any] = {}
    for key, typed in entries.items():
        if key == "body" and issubclass(kind, Pluck):
            settings[key] = body_from(typed)
        elif key == "filter" and issubclass(kind, Instrument):  # an effect's is a parameter
            settings[key] = str(typed).strip().lower()
            if settings[key] not in NAMES:
                raise ValueError(f"there is no filter {typed!r}: {suggestion(str(typed), NAMES)}")
        elif key not in _HEADINGS:
            name, value = kind.setting(key, typed, sample_rate)
            if name in settings:
                raise ValueError(f"it sets {name} twice")
            settings[name] = value
    return Preset(kind, settings, str(entries.get("description", "")))


def _kind(entries: dict[str, Any], wanted: Kind | None) -> Kind:
    families = [family for family in _FAMILIES if family in entries]
    if len(families) > 1:
        raise ValueError("it names both an effect and an instrument")
    if not families:
        if wanted is None:
            raise ValueError('it names no effect or instrument: add a line like effect = "echo"')
        return wanted
    named, kinds = entries[families[0]], _FAMILIES[families[0]]
    name = str(named).strip().lower()
    if name not in kinds:
        raise ValueError(f"there is no {families[0]} {named!r}: {suggestion(name, kinds)}")
    if wanted and not issubclass(wanted, kinds[name]):
        raise ValueError(f"it is for {name}, not for {wanted.__name__.lower()}")
    return kinds[name]
