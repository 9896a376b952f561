"""Users' names and text in their plugins: ids, symbols, titles and labels."""

import json
import plistlib
import re
import subprocess
import uuid
import zlib

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from fdfaudio.editor.layout import lay_out
from fdfaudio.plugin import FORMATS, check_plugin
from fdfaudio.plugin.description import Plugin, plugins_of
from fdfaudio.plugin.targets import find_target
from support import require
from support.plugin_hosts import Vst3Host, assert_same, music, run_lv2_tool

TEXTS = ["90°", "what??!", '1/4"', "a\\b", "two\nlines", "*/ %s", "🎸", "Sine", "µs", "Эхо", "Хор"]
LONG = "x" * 126 + "🎸"  # of which VST3 has room for half of the last character
LV2 = "lv2core#"


def effect(name, /, **members):
    return type(name, (fdf.Effect,), {"tick": lambda self, x: x} | members)


def knob(default=0.5, **more):
    return fdf.Number("A knob.", default, 0, 1, **more)


class ЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхо(fdf.Effect):
    """
    A 1/4" tape \\ réverb 🎸, with <angle> & "quotes" */ ??/
    """

    stärke = fdf.Number('The "loop" \\ gain,\nin µs?', 0.5, 0, 2, group='Größe "µs" 🎸')
    mode = fdf.Choice("🎸", "90°", [*TEXTS, LONG], page="a\nb")
    factor = fdf.Choice("Numbers.", 2, [1, 2, 4])
    only = fdf.Choice("One option.", "one", ["one"])
    Q, roomSize, in_ = knob(), knob(), knob()
    enabled, latency, input_left, events = knob(), knob(), knob(), knob()
    input, main_group, host_tempo = knob(), knob(), knob(0)
    plumless, buckeroo = knob(), knob()  # which have the same CRC-32
    time_ms = fdf.Number("A time.", 100, 0, 1000)
    time_fine_ms = fdf.Number("The class's own.", 0.5, 0, 1)
    bpm = fdf.Number("The tempo.", 120, 40, 300)
    latency_frames = 1

    def tick(self, x):
        ours = self.enabled + 2 * self.latency + 3 * self.input_left + 4 * self.events
        ours += 5 * self.host_tempo + 6 * self.buckeroo + 7 * self.time_fine_ms
        return x * self.stärke * (ours + self.time_ms / 100 + self.bpm / 100) / 30


Awkward = ЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхоЭхо


def triples(plugin, folder):
    """Its Turtle as sord reads it: (subject, predicate, object), with text as Python's."""
    require("sordi")
    files = FORMATS["lv2"].files(plugin, find_target("linux-x86_64"), b"")
    (path := folder / "plugin.ttl").write_bytes(files[f"{plugin.stem}.ttl"])
    result = subprocess.run(["sordi", path], capture_output=True, text=True, check=True)
    assert not result.stderr
    rows = [line.removesuffix(" .").split(" ", 2) for line in result.stdout.split("\n") if line]
    return [(s, p, read(o)) for s, p, o in rows]


def read(node):
    if not node.endswith('"'):
        return node
    return json.loads(re.sub(r"\\U(\w{8})", lambda code: chr(int(code[1], 16)), node))


def objects(found, predicate):
    return [o for _, p, o in found if p.endswith(f"{predicate}>")]


def test_every_lv2_symbol_is_valid_and_unique_and_the_text_is_as_typed(tmp_path):
    found = triples(Plugin.of(Awkward), tmp_path)
    symbols = objects(found, f"{LV2}symbol")
    assert len({*symbols}) == len(symbols)
    assert all(re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", symbol) for symbol in symbols)
    assert {n for n in Awkward.parameters if n.isascii()} - {"bypass"} < {*symbols}
    assert {*TEXTS, LONG, "1", "4", 'Größe "µs" 🎸'} < {*objects(found, "#label")}
    assert {Awkward.__doc__.strip(), Awkward.stärke.help} < {*objects(found, "#comment")}
    assert {"Stärke", "Q", "RoomSize", "In"} < {*objects(found, f"{LV2}name")}


def test_vst3_ids_and_titles_are_unique_and_those_that_were_stay():
    ports = Plugin.of(Awkward).vst3_ports()
    assert len({port.id for port in ports}) == len({port.title for port in ports}) == len(ports)
    ids = {port.name: port.id for port in ports}
    for name in Awkward.parameters.keys() - {"buckeroo"}:
        assert ids[name] == zlib.crc32(name.encode()) % 2**31


def test_names_that_only_resemble_the_hosts_are_plain_ports():
    members = {"bypass": knob(), "host_tempo": knob(), "tick": lambda self: 0.0}
    ports = Plugin.of(type("Odd", (fdf.instruments.Instrument,), members)).lv2_ports()
    assert not any(port.is_bypass or port.follows_host for port in ports)
    assert {"bypass", "host_tempo"} < {port.symbol for port in ports}


@pytest.mark.parametrize(
    "kinds", [[fdf.Tape], [fdf.Chorus, fdf.Echo], [fdf.instruments.Pluck, fdf.Echo], [Awkward]]
)
def test_whatever_has_a_tempo_asks_for_the_hosts_and_follows_it(kinds, tmp_path):
    plugin = Plugin.of(fdf.Chain.of(kinds) if kinds[1:] else kinds[0])
    for ports in (plugin.lv2_ports(), plugin.vst3_ports()):
        assert [port.default for port in ports if port.follows_host] == [1]
    supported = objects(triples(plugin, tmp_path), "atom#supports")
    assert "<http://lv2plug.in/ns/ext/time#Position>" in supported


def test_the_editor_has_one_short_line_for_each_label():
    plugin = Plugin.of(
        effect("Long" * 99, mode=fdf.Choice("Word. " * 999, "", ["", *TEXTS, LONG * 9]))
    )
    layout = lay_out(plugin.title, plugin.summary, plugin.vst3_ports(), ["Default"], False)
    (options,) = [control.options for control in layout.controls if control.label == "Mode"]
    assert options[1:-1] == [t.replace("\n", " ").replace("🎸", "[guitar]") for t in TEXTS]
    assert options[-1].endswith("x…")
    assert layout.width <= 1200
    assert layout.height <= 768


def test_checking_needs_no_compiler_and_names_what_cannot_be_a_plugin():
    check_plugin(Awkward)
    with pytest.raises(ValueError, match="plugin_id is letters"):
        check_plugin(effect("Comb", plugin_id="my comb"))
    with pytest.raises(ValueError, match="the most is 256"):
        check_plugin(effect("Many", a=knob(count=128), b=knob(count=128)))


def preset(folder, name, processor):
    fdf.save_preset(processor, path := folder / f"{name}.toml")
    return path


def assert_apart(plugins):
    for fact in ("uri", "class_id", "stem", "name"):
        assert len({getattr(plugin, fact) for plugin in plugins}) == len(plugins)


@pytest.mark.parametrize(
    "names",
    [
        "Эхо Хор Own",
        "Эхо2 Хор2",
        "ЭхоDelay ХорDelay Delay",
        "残響 遅延",
        "A" * 300 + " " + "A" * 301,
    ],
)
def test_classes_in_other_scripts_have_ids_of_their_own_in_any_build(names):
    plugins = [Plugin.of(effect(name)) for name in names.split()]
    assert_apart(plugins)
    assert all(re.fullmatch("[a-z0-9-]{1,220}", plugin.stem) for plugin in plugins)


@pytest.mark.parametrize(
    ("name", "members", "end"),
    [
        ("MyComb", {}, "mycomb"),
        ("My_Comb", {}, "my-comb"),
        ("Écho", {}, "cho"),
        ("Эхо", {"plugin_id": "a.b"}, "a.b"),
    ],
)
def test_an_id_that_was_unique_stays(name, members, end):
    (plugin,) = plugins_of([effect(name, **members)])
    assert plugin.uri == f"urn:fdfaudio:own:{end}"
    assert plugin.class_id == uuid.uuid5(uuid.NAMESPACE_URL, plugin.uri)


def test_each_preset_of_a_class_with_an_id_has_its_own(tmp_path):
    kind = effect("Identified", plugin_id="com.example.comb", gain=knob())
    paths = [preset(tmp_path, name, kind(48000)) for name in ("dark", "bright", "🎸", "🥁")]
    assert_apart([Plugin.of(each) for each in (kind, *paths)])
    plugins = plugins_of([kind, preset(tmp_path, "identified", kind(48000, gain=1))])
    assert_apart(plugins)
    assert plugins[1].uri == "urn:fdfaudio:own:com.example.comb"


def test_nothing_takes_anothers_place_in_one_build(tmp_path):
    kinds = [*map(effect, ["Écho", "Ècho", "Cho", "Echo", "Own_Echo"]), fdf.Echo]
    kinds += [effect("Comb", plugin_id=id) for id in "ab"]
    plugins = plugins_of(kinds)
    assert_apart(plugins)
    assert [p.uri for p in plugins] == [p.uri for p in plugins_of(kinds[::-1])][::-1]
    assert plugins[2].uri == "urn:fdfaudio:own:cho"
    assert len(plugins_of(["echo", "ECHO", fdf.Echo])) == 1
    with pytest.raises(ValueError, match="same name"):
        plugins_of([fdf.Echo(48000, mix=0), fdf.Echo(48000, mix=1)])
    with pytest.raises(ValueError, match="same id"):
        plugins_of([effect(name, plugin_id="same") for name in ("One", "Two")])


def test_a_presets_name_is_shown_as_typed_and_makes_no_folder(tmp_path):
    plugin = Plugin.of(preset(tmp_path, 'what??! <90°> & "BBD" a\\b', fdf.Echo(48000)))
    files = FORMATS["vst3"].files(plugin, find_target("macos"), b"")
    listed = plistlib.loads(files["Contents/Info.plist"])
    assert listed["CFBundleName"] == 'What??! <90°> & "BBD" A\\b'
    assert not any(re.search(r'[<>:"\\|?*]', path) for path in files)


def test_a_designed_filter_reaches_the_plugin(tmp_path):
    table = fdf.design_table(fdf.Weight.fit(music(4000)[:, 0]), taps=4)
    echo = fdf.Echo(48000, 2, filter=table)
    for source in (echo, preset(tmp_path, "mine", echo)):
        plugin = Plugin.of(source)
        assert plugin.prototype().filter == table
        assert [port.default for port in plugin.lv2_ports() if port.name == "filter"] == [0]
    chain = fdf.Chain(fdf.Chorus(48000, 2), echo)
    assert Plugin.of(chain).prototype().members[1].filter == table
    built = Plugin.of(type(chain)).with_filter(table).prototype()
    assert [member.filter for member in built.members] == [table, table]


@pytest.fixture
def awkward(bundles_with):
    return bundles_with(effects=(Awkward,))


def unescaped(answer):
    return json.loads('"' + answer.replace('"', '\\"') + '"').split("|")


def escaped(text):
    return (
        json.dumps(text)[1:-1]
        .replace("\\\\", "\\u005c")
        .replace('\\"', '"')
        .replace("\\n", "\\u000a")
    )


def test_a_vst3_host_shows_and_takes_the_text(vst3_program, awkward, tmp_path):
    host, plugin = Vst3Host(vst3_program, awkward, tmp_path), Plugin.of(Awkward)
    labels = [*TEXTS, LONG[:-1]]
    name, title = map(unescaped, host(plugin, "name", "parameter 0").answers)
    assert name == [plugin.name, plugin.name.encode()[:63].decode(errors="ignore")]
    assert title[0] == "Stärke"
    shown = host(plugin, *(f"text {{mode}} {n / len(TEXTS)}" for n in range(len(labels)))).answers
    assert [unescaped(answer)[0] for answer in shown] == labels
    typed = [*labels, "SINE", "Ор"]
    places = host(plugin, *(f"parse {{mode}} {escaped(text)}" for text in typed)).answers
    assert places == [*map(str, range(len(labels))), "7", ""]
    assert host(plugin, "shown {only}").answers == ["0"]


def test_each_colliding_parameter_is_played_in_both_formats(vst3_program, awkward, tmp_path):
    plugin, x = Plugin.of(Awkward), music(2000)
    names = ["enabled", "latency", "input_left", "events", "host_tempo", "buckeroo", "time_fine_ms"]
    settings = {name: n / 8 for n, name in enumerate(names, 1)}
    points = [f"point {{{name}}} 0 {value}" for name, value in settings.items()]
    host = Vst3Host(vst3_program, awkward, tmp_path)
    y = host(plugin, "start 48000", "tempo 90", *points, "process 2000", x=x).stereo
    assert_same(y, Awkward(48000, 2, bpm=90, **settings).process(x))

    soundfile.write(source := tmp_path / "in.wav", x, 48000, "FLOAT")
    flags = [word for pair in settings.items() for word in ("-c", *pair)]
    flags += ["-c", "st_e4rke", 1.5, "-c", "time_fine_ms_2", 4]
    run_lv2_tool(awkward, "lv2apply", "-i", source, "-o", tmp_path / "out.wav", *flags, plugin.uri)
    expected = Awkward(48000, 2, stärke=1.5, time_ms=104, **settings).process(x)
    assert_same(soundfile.read(tmp_path / "out.wav", dtype=np.float32)[0], expected)
