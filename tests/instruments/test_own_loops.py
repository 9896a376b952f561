"""Writing between samples, and tuning a loop of your own."""

import pickle

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio import parts
from fdfaudio.instruments import Instrument, Pluck, cents, decay_times, pitch
from support.signals import RATE

FILTERS = [pytest.param(name, marks=pytest.mark.slow) for name in ("hinf16", "hinf32")]


class Junction(Instrument):
    """An impulse is added at a moving point, and comes out of the line's far end."""

    line = parts.Line(max_samples=100)

    def tick(self, note):
        self.line.write(0.0)
        if note.age % 211 == 0:
            self.line.add(note.age / 211 * 0.37, 1.0)
        return self.line.read(100)


@pytest.mark.parametrize("filter", FILTERS)
def test_a_line_adds_with_the_taps_that_it_reads_with(filter):
    y = Junction(RATE, filter=filter, volume=1).render(440, 211 * 150 / RATE).reshape(150, 211)
    for n, heard in enumerate(y):
        skip, taps = fdf.resolve_filter(filter).taps_at(n * 0.37)
        expected = np.zeros(211)
        expected[100 - skip - np.arange(len(taps))] = taps
        assert heard == pytest.approx(expected, abs=1e-6)


SETTINGS = {"lowpass": (), "highpass": (), "bandpass": (), "notch": (), "allpass": ()}
SETTINGS |= dict.fromkeys(("peak", "low_shelf", "high_shelf"), (7.0,))
LINEAR = [(parts.Biquad, n, f"{n}_response", (900.0, *more, 2.0)) for n, more in SETTINGS.items()]
LINEAR += [(parts.OnePole, n, f"{n}_response", (900.0,)) for n in ("lowpass", "highpass")]
LINEAR += [(parts.DCBlocker, "tick", "response", ()), (parts.Saturator, "tick", "response", ())]
LINEAR += [(parts.Thiran, "tick", "response", (0.7,))]


@pytest.mark.parametrize(("kind", "method", "response", "settings"), LINEAR)
def test_a_part_tells_what_it_does_to_a_tone(kind, method, response, settings):
    part = kind()
    part.sample_rate = 8000.0
    for name, value in vars(kind).items():
        if isinstance(value, parts.State):
            setattr(part, name, value.initial.item())
    y = [getattr(part, method)(1e-6 * (n == 0), *settings) / 1e-6 for n in range(4000)]
    for hz in (100, 700, 3000):
        delay, gain = getattr(part, response)(hz, *settings)
        assert np.fft.rfft(y)[hz // 2] == pytest.approx(
            gain * np.exp(-2j * np.pi * hz / 8000 * delay), abs=1e-6
        )


class Loop(Instrument):
    sign = fdf.Number("Of the reflection.", 1.0, -1, 1)
    line = parts.Line(max_ms=50)
    smear = parts.Allpass(max_samples=8)
    damping = parts.OnePole()
    delay = parts.State(0.0)
    gain = parts.State(0.0)

    def retune(self, note):
        hz = note.frequency_hz
        damping, smear = (
            self.damping.lowpass_response(hz, 9 * hz),
            self.smear.response(hz, 2.6, 0.3),
        )
        self.delay, gain = self.line.tune(hz, damping, smear, (0, self.sign))
        self.gain = gain * self.sign * 0.001 ** (1 / (hz * 0.2 * (2 if self.sign < 0 else 1)))

    def tick(self, note):
        y = self.damping.lowpass(self.line.read(self.delay), 9 * note.frequency_hz)
        y = self.gain * self.smear.tick(y, 2.6, 0.3)
        self.line.write(y + (note.age == 0))
        return y


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_linear_loop_is_tuned_in_one_call(sign, filter):
    loop = Loop(RATE, filter=filter, sign=sign)
    for hz in (440, 1000):
        y = loop.render(hz, 0.3)
        assert abs(cents(pitch(y, RATE, hz), hz)) < 0.3
        assert decay_times(y, RATE, hz, 1)[0] == pytest.approx(0.2, rel=0.03)


class Sharp(Instrument):
    """Further out of tune the higher it plays, and silent above 500 Hz."""

    compass_hz = (300.0, 480.0)
    oscillator = parts.LFO()

    def tick(self, note):
        hz = note.frequency_hz
        return self.oscillator.sine(hz * (1 + hz / 20_000)) * (hz < 500)


@pytest.mark.slow
def test_calibration_tunes_by_playing_and_is_kept():
    sharp = Sharp(8000)
    assert cents(pitch(sharp.render(400, 0.3), 8000, 400), 400) > 30
    table = sharp.calibrate(0.2)
    kept = type("Kept", (Sharp,), {"calibration": table})
    for tuned in (sharp, pickle.loads(pickle.dumps(sharp)), kept(8000)):
        assert abs(cents(pitch(tuned.render(400, 0.3), 8000, 400), 400)) < 0.15


@pytest.mark.slow
def test_what_cannot_be_calibrated():
    wide = type("Wide", (Sharp,), {"compass_hz": (450.0, 540.0)})(8000)
    with pytest.raises(ValueError, match="Wide cannot be calibrated at C5"):
        wide.calibrate(0.2)
    assert not wide.calibration
    with pytest.raises(TypeError, match="tunes itself"):
        Pluck(RATE).calibrate()
