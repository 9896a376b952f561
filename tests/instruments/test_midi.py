"""MIDI messages, MIDI files and the command that renders them."""

import io

import mido
import numpy as np
import pytest
import soundfile
from mido import Message, MetaMessage

from fdfaudio.instruments import INSTRUMENTS, Pluck, Score, cents, frequency, pitch
from signals import RATE, spectrum
from support import invoke, run


def on(note, velocity=100, **fields):
    return Message("note_on", note=note, velocity=velocity, **fields)


def off(note, **fields):
    return Message("note_off", note=note, **fields)


def control(number, value, **fields):
    return Message("control_change", control=number, value=value, **fields)


def wheel(value, **fields):
    return Message("pitchwheel", pitch=value, **fields)


def after(*messages):
    """What still sounds a while after these messages."""
    keyboard = Pluck(RATE, 2, release_s=0.02, decay_s=30)
    for message in messages:
        keyboard.send(message)
        keyboard.process(64)
    return keyboard.process(RATE // 2)[RATE // 5 :]


def save(path, *tracks, **header):
    mido.MidiFile(tracks=[*map(mido.MidiTrack, tracks)], **header).save(path)
    return path


@pytest.mark.parametrize(
    ("messages", "sounds"),
    [
        ([on(69)], True),
        ([on(69), off(69)], False),
        ([on(69), on(69, velocity=0)], False),
        ([on(69), on(69), off(69)], True),
        ([on(69), on(69), off(69), off(69)], False),
        ([off(69), on(69), off(69)], False),
        ([on(69), control(66, 127), off(69)], True),
        ([on(69), control(66, 127), off(69), control(66, 0)], False),
        ([control(66, 127), on(69), control(66, 100), off(69)], False),
        ([on(69), off(70), off(69, channel=1), Message("clock"), MetaMessage("marker")], True),
        ([control(64, 127), on(69), off(69)], True),
        ([on(69), control(64, 64), off(69)], True),
        ([on(69), control(64, 127), off(69), control(64, 63)], False),
        ([on(69), control(64, 127), control(64, 0)], True),
        ([control(64, 127, channel=1), on(69), off(69)], False),
        ([on(69), control(123, 0)], False),
        ([on(69), control(64, 127), control(123, 0)], True),
        ([on(69), control(64, 127), control(120, 0)], False),
        ([on(69), control(64, 127), off(69), control(121, 0)], False),
        ([control(7, 0), on(69)], False),
    ],
)
def test_keys_and_the_pedal(messages, sounds):
    assert after(*messages).any() == sounds


BEND_RANGE = [control(101, 0), control(100, 0), control(6, 12)]


@pytest.mark.parametrize(
    ("messages", "semitones"),
    [
        ([on(69), wheel(8191)], 2),
        ([wheel(-4096), on(69)], -1),
        ([on(69), wheel(8191, channel=1)], 0),
        ([on(69), control(64, 127), off(69), wheel(-8192)], -2),
        ([on(69), wheel(8191), control(121, 0)], 0),
        ([*BEND_RANGE, on(69), wheel(-2048)], -3),
        ([*BEND_RANGE, control(38, 50), on(69), wheel(-2048)], -3.125),
        ([*BEND_RANGE, control(99, 1), control(6, 1), on(69), wheel(-2048)], -3),
    ],
)
def test_pitch_bend(messages, semitones):
    assert cents(pitch(after(*messages), RATE, 440), 440) == pytest.approx(
        100 * semitones, abs=0.01
    )


def test_a_bend_stops_at_the_end_of_the_range():
    assert pitch(after(on(111), wheel(8191)), RATE, 5000) == pytest.approx(5000)


def test_velocity_expression_and_pan():
    plain = after(on(60, 127)).std(axis=0)
    assert after(on(60, 64)).std(axis=0) / plain == pytest.approx(0.25, rel=0.1)
    assert after(control(11, 64), on(60, 127)).std(axis=0) / plain == pytest.approx(0.254, rel=0.01)
    assert after(control(10, 0), on(60, 127)).std(axis=0) / plain == pytest.approx([2**0.5, 0])


@pytest.mark.parametrize(("note", "octaves"), [(0, 2), (15, 1), (16, 0), (111, 0), (127, -2)])
def test_a_key_out_of_range_moves_by_octaves(note, octaves):
    keyboard, hz = Pluck(RATE), frequency(note + 12 * octaves)
    assert keyboard.send(on(note)) == octaves
    assert pitch(keyboard.process(2 * RATE), RATE, hz) == pytest.approx(hz)


def onsets(y):
    return np.flatnonzero(np.diff(np.convolve(y != 0, np.ones(100)) > 0, prepend=0) > 0).tolist()


def test_notes_fall_on_their_frames_through_changes_of_tempo(tmp_path):
    tempo = [
        MetaMessage("set_tempo", tempo=1_000_000),
        MetaMessage("set_tempo", tempo=250_000, time=480),
    ]
    notes = [on(69), off(69, time=10), on(69, time=230), off(69, time=10), on(69, time=711)]
    score = Score.from_midi(save(tmp_path / "a.mid", tempo, notes))
    assert onsets(score.render(Pluck(RATE, release_s=0.01))) == [0, RATE // 2, 60_000 + 25]


def test_a_file_in_time_code(tmp_path):
    path = save(
        tmp_path / "a.mid", [on(69, time=500), off(69, time=100)], ticks_per_beat=-25 * 256 + 40
    )
    assert onsets(Score.from_midi(path).render(Pluck(RATE))) == [RATE // 2]


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_synth_renders_a_note(name, tmp_path):
    path = tmp_path / "a.wav"
    assert invoke("synth", name, path, "--note", "A4", "--seconds", "1").exit_code == 0
    y, rate = soundfile.read(path)
    assert (y.shape, rate, soundfile.info(path).subtype) == ((RATE,), RATE, "PCM_24")
    assert abs(cents(pitch(y, rate, 440), 440)) < 1
    assert y[-1] == 0


def test_synth_renders_tunes_chords_and_rests(tmp_path):
    notes = [
        "--note",
        "c4, 300 Hz rest",
        "-n",
        "E4 + 0.5kHz",
        "--seconds",
        "500ms",
        "--tail",
        "0.5",
    ]
    invoke(
        "synth", "pluck", tmp_path / "a.flac", *notes, "--release", "10ms", "--sample-rate", "48k"
    )
    first, second, rest, chord, tail = np.split(soundfile.read(tmp_path / "a.flac")[0], 5)
    assert pitch(first, RATE, 260) == pytest.approx(261.626, abs=0.001)
    assert pitch(second, RATE, 300) == pytest.approx(300, abs=0.001)
    assert not rest[4800:].any() and not tail[4800:].any()
    hz, level = spectrum(chord)
    assert min(level[abs(hz - note) < 1].max() for note in (329.6, 500)) > -6


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_synth_renders_a_midi_file_without_its_drums(name, tmp_path):
    chord = [on(60), on(64, channel=1), on(55, channel=9), off(60, time=960)]
    midi = save(tmp_path / "a.mid", chord)
    assert not invoke("synth", name, tmp_path / "a.wav", "--midi", midi, "--transpose", 2).exit_code
    y, _ = soundfile.read(tmp_path / "a.wav")
    assert y.shape == (1.3 * RATE, 2)
    assert abs(y[-1000:]).max() < 1e-4  # the note that has no end is released too
    hz, level = spectrum(y[:RATE, 0])
    assert [level[abs(hz - frequency(n)) < 1].max() > -20 for n in (62, 66, 57)] == [1, 1, 0]


def test_synth_lowers_the_level_rather_than_clip(tmp_path):
    path = tmp_path / "a.wav"
    result = invoke("synth", "pluck", path, "-n", "C3+E3+G3+C4+E4", "--volume", "1")
    assert "so that it does not clip" in result.stderr
    assert abs(soundfile.read(path)[0]).max() == pytest.approx(10 ** (-1 / 20), abs=1e-6)
    assert not invoke("synth", "pluck", path, "-n", "C3", "--normalize", "-f").stderr
    assert abs(soundfile.read(path)[0]).max() == pytest.approx(10 ** (-1 / 20), abs=1e-6)


def test_synth_writes_to_a_pipe():
    done = run("synth", "pluck", "-", "--note", "A4", text=False)
    assert soundfile.read(io.BytesIO(done.stdout))[0].shape == (2 * RATE,)


def test_synth_replaces_a_file_only_when_forced(tmp_path):
    (path := tmp_path / "a.wav").write_text("precious")
    assert invoke("synth", "pluck", path, "-n", "A4").exit_code == 1
    assert invoke("synth", "pluck", path, "-n", "A4 A9", "--force").exit_code == 1
    assert path.read_text() == "precious"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give either --note"),
        ("-n H4", "'H4' is not a note"),
        ("-n 261,6", "is unclear"),
        ("-n A4+", "'' is not a note"),
        ("-n C0", "from 20 to 5000 Hz"),
        ("-n A4 --decay 0", "from 0.1 to 60 s"),
        ("-n A4 --seconds -1", "seconds must be from 0"),
        ("-n A4 --velocity nan", "velocity"),
        ("-n A4 --transpose 1", "goes with --midi"),
        ("--midi good.mid --seconds 1", "go with --note"),
        ("--midi good.mid --transpose 100", "MIDI has C-1 to G9"),
        ("--midi absent.mid", "No such file"),
        ("--midi text.mid", "not a standard MIDI file"),
        ("--midi cut.mid", "is damaged"),
        ("--midi drums.mid", "has no notes"),
        ("--midi pieces.mid", "of type 2"),
        ("--midi timeless.mid", "ticks have no length"),
        ("--midi endless.mid", "the length of the music"),
    ],
)
def test_synth_explains_bad_input(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good = save(tmp_path / "good.mid", [on(69, time=480), off(69, time=480)])
    (tmp_path / "cut.mid").write_bytes(good.read_bytes()[:-6])
    (tmp_path / "text.mid").write_text("C4 E4 G4")
    save("drums.mid", [on(36, channel=9)])
    save("pieces.mid", [on(69)], type=2)
    save("timeless.mid", [on(69)], ticks_per_beat=0)
    save("endless.mid", [on(69, time=2**27)])
    result = invoke("synth", "pluck", "a.wav", *arguments.split())
    assert result.exit_code
    assert message in result.stderr
    assert all(path.suffix == ".mid" for path in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("note", "hz"),
    [("A4", 440), ("a0", 27.5), ("Bb3", 233.08), ("bb3", 233.08), ("A♯3", 233.08), ("B#3", 261.63),
     ("C-1", 8.18), ("1.5kHz", 1500), ("69", 69), (69, 440), (69.5, 452.89)],
)  # fmt: skip
def test_the_frequency_of_a_note(note, hz):
    assert frequency(note) == pytest.approx(hz, abs=0.005)
