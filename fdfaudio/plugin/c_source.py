"""Generate the C source that defines a plugin's `description`, as shims/description.h declares."""

import math
import re
import struct
from typing import Any

from fdfaudio.common.limits import MAX_SAMPLE_RATE
from fdfaudio.core.categories import CATEGORIES
from fdfaudio.core.processor import Processor
from fdfaudio.editor.ports import Port
from fdfaudio.plugin.description import VENDOR, Plugin, package_version
from fdfkernels.processors.waveguides.controllers import FOLLOWED

_PRESSURE, _WHEEL = 128, 129  # as VST3 numbers them among the controllers


def description_source(plugin: Plugin, prototype: Processor, ports: list[Port]) -> str:
    controllers = (
        [*FOLLOWED[:16], _PRESSURE, _WHEEL, *FOLLOWED[16:]] if plugin.is_instrument else []
    )
    tail_s, tail_frames = prototype.longest_tail
    words = ", ".join(f"{word:#x}u" for word in struct.unpack(">4I", plugin.class_id.bytes))
    description = {
        "uri": _string(plugin.uri),
        "editor_uri": _string(plugin.editor_uri),
        "name": _string(plugin.name),
        "vendor": _string(VENDOR),
        "version": _string(package_version()),
        "vst3_categories": _string(CATEGORIES[plugin.effect.category][1]),
        "class_id": f"{{UID_BYTES({words})}}",
        "is_instrument": plugin.is_instrument,
        "has_events": plugin.has_events,
        "has_latency": prototype.has_latency,
        "min_sample_rate": prototype.min_sample_rate,
        "max_sample_rate": MAX_SAMPLE_RATE,
        "tail_s": tail_s,
        "tail_frames": tail_frames,
        "controller_count": len(controllers),
        "controllers": _array("uint8_t", controllers),
        "lv2_events_at": plugin.lv2_events_at,
        "parameter_count": len(ports),
        "parameters": [_parameter(plugin, port, ports) for port in ports],
    }
    return (
        '#include <math.h>\n#include "description.h"\n'
        f'_Static_assert({len(ports)} <= MAX_PARAMETERS, "the parameters must fit");\n'
        f'_Static_assert({len(controllers)} <= MAX_CONTROLLERS, "the controllers must fit");\n'
        f"const Description description = {_initializer(description)};\n"
    )


def _parameter(plugin: Plugin, port: Port, ports: list[Port]) -> dict[str, Any]:
    slots = list(plugin.effect.declared)
    spellings = [*port.typed_units(), ("", 1, False)]
    roles = {
        "TRIM": port.trims,
        "BYPASS": port.is_bypass,
        "TEMPO": port.is_tempo,
        "FOLLOWS_HOST": port.follows_host,
    }
    return {
        "id": port.id,
        "title": _string(port.title),
        "unit": _string(port.parameter.unit),
        "low": port.low,
        "high": port.high,
        "taper": port.taper,
        "initial": port.default,
        "absent": port.default if port.absent is None else port.absent,
        "smoothing_s": port.parameter.smoothing_ms / 1000,
        "is_whole": port.is_whole,
        "is_switch": port.is_switch,
        "role": next(filter(roles.get, roles), "PLAIN"),
        "options": _array("Option", [(_string(label), code) for label, code in port.options]),
        "spellings": _array("Spelling", [(_string(text), *rest) for text, *rest in spellings]),
        "slot": slots.index(port.name) if port.name in slots else -1,
        "trims": [p.name for p in ports].index(port.trims) if port.trims else -1,
    }


def _array(type: str, items: Any) -> str:
    return f"(const {type}[]){_initializer(items)}" if items else "0"


def _initializer(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f".{name} = {_initializer(v)}" for name, v in value.items()) + "}\n"
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(_initializer, value)) + "}"
    if isinstance(value, str):  # C source already
        return value
    if not math.isfinite(value):
        return str(float(value)).replace("inf", "INFINITY").upper()
    return str(int(value)) if isinstance(value, int) else repr(float(value))


def _string(text: str) -> str:
    """UTF-8 in octal escapes, so that no quote, trigraph or compiler's charset can change it."""
    spelt = re.sub(rb"[^\w .:|-]", lambda c: b"\\%03o" % ord(c[0]), text.encode(errors="replace"))
    return f'"{spelt.decode()}"'
