"""A plugin's description in C: the `effect` of shims/effect.h."""

import json
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from fdfaudio.common.limits import MAX_SAMPLE_RATE
from fdfaudio.plugin.description import HOST_TEMPO, VENDOR, Plugin, Port
from fdfkernels.effect.controls import NEUTRAL


class _Code(str):
    """Text that is C already."""


def effect_source(plugin: Plugin, ports: list[Port]) -> str:
    defaults = {name: p.encode(p.default) for name, p in plugin.effect.parameters.items()}
    effect = {
        "uri": plugin.uri,
        "name": plugin.name,
        "vendor": VENDOR,
        "version": _version(),
        "vst3_categories": plugin.vst3_categories,
        "class_id": list(plugin.class_id.bytes),
        "longest_s": plugin.effect.longest_s,
        "max_sample_rate": MAX_SAMPLE_RATE,
        "controls": {"slots": list((NEUTRAL | defaults).values())},
        "parameter_count": len(ports),
        "parameters": [_parameter(port) for port in ports],
    }
    return (
        '#include "effect.h"\n'
        f'_Static_assert({len(NEUTRAL)} <= MAX_CONTROLS, "the controls must fit");\n'
        f"const Effect effect = {_initializer(effect)};\n"
    )


def _version() -> str:
    try:
        return version("fdfaudio")
    except PackageNotFoundError:  # run from the source tree
        return "0.0.0"


def _parameter(port: Port) -> dict[str, Any]:
    return {
        "id": port.id,
        "title": port.title,
        "unit": port.parameter.unit,
        "low": port.low,
        "high": port.high,
        "taper": port.taper,
        "initial": port.default,
        "is_whole": port.is_whole,
        "is_switch": port.is_switch,
        "is_bypass": port.is_bypass,
        "is_tempo": port.is_tempo,
        "is_tempo_switch": port.parameter is HOST_TEMPO,
        "options": _Code(f"(const Option[]){_initializer(port.options)}") if port.options else 0,
        "slot": -1 if port.parameter is HOST_TEMPO else list(NEUTRAL).index(port.parameter.name),
    }


def _initializer(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f".{name} = {_initializer(v)}" for name, v in value.items()) + "}\n"
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(_initializer, value)) + "}"
    return value if isinstance(value, _Code) else json.dumps(value)
