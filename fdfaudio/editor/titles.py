"""Titles for display, made from the names of classes, files, parameters and presets."""

import re
from typing import Any

from fdfaudio.core.chain import kinds_of
from fdfaudio.core.parameters import Parameter
from fdfaudio.core.processor import Processor
from fdfaudio.presets import shipped_for


def upper(text: str) -> str:
    """Upper case, except for µ, which would then look like M."""
    return "".join(c if c in "µμ" else c.upper() for c in text)


def upper_first(text: str) -> str:
    return upper(text[:1]) + text[1:]


def file_title(name: str) -> str:
    """The title for a file's name: "warm-BBD" gives "Warm BBD"."""
    words = re.findall("[^-_\0- \ud800-\udfff]+", name)
    return " ".join(map(upper_first, words)) or name


def class_title(kind: type[Processor]) -> str:
    """The title for a class: "Pitch Shift", or "Chorus + Echo" for a chain."""
    return " + ".join(file_title(_split_camel_case(each.__name__)) for each in kinds_of(kind))


def class_summary(kind: type[Processor], default: str) -> str:
    """The first line of a class's docstring, or `default` if it has none."""
    return ((kind.__doc__ or "").strip() or default).splitlines()[0]


def parameter_title(parameter: Parameter) -> str:
    """The title for a parameter, without its unit: `low_cut_hz` gives "Low cut"."""
    words = parameter.name.split("_")
    suffix = parameter.unit.lower().split("/")
    if parameter.unit and words[-len(suffix) :] == suffix:
        del words[-len(suffix) :]
    title = upper_first(" ".join(filter(None, words))) or parameter.name
    return "BPM" if parameter.name == "bpm" else title


def shipped_presets(kind: type[Processor]) -> dict[str, dict[str, Any]]:
    """The settings of each preset that is shipped for this class, by its title."""
    presets = shipped_for(kind, 48_000).items()
    return {name.replace("-", " ").capitalize(): preset.settings for name, preset in presets}


def _split_camel_case(name: str) -> str:
    pairs = zip(" " + name, name, strict=False)
    return "".join(" " * (c.isupper() and not last.isupper()) + c for last, c in pairs)
