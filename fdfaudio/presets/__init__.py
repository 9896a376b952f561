"""Presets: an effect's settings in a TOML file. The shipped ones lie beside this module.

version = 1
effect = "echo"
time = "350ms"
feedback = 0.4
"""

import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

from fdfaudio.common.atomic import replacing
from fdfaudio.common.parameters import suggestion
from fdfaudio.common.text import read_text
from fdfaudio.effects import EFFECTS, Effect
from fdfaudio.effects.switching import OWN, name_of
from fdfaudio.filters import FilterLike

VERSION = 1
SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}

_HEADINGS = ("version", "effect", "description")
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
    kind: type[Effect]
    settings: dict[str, Any]
    description: str


def load_preset(
    preset: str | os.PathLike[str],
    sample_rate: float,
    channels: int = 1,
    filter: FilterLike = _DEFAULT_FILTER,
) -> Effect:
    """A new effect, from the name of a shipped preset or from a file.

    A `filter` that is given wins over one that the preset names.
    """
    kind, settings, _ = read_preset(preset, None, sample_rate)
    if filter is not _DEFAULT_FILTER:
        settings["filter"] = filter
    return kind(sample_rate, channels, **settings)


def save_preset(effect: Effect, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write every setting of an effect to a file, and its filter if that is a shipped one."""
    import tomli_w

    name = next(name for name, kind in EFFECTS.items() if isinstance(effect, kind))
    entries = {"version": VERSION, "effect": name} | effect.settings
    if (filter := name_of(effect.filter)) != OWN:
        entries["filter"] = filter
    text = tomli_w.dumps(entries)
    with replacing(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def read_preset(
    preset: str | os.PathLike[str], kind: type[Effect] | None, sample_rate: float
) -> Preset:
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


def _interpret(entries: dict[str, Any], kind: type[Effect] | None, sample_rate: float) -> Preset:
    version = entries.get("version", VERSION)
    if version not in (VERSION, str(VERSION)):
        raise ValueError(f"it has version {version!r}, and this fdfaudio reads version {VERSION}")
    kind = _kind(entries.get("effect"), kind)
    settings: dict[str, Any] = {}
    for key, typed in entries.items():
        if key not in _HEADINGS:
            name, value = kind.setting(key, typed, sample_rate)
            if name in settings:
                raise ValueError(f"it sets {name} twice")
            settings[name] = value
    return Preset(kind, settings, str(entries.get("description", "")))


def _kind(named: object, wanted: type[Effect] | None) -> type[Effect]:
    if named is None:
        if wanted is None:
            raise ValueError('it names no effect: add a line like effect = "echo"')
        return wanted
    name = str(named).strip().lower()
    if name not in EFFECTS:
        raise ValueError(f"there is no effect {named!r}: {suggestion(name, EFFECTS)}")
    if wanted and not issubclass(wanted, EFFECTS[name]):
        raise ValueError(f"it is for {name}, not for {wanted.__name__.lower()}")
    return EFFECTS[name]
