"""Serialise a layout, its presets and the glyphs of its texts into the bytes that kernels read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fdfaudio.core.processor import Processor
from fdfaudio.editor import font
from fdfaudio.editor.layout import Layout, lay_out
from fdfaudio.editor.ports import Port
from fdfkernels.editor import records, theme

Presets = Mapping[str, Mapping[str, Any]]  # the settings of each, by its title

_CYAN, _AMBER, _VIOLET, _GREEN = 0xFF4FC8F0, 0xFFFFB454, 0xFFB9A0FF, 0xFF5FD9A8
_ROSE, _BLUE = 0xFFFF8FB1, 0xFF82B1FF
_ACCENTS = {  # by category: the colour of the controls and left channel, and of the right one
    "delay": (_AMBER, _CYAN),
    "reverb": (_BLUE, _ROSE),
    "chorus": (_VIOLET, _GREEN),
    "flanger": (_ROSE, _CYAN),
    "modulator": (_VIOLET, _AMBER),
    "spatial": (_GREEN, _VIOLET),
    "pitch": (_GREEN, _AMBER),
    "instrument": (_AMBER, _ROSE),
}


def packed_layout(
    title: str, summary: str, processor: Processor, ports: Sequence[Port], presets: Presets
) -> bytes:
    """Lay out an editor, and return its LAYOUT record followed by the tables that it points to."""
    if len(ports) > records.MOST_PORTS:
        raise ValueError(f"{title} has {len(ports)} controls: the most is {records.MOST_PORTS}")
    presets = {"Default": {}, **presets}
    layout = lay_out(title, summary, ports, [*presets], not processor.has_input)
    header, texts = np.zeros((), records.LAYOUT), _Texts()
    _fill(header, layout, texts)
    header["memory_bytes"], header["port_count"] = records.MEMORY_BYTES, len(ports)
    header["control_count"], header["panel_count"] = len(layout.controls), len(layout.panels)
    header["accent"], header["second_accent"] = _ACCENTS.get(processor.category, (_CYAN, _AMBER))
    kind = records.TOOL if processor.category == "tool" else records.EFFECT
    header["picture"] = kind if processor.has_input else records.INSTRUMENT

    tables = _tables(layout, texts)
    tables["presets"] = np.array([[_number(p, s) for p in ports] for s in presets.values()], float)
    tables |= _glyph_tables(texts.characters) | {"texts": np.array(texts.glyphs, np.uint16)}
    body = b""
    for name, table in tables.items():
        header[name] = header.nbytes + len(body)
        body += table.tobytes() + bytes(-table.nbytes % 8)
    return header.tobytes() + body


class _Texts:
    """The table of strings, each stored once as glyph numbers that end in a zero."""

    def __init__(self) -> None:
        self.characters = [*map(chr, range(records.MINUS)), "−"]
        self.glyphs: list[int] = []
        self._offsets: dict[str, int] = {}
        for word in theme.WORDS:
            self.offset(word)

    def offset(self, text: str) -> int:
        if text not in self._offsets:
            self._offsets[text] = len(self.glyphs)
            self.characters += [c for c in dict.fromkeys(text) if c not in self.characters]
            self.glyphs += [*map(self.characters.index, text), 0]
        return self._offsets[text]


def _fill(record: Any, source: object, texts: _Texts) -> None:
    """Copy the source's numbers and strings into the record's fields of the same names."""
    fields = vars(source)
    for name in record.dtype.names:
        if name in fields and not isinstance(value := fields[name], list):
            record[name] = texts.offset(value) if isinstance(value, str) else value


def _tables(layout: Layout, texts: _Texts) -> dict[str, np.ndarray]:
    panels = np.zeros(len(layout.panels), records.PANEL)
    for record, panel in zip(panels, layout.panels, strict=True):
        _fill(record, panel, texts)
    controls = np.zeros(len(layout.controls), records.CONTROL)
    options: list[int] = []
    units: list[tuple[int, float, bool]] = []
    for record, control in zip(controls, layout.controls, strict=True):
        _fill(record, control, texts)
        if control.options:
            record["first"], record["count"] = len(options), len(control.options)
            options += map(texts.offset, control.options)
        elif control.units:
            record["first"], record["count"] = len(units), len(control.units)
            units += [(texts.offset(text), *rest) for text, *rest in control.units]  # type: ignore[misc]
    listed = {"options": np.array(options, np.int64), "units": np.array(units, records.UNIT)}
    return {"panels": panels, "controls": controls} | listed


def _glyph_tables(characters: list[str]) -> dict[str, np.ndarray]:
    patches, atlas = [], b""
    for character in characters:
        field, left, top = font.glyph(character)
        patches.append((len(atlas), *field.shape[::-1], left, top, font.advance(character)))
        atlas += field.tobytes()
    glyphs = np.array(patches, records.GLYPH_PATCH)
    return {"glyphs": glyphs, "atlas": np.frombuffer(atlas, np.uint8)}


def _number(port: Port, settings: Mapping[str, Any]) -> float:
    """A port's value in a preset, or NaN if presets leave it alone, as they do Bypass and BPM."""
    if port.is_bypass or port.is_tempo or (port.follows_host and port.name not in settings):
        return math.nan
    return port.number_in(settings)
