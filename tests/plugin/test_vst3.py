"""What VST3 hosts may do to a plugin."""

import struct
import zlib

import numpy as np
import pytest

from fdfaudio.common.parameters import Choice, Count, Number
from fdfaudio.plugin import PLUGINS
from plugin.hosts import assert_same, knob, library, music, points

RATE = 48000
X = music(24000)
START, PLAY = f"start {RATE}", f"process {len(X)}"
OK, REFUSED = "0", "1"


def state(version=1, **values):
    entries = [struct.pack("<Id", zlib.crc32(n.encode()) % 2**31, v) for n, v in values.items()]
    return struct.pack("<4sII", b"fdfa", version, len(entries)) + b"".join(entries)


@pytest.mark.parametrize("effect", PLUGINS)
def test_a_host_reads_the_declarations(vst3, effect):
    rows = [row.split("|") for row in vst3(effect, *(f"parameter {n}" for n in range(64))).answers]
    told = {row[0].lower().replace(" ", "-"): row[1:] for row in rows if row[0]}
    told.pop("host-tempo", None)
    for parameter in PLUGINS[effect].effect.parameters.values():
        unit, _, steps, default, flags = told.pop(parameter.flag)
        assert unit == parameter.unit
        assert float(default) == pytest.approx(parameter.to_knob(parameter.default))
        assert (steps != "0") == isinstance(parameter, Choice | Count)
        assert int(flags) & 1, "it can be automated"
        assert bool(int(flags) >> 16) == (parameter.name == "bypass")
    assert not told


@pytest.mark.parametrize("effect", PLUGINS)
def test_knobs_turn_as_in_the_library(vst3, effect):
    numbers = [p for p in PLUGINS[effect].effect.parameters.values() if isinstance(p, Number)]
    turns = [(p, position) for p in numbers for position in (0, 1 / 7, 4 / 7, 1)]
    values = vst3(effect, *(f"value {{{p.name}}} {position}" for p, position in turns)).answers
    assert [*map(float, values)] == pytest.approx([p.from_knob(position) for p, position in turns])


def test_values_are_shown_and_typed(vst3):
    exchanges = {
        f"text {{time_ms}} {knob('echo', 'time_ms', 350)}": "350.0|",
        "text {high_cut_hz} 1": "20000|",
        "text {feedback} 0.5": "0.000|",
        "text {note} 1": "1/1d|",
        "text {bypass} 1": "on|",
        "parse {time_ms} 123.4": "123.4",
        "parse {low_cut_hz} 80 hz": "80",
        "parse {feedback} 7": "0.99",
        "parse {transition} Crossfade": "1",
        "parse {time_ms} 0.5 s": "",
        "parse {mix} nan": "",
        "parse {note} 1/7": "",
    }
    assert vst3("echo", *exchanges).answers == list(exchanges.values())


def test_automation_lands_on_its_frame(vst3):
    timeline = {0: {"time_ms": 30}, 777: {"mix": 0.8}, 5001: {"time_ms": 41.5, "feedback": 0.7}}
    timeline |= {12000: {"mix": 0.1}, len(X) - 1: {"bypass": True}}
    commands = [point for n, change in timeline.items() for point in points("echo", n, **change)]
    y = vst3("echo", START, *commands, "point 12345 0 1", PLAY, x=X).stereo
    effect, expected = library("echo", RATE), []
    for part, change in zip(np.split(X, list(timeline)[1:]), timeline.values(), strict=True):
        effect.update(**change)
        expected.append(effect.process(part))
    assert_same(y, np.concatenate(expected))


def test_changes_arrive_in_a_block_without_audio(vst3):
    y = vst3("echo", START, *points("echo", time_ms=9), "process 0", PLAY, x=X).stereo
    assert_same(y, library("echo", RATE, time_ms=9).process(X))


def test_a_late_word_to_the_controller_does_not_undo_automation(vst3):
    commands = [START, *points("chorus", mix=1), "process 0", "show {mix} 0", PLAY]
    assert_same(vst3("chorus", *commands, x=X).stereo, library("chorus", RATE, mix=1).process(X))


def test_wild_positions_are_held_to_their_ranges(vst3):
    wild = ["point {mix} -5 nan", "point {shape} 0 inf", "point {depth_ms} 0 -3"]
    y = vst3("flanger", START, *wild, PLAY, x=X).stereo
    assert_same(y, library("flanger", RATE, shape="parabola", depth_ms=0).process(X))


@pytest.mark.parametrize(("follows", "host", "bpm"), [(0, 200, 90), (1, 200, 200), (1, 999, 300)])
def test_the_hosts_tempo_is_followed_on_request(vst3, follows, host, bpm):
    commands = [*points("echo", note="1/8", bpm=90), f"point {{host_tempo}} 0 {follows}"]
    run = vst3("echo", START, f"tempo {host}", *commands, PLAY, "tail", x=X)
    effect = library("echo", RATE, note="1/8", bpm=bpm)
    assert_same(run.stereo, effect.process(X))
    assert int(run.answers[-1]) == effect.tail_frames


def test_the_tail_covers_the_sound(vst3):
    x = np.zeros_like(X)
    x[0] = 1
    run = vst3("echo", START, *points("echo", time_ms=10, feedback=0.6, mix=1), PLAY, "tail", x=x)
    assert np.flatnonzero(run.stereo[:, 0] > 2**-16)[-1] == int(run.answers[-1])


@pytest.mark.parametrize("place", [[], ["in-place"]])
def test_a_mono_input_feeds_a_stereo_output(vst3, place):
    y = vst3("chorus", "speakers 1 2", *place, START, PLAY, x=X[:, 0]).stereo
    assert_same(y, library("chorus", RATE).process(X[:, [0, 0]]))


def test_other_layouts_and_absurd_rates_are_refused(vst3):
    commands = ["speakers 2 1", "speakers 6 6", "speakers 0 2", "start 0", "start nan"]
    run = vst3("chorus", *commands, "process 0", START, PLAY, x=X)
    assert run.answers == [REFUSED] * len(commands) + [OK] * 3
    assert_same(run.stereo, library("chorus", RATE).process(X))


def test_the_tail_rings_on_without_an_input(vst3):
    y = vst3("echo", START, PLAY, "unplug", PLAY, x=X).stereo
    assert_same(y, library("echo", RATE).process(np.concatenate([X, 0 * X])))


@pytest.mark.parametrize(
    ("restart", "rate"), [(["processing 0", "processing 1"], RATE), (["start 96000"], 96000)]
)
def test_a_restart_forgets_the_sound_and_keeps_the_settings(vst3, restart, rate):
    commands = [START, *points("echo", time_ms=70), PLAY, *restart, PLAY]
    y = vst3("echo", *commands, x=np.concatenate([X, X])).stereo[len(X) :]
    assert_same(y, library("echo", rate, time_ms=70).process(X))


def test_the_state_is_ids_and_values(vst3, tmp_path):
    path = tmp_path / "state"
    commands = [START, *points("vibrato", depth_ms=2.7), "process 0", "show {shape} 1"]
    vst3("vibrato", *commands, f"save {path}")
    later = {"rate_note": 0, "bpm": 120, "host_tempo": 0}
    later |= dict.fromkeys(["cut_tail", "wet_gain_db", "output_gain_db"], 0)
    assert path.read_bytes() == state(
        time_ms=1, depth_ms=2.7, rate_hz=5.5, shape=3, spread=0, mix=1, bypass=0, **later
    )


@pytest.mark.parametrize("load", ["load", "load-controller"])
def test_a_state_with_other_parameters_loads_while_playing(vst3, tmp_path, load):
    (path := tmp_path / "state").write_bytes(state(mix=0.25, added_later=3, feedback=5))
    commands = [START, *points("chorus", voices=8), "process 0", f"{load} {path}", "shown {mix}"]
    run = vst3("chorus", *commands, PLAY, x=X)
    assert run.answers[-3:-1] == [OK, "0.25"]
    assert_same(run.stereo, library("chorus", RATE, mix=0.25, feedback=0.99).process(X))


@pytest.mark.parametrize(
    "content",
    [b"", b"RIFF" + state(mix=1)[4:], state(mix=1, voices=2)[:-1], state(version=2, mix=1)],
    ids=["empty", "foreign", "cut short", "newer"],
)
def test_a_bad_state_changes_nothing(vst3, tmp_path, content):
    (path := tmp_path / "state").write_bytes(content)
    answers = vst3("chorus", "show {mix} 0.125", f"load {path}", "shown {mix}").answers
    assert answers == [OK, REFUSED, "0.125"]
