"""The instruments, played from MIDI."""

import pytest

from fdfaudio.instruments import INSTRUMENTS
from support import missing, require
from support.plugin_hosts import VALGRIND, Vst3Host, assert_same, library, performed, points

pytestmark = pytest.mark.slow
RATE, FRAMES = 48000, 24000
NOTES = [(0, [0x90, 57, 100]), (3001, [0x91, 64, 40]), (9000, [0x80, 57, 0])]


@pytest.fixture
def vst3(vst3_program, all_bundles, tmp_path):
    return Vst3Host(vst3_program, all_bundles, tmp_path)


def assert_sounds_alike(y, expected):
    """A bow and a reed are not linear, and let a difference in the last bit grow."""
    assert abs(expected).max() > 0.02
    assert abs(y - expected).max() < 1e-3


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_pedalboard_plays_notes_the_wheel_and_the_pedal(load_vst3, all_bundles, name):
    # This host moves controllers to the start of their block.
    timeline = sorted([*NOTES, (6144, [0xE0, 0, 96]), (7168, [0xB0, 64, 127])])
    timeline += [(15360, [0xB0, 64, 0]), (16384, [0xB1, 7, 50]), (17408, [0xD1, 90])]
    plugin = load_vst3(all_bundles, name, brightness=0.8)
    assert plugin.is_instrument
    messages = [(bytes(data), (frame + 0.25) / RATE) for frame, data in timeline]
    y = plugin(messages, FRAMES / RATE, RATE, buffer_size=512).T
    assert_sounds_alike(y, performed(library(name, RATE, brightness=0.8), timeline, FRAMES))


def test_dawdreamer_plays_a_note_in_tune(all_bundles):
    try:
        import dawdreamer
    except ImportError:
        missing("dawdreamer")
    from fdfaudio.instruments import cents, pitch

    engine = dawdreamer.RenderEngine(RATE, 256)
    pluck = engine.make_plugin_processor("pluck", str(all_bundles / "vst3/fdfaudio-pluck.vst3"))
    pluck.add_midi_note(69, 100, 0.1, 0.9)
    engine.load_graph([(pluck, [])])
    engine.render(1.0)
    y = engine.get_audio()[0]
    assert not y[:4700].any()
    assert abs(cents(pitch(y[4800:], RATE, 440), 440)) < 0.1


def test_a_vst3_session_in_mono_under_valgrind(vst3):
    require("valgrind")
    notes = [f"note {n} {data[0] & 15} {data[1]} {data[2] / 127}" for n, data in NOTES]
    commands = [
        "speakers 0 1",
        f"start {RATE}",
        *notes,
        "note 5 0 999 1",
        "controller 1 129 4000 1",
    ]
    run = vst3("pluck", *commands, *points("pluck", decay_s=1), "process 9500", wrapper=VALGRIND)
    assert "ERROR SUMMARY: 0 errors" in run.log, run.log
    timeline = sorted([*NOTES, (4000, [0xE1, 127, 127])])
    assert_same(run.samples, performed(library("pluck", RATE, 1, decay_s=1), timeline, 9500))


def test_no_controller_shares_an_id_with_a_parameter(vst3):
    rows = vst3("bowed", *(f"parameter {n}" for n in range(600))).answers
    ids = [row.rsplit("|", 4)[1] for row in rows if row]
    assert len(ids) == len(set(ids)) > 16 * 16
