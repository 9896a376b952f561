"""A tail is heard whole, one that has ended stays ended, and one that grows fails its file."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio import parts
from fdfaudio.core.runaway import refuse_a_runaway

pytestmark = pytest.mark.slow
RATE = 8000
X = np.random.default_rng(0).uniform(-0.5, 0.5, RATE // 2).astype(np.float32)


class Loop(fdf.Effect):
    time_s = fdf.Number("Of the loop.", 0.1, 0, 70)
    feedback = fdf.Number("The gain of the loop.", 0.0, 0, 2)
    clip = fdf.Number("The most that goes round.", 1e6, 0, 1e6)
    gain = fdf.Number("Of the output.", 1.0, 0, 1000)
    line = parts.Line(max_ms=70_000)

    def tick(self, x):
        y = self.line.at(round(self.time_s * self.sample_rate))
        self.line.write(min(max(x + self.feedback * y, -self.clip), self.clip))
        return self.gain * (x + y)


class Memory(fdf.Effect):
    """An echo from an array, reversed slices, or one sample that waits for a counter."""

    use = fdf.Choice("Which.", "echo", ["echo", "reverse", "counter", "none"])
    array = parts.State(np.zeros(6 * RATE))
    count, held = parts.State(0), parts.State(0.0)

    def tick(self, x):
        k, y = self.count % (6 * RATE), x
        self.count += 1
        if self.use < 2:
            y += self.array[6 * RATE - 1 - k if self.use else k]
            self.array[6 * RATE - 1 - k if self.use else k] = 0
            self.array[k] = x
        elif self.use == 2:
            self.held = max(self.held, x)
            if self.count == 80 * RATE:
                y, self.held = self.held, 0.0
        return y


class Swept(fdf.Effect):
    line, lfo = parts.Line(max_ms=1000), parts.LFO()

    def tick(self, x):
        self.line.write(x)
        return self.line.at(round(self.sample_rate * (0.5 + 0.4 * self.lfo.sine(0.05))))


class String(fdf.instruments.Instrument):
    rest_s = fdf.Number("Before it sounds.", 0.0, 0, 10)
    time_s = fdf.Number("Of the loop.", 3.0, 0, 3)
    feedback = fdf.Number("The gain of the loop.", 0.0, 0, 2)
    line = parts.Line(max_ms=3000)

    def tick(self, note):
        y = self.line.at(round(self.time_s * self.sample_rate))
        x = 1.0 if 0 <= note.age - self.rest_s * self.sample_rate < 100 else 0.0
        self.line.write(x + self.feedback * y)
        return x + y


@pytest.fixture
def rendered(tmp_path):
    def render(make, x=X, **options):
        soundfile.write(tmp_path / "in.wav", x, RATE, "FLOAT")
        try:
            fdf.files.process(tmp_path / "in.wav", tmp_path / "out.wav", make, **options)
        except fdf.FdfError:
            assert not (tmp_path / "out.wav").exists()
            raise
        return soundfile.read(tmp_path / "out.wav", dtype="float32")[0]

    return render


@pytest.mark.parametrize(
    ("kind", "settings", "seconds"),
    [
        (Memory, {"use": "echo"}, 6),
        (Memory, {"use": "reverse"}, 6),
        (Memory, {"use": "counter"}, 80),
        (Memory, {"use": "none"}, 0),
        (Loop, {"time_s": 70}, 70),
        (Loop, {"time_s": 5, "feedback": 0.5}, 85),  # 17 repeats of 6 dB
        (Loop, {"time_s": 2, "gain": 1000}, 2),
    ],
)
def test_a_tail_lasts_as_long_as_the_memory_sounds(kind, settings, seconds):
    assert kind(RATE, **settings).tail_frames == pytest.approx(seconds * RATE, abs=20)


def test_a_chain_on_a_file_keeps_both_echoes(rendered):
    y = rendered(lambda *form: fdf.Chain(Memory(*form), Loop(*form, time_s=70)))
    assert_array_equal(y[76 * RATE :], X)


def test_a_swept_delay_is_whole_wherever_the_file_ends(rendered):
    x = np.tile(X, 8)  # it ends where the delay is longest
    whole = Swept(RATE).process(np.pad(x, (0, 2 * RATE)))
    assert_array_equal(np.trim_zeros(rendered(Swept, x)), np.trim_zeros(whole))


def test_a_voice_outlasts_its_silences():
    assert abs(String(RATE, rest_s=9, volume=1).render(440, 13)[12 * RATE + 50]) == 1
    string = String(RATE, release_s=10, volume=1)
    string.note_on(440), string.process(200), string.note_off()
    assert string.process(4 * RATE)[3 * RATE - 150] == pytest.approx(1000**-0.3, rel=0.05)


@pytest.mark.filterwarnings("ignore:.* was silenced")
@pytest.mark.parametrize(
    ("feedback", "level", "tail"),
    [(1.02, 1, "keep"), (1.005, 1, "keep"), (1.0002, 1, "keep"), (1.005, 1e-3, "cut")],
)
def test_a_loop_that_grows_fails_its_file(rendered, feedback, level, tail):
    with pytest.raises(fdf.FdfError, match=r"Loop (runs away|.* blew up)"):
        rendered(lambda *form: Loop(*form, feedback=feedback), level * X, tail=tail)


@pytest.mark.parametrize(
    "settings", [{"gain": 10}, {"feedback": 0.99}, {"feedback": 1}, {"feedback": 1.5, "clip": 8}]
)
def test_one_that_is_only_loud_is_played(rendered, settings):
    x = np.tile(X[:800], 500 if settings.get("feedback") == 0.99 else 20)  # on the resonances
    y = rendered(lambda *form: Loop(*form, **settings), x, tail="cut")
    assert abs(y).max() > 4
    assert_allclose(y, Loop(RATE, **settings).process(x))


def test_a_voice_that_grows_is_found():
    for feedback in (1.0, 1.005):
        string = String(RATE, time_s=0.01, feedback=feedback)
        string.render(440, 3)
        assert not string.fault
        if feedback == 1:
            refuse_a_runaway(string)
    with pytest.raises(fdf.FdfError, match="String runs away"):
        refuse_a_runaway(string)


@pytest.mark.parametrize("kind", ["Tape", "BBD"])
def test_a_runaway_that_a_bypass_has_ended_does_not_return(kind):
    effect, silence = getattr(fdf, kind)(RATE, feedback=1.1, hiss=0), np.zeros(32 * RATE, "f4")
    effect.process(X)
    effect.bypass = True
    y = effect.process(silence)
    assert abs(y[28 * RATE :]).max() > 0.01 and not y[-RATE // 2 :].any()
    effect.bypass = False
    assert not effect.process(silence[:RATE]).any()
    assert abs(effect.process(np.pad(X, (0, RATE)))[len(X) + 400 :]).max() > 0.01


def test_a_bypass_takes_nothing_from_a_memory_that_was_silent():
    effect = Memory(RATE, use="counter")
    effect.process(X)
    effect.bypass = True
    effect.process(np.zeros(40 * RATE, "f4"))
    effect.bypass = False
    assert effect.process(np.zeros(40 * RATE, "f4")).max() == X.max()
