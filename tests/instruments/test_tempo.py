"""A chain follows a MIDI file's tempo."""

import numpy as np
import pytest
import soundfile
from mido import MetaMessage, bpm2tempo

import fdfaudio as fdf
from fdfaudio.instruments import Pluck, Score
from support import invoke
from support.midi_notes import off, on, save

RATE = 16_000
BLIP = {"release_s": 0.01, "noise": 0}
ECHO = {"note": "1/8d", "feedback": 0, "mix": 1}


def song(path, first, second):
    """A short note, a change of tempo after two beats, and a note four beats later."""
    tempos = [MetaMessage("set_tempo", tempo=bpm2tempo(first))]
    tempos += [MetaMessage("set_tempo", tempo=bpm2tempo(second), time=960)]
    return save(path, tempos, [on(81), off(81, time=10), on(81, time=2870), off(81, time=10)])


def lags(y, first, second):
    """The seconds from each note to its repeat."""
    later = 2 * 60 / first + 4 * 60 / second
    parts = y[: round(later * RATE)], y[round(later * RATE) :]
    return [np.argmax(abs(part) > abs(part).max() / 10) / RATE for part in parts]


@pytest.mark.parametrize(
    ("tempos", "given", "heard"),
    [
        ((90, 140), {}, (90, 140)),
        ((90, 140), {"bpm": 100}, (100, 100)),
        ((30, 80), {}, (60, 80)),
        ((90, 70), {"bpm": 120}, (120, 120)),
    ],
)
def test_an_echo_follows_the_file_unless_it_has_a_tempo(tempos, given, heard, tmp_path):
    chain = fdf.Chain(Pluck(RATE, **BLIP), fdf.Echo(RATE, **ECHO, **given))
    y = Score.from_midi(song(tmp_path / "a.mid", *tempos)).render(chain)
    assert lags(y, *tempos) == pytest.approx([45 / bpm for bpm in heard], abs=0.001)
    assert chain.bpm == given.get("bpm", 120)
    assert np.array_equal(Score.from_midi(tmp_path / "a.mid").render(chain), y)


def test_the_tempo_changes_on_its_frame_whatever_the_block(tmp_path, monkeypatch):
    tempos = [MetaMessage("set_tempo", tempo=400_000, time=333)]
    score = Score.from_midi(save(tmp_path / "a.mid", tempos, [on(57), off(57, time=1920)]))
    chain = fdf.Chain(Pluck(RATE), fdf.Echo(RATE, note="1/16"))
    usual = score.render(chain, 0.1)
    monkeypatch.setattr("fdfaudio.instruments.scores.score._BLOCK", 37)
    assert np.array_equal(score.render(chain, 0.1), usual)

    chain.reset()
    chain.send(on(57))
    before = chain.process(round(333 / 960 * RATE))
    chain.bpm = 150
    by_hand = np.concatenate([before, chain.process(RATE)])
    assert np.allclose(usual[: len(by_hand)], by_hand, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("before", "after", "heard"),
    [([], [], (70, 50)), (["--bpm", 120], [], (120, 120)), ([], ["--bpm", 120], (120, 120))],
)
def test_synth_follows_the_file_unless_a_tempo_is_typed(before, after, heard, tmp_path):
    flags = ["--midi", song(tmp_path / "a.mid", 70, 50), "--sample-rate", RATE, *before]
    members = "pluck --release 10ms --noise 0 + echo --time 1/8d --feedback 0 --mix 1"
    assert not invoke(
        "synth", "chain", tmp_path / "a.wav", *flags, *members.split(), *after
    ).exit_code
    y = soundfile.read(tmp_path / "a.wav")[0][:, 0]
    assert lags(y, 70, 50) == pytest.approx([45 / bpm for bpm in heard], abs=0.001)


def test_a_saved_chain_follows_the_file_too(tmp_path):
    preset, path = tmp_path / "a.toml", song(tmp_path / "a.mid", 70, 50)
    fdf.save_preset(fdf.Chain(Pluck(RATE, **BLIP), fdf.Echo(RATE, **ECHO)), preset)
    flags = ["--midi", path, "--sample-rate", RATE, "--channels", 1, "--preset", preset]
    invoke("synth", "chain", tmp_path / "a.wav", *flags)
    loaded = Score.from_midi(path).render(fdf.load_preset(preset, RATE))
    for y in (loaded, soundfile.read(tmp_path / "a.wav")[0]):
        assert lags(y, 70, 50) == pytest.approx([45 / 70, 45 / 50], abs=0.001)


SHORT_ECHO = """
import fdfaudio as fdf
class Short(fdf.Effect):
    time_ms = fdf.Synced("The delay.", 100.0, 1, 450)
    line = fdf.parts.Line(max_ms=450)
    def tick(self, x):
        self.line.write(x)
        return self.line.read(self.time_ms * self.sample_rate / 1000)
"""


@pytest.mark.slow
def test_a_note_value_that_does_not_fit_the_files_tempo_is_refused(tmp_path):
    (source := tmp_path / "short.py").write_text(SHORT_ECHO)
    flags = ["--midi", song(tmp_path / "a.mid", 150, 60), "--sample-rate", RATE]
    members = ["pluck", "--release", "10ms", "+", source, "--time", "1/8"]
    result = invoke("synth", "chain", tmp_path / "a.wav", *flags, *members)
    assert result.exit_code == 1 and "1/8 at 60 BPM" in result.stderr
    assert not (tmp_path / "a.wav").exists()
