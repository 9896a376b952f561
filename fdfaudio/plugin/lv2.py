"""The Turtle files that describe an LV2 bundle to its host."""

import json
from collections.abc import Iterator

from fdfaudio.plugin.description import Plugin, Port

# LV2 asks for a new minor version whenever a port is added or moves. Odd ones are unreleased.
MINOR_VERSION = 4

_PREFIXES = """\
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix pprops: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix time: <http://lv2plug.in/ns/ext/time#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .

"""
_UNITS = {"ms": "units:ms", "s": "units:s", "Hz": "units:hz", "m": "units:m", "dB": "units:db"}
_AUDIO = [(way, side) for way in ("Input", "Output") for side in ("left", "right")]


def turtle_files(plugin: Plugin) -> dict[str, str]:
    """The text of each file, by its name."""
    binary, details = f"{plugin.stem}.so", f"{plugin.stem}.ttl"
    manifest = ["a lv2:Plugin", f"lv2:binary <{binary}>", f"rdfs:seeAlso <{details}>"]
    groups = "".join(_group(plugin, way) for way in ("Input", "Output"))
    return {
        "manifest.ttl": _PREFIXES + _subject(plugin.uri, manifest),
        details: _PREFIXES + groups + _subject(plugin.uri, list(_details(plugin))),
    }


def _details(plugin: Plugin) -> Iterator[str]:
    yield f"a lv2:Plugin, lv2:{plugin.lv2_class}"
    yield f"doap:name {_quoted(plugin.name)}"
    yield f"rdfs:comment {_quoted(plugin.effect.__doc__ or plugin.name)}"
    yield f"lv2:minorVersion {MINOR_VERSION} ; lv2:microVersion 0"
    yield "lv2:optionalFeature lv2:hardRTCapable"
    yield f"pg:mainInput <{plugin.uri}#Input> ; pg:mainOutput <{plugin.uri}#Output>"
    ports = [*(_audio(plugin, *port) for port in _AUDIO), *map(_control, plugin.lv2_ports())]
    for index, facts in enumerate(ports):
        yield (
            "lv2:port [\n        " + " ;\n        ".join([*facts, f"lv2:index {index}"]) + "\n    ]"
        )


def _group(plugin: Plugin, way: str) -> str:
    facts = [f"a pg:StereoGroup, pg:{way}Group", f"lv2:symbol {_quoted(way.lower())}"]
    return _subject(f"{plugin.uri}#{way}", facts)


def _audio(plugin: Plugin, way: str, side: str) -> Iterator[str]:
    yield f"a lv2:AudioPort, lv2:{way}Port"
    yield from _named(f"{way.lower()}_{side}", f"{way} {side}")
    yield f"pg:group <{plugin.uri}#{way}> ; lv2:designation pg:{side}"


def _control(port: Port) -> Iterator[str]:
    yield "a lv2:ControlPort, lv2:InputPort"
    # A later version may add optional ports, and no others, under the same URI.
    yield "lv2:portProperty " + ", ".join(["lv2:connectionOptional", *_properties(port)])
    yield f"lv2:minimum {port.low} ; lv2:maximum {port.high}"
    if port.is_bypass:  # hosts know it by its opposite
        yield from _named("enabled", "Enabled")
        yield f"lv2:default {1 - port.default} ; lv2:designation lv2:enabled"
        return
    yield from _named(port.parameter.name, port.title)
    yield f"lv2:default {port.default}"
    yield f"rdfs:comment {_quoted(port.parameter.help)}"
    if port.is_tempo:
        yield "units:unit units:bpm ; lv2:designation time:beatsPerMinute"
    if port.parameter.unit:
        yield f"units:unit {_UNITS[port.parameter.unit]}"
    for index, (label, _) in enumerate(() if port.is_switch else port.options):
        yield f"lv2:scalePoint [ rdfs:label {_quoted(label)} ; rdf:value {index} ]"


def _properties(port: Port) -> Iterator[str]:
    if port.is_whole:
        yield "lv2:integer"
    if port.options:
        yield "lv2:toggled" if port.is_switch else "lv2:enumeration"
    if port.taper > 1 and port.low > 0:  # LV2's only taper, which cannot reach zero
        yield "pprops:logarithmic"


def _named(symbol: str, name: str) -> Iterator[str]:
    yield f"lv2:symbol {_quoted(symbol)} ; lv2:name {_quoted(name)}"


def _subject(uri: str, facts: list[str]) -> str:
    return f"<{uri}>\n    " + " ;\n    ".join(facts) + " .\n\n"


def _quoted(text: str) -> str:
    return json.dumps(text)
