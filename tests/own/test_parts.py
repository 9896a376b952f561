"""Each part against its formula. One class plays them all, so that there is one compilation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import fdfaudio as fdf
from fdfaudio import parts

RATE, FRAMES, HZ, Q, DB = 48_000, 6000, 1234.0, 2.0, 9.0
X = np.random.default_rng(0).uniform(-1, 1, FRAMES)
N = np.arange(FRAMES)
BIQUADS = ["lowpass", "highpass", "bandpass", "notch", "allpass", "peak", "low_shelf", "high_shelf"]
SHAPES = ["sine", "triangle", "saw", "square"]
OTHERS = [
    "one_pole",
    "one_pole_high",
    "dc",
    "schroeder",
    "thiran",
    "noise",
    "stream",
    "follower",
    "adsr",
    "saturator",
]
NAMES = [*BIQUADS, *SHAPES, *OTHERS, "before", "after", "beyond", "below", "own"]


class Mean(parts.Part):
    """A part of one's own, with parts of its own."""

    def __init__(self, delay):
        self.delay, self.line = delay, parts.Line(max_samples=delay)

    def tick(self, x):
        self.line.write(x)
        return (x + self.line.read(self.delay)) / 2


class Bench(fdf.Effect):
    heard = fdf.Choice("Which.", NAMES[0], NAMES)
    biquads = [parts.Biquad()] * 8
    lfos = [parts.LFO(0.1)] * 4
    poles = [parts.OnePole()] * 2
    noises = [parts.Noise(3)] * 2
    dc, thiran, follower = parts.DCBlocker(50), parts.Thiran(), parts.EnvelopeFollower()
    schroeder, line = parts.Allpass(max_ms=1), parts.Line(1, max_samples=2)
    adsr, saturator, means = parts.ADSR(), parts.Saturator(), (Mean(3), Mean(10))
    age = parts.State(0)

    def tick(self, x):
        b, lfo = self.biquads, self.lfos
        before = self.line.read(20.25)
        self.line.write(x)
        self.age += 1
        mean = x
        for each in self.means:
            mean = each.tick(mean)
        return (
            *(b[0].lowpass(x, HZ, Q), b[1].highpass(x, HZ, Q), b[2].bandpass(x, HZ, q=Q)),
            *(b[3].notch(x, HZ, Q), b[4].allpass(x, HZ, Q), b[5].peak(x, HZ, DB, Q)),
            *(b[6].low_shelf(x, HZ, DB, Q), b[7].high_shelf(x, HZ, DB, Q)),
            *(lfo[0].sine(37.1), lfo[1].triangle(37.1), lfo[2].saw(37.1), lfo[3].square(37.1)),
            *(self.poles[0].lowpass(x, HZ), self.poles[1].highpass(x, HZ), self.dc.tick(x)),
            *(self.schroeder.tick(x, 30, 0.6), self.thiran.tick(x, 0.7)),
            *(self.noises[0].tick(), self.noises[1].tick(1), self.follower.tick(x, 2, 20)),
            self.adsr.tick(self.age <= 3000, 0.01, 0.02, 0.25, 0.04),
            self.saturator.tick(x),
            *(before, self.line.read(20.25), self.line.read(1e9), self.line.read(-5), mean),
        )[self.heard]


def played(name, x=X):
    return Bench(RATE, heard=name).process(x)


def late(frames):
    return np.pad(X, (frames, 0))[:FRAMES]


@pytest.mark.parametrize("name", BIQUADS)
def test_a_biquad_is_its_analog_prototype_through_the_bilinear_transform(name):
    a, usual = 10 ** (DB / 40), [1, 1 / Q, 1]
    shelf = [1, np.sqrt(a) / Q, a]
    prototype = {
        "lowpass": ([1], usual),
        "highpass": ([1, 0, 0], usual),
        "bandpass": ([1 / Q, 0], usual),
        "notch": ([1, 0, 1], usual),
        "allpass": ([1, -1 / Q, 1], usual),
        "peak": ([1, a / Q, 1], [1, 1 / a / Q, 1]),
        "low_shelf": (np.multiply(a, shelf), shelf[::-1]),
        "high_shelf": (np.multiply(a, shelf[::-1]), shelf),
    }[name]
    digital = signal.bilinear(*prototype, fs=0.5 / np.tan(np.pi * HZ / RATE))
    assert_allclose(played(name), signal.lfilter(*digital, X), atol=1e-11)


POLE, BLOCKED, THIRAN = np.exp(-2 * np.pi * HZ / RATE), 1 / (1 + 100 * np.pi / RATE), 0.3 / 1.7


@pytest.mark.parametrize(
    ("name", "b", "a"),
    [
        ("one_pole", [1 - POLE], [1, -POLE]),
        ("one_pole_high", [POLE, -POLE], [1, -POLE]),
        ("dc", np.multiply((1 + BLOCKED) / 2, [1, -1]), [1, -BLOCKED]),
        ("schroeder", [-0.6, *[0] * 29, 1], [1, *[0] * 29, -0.6]),
        ("thiran", [THIRAN, 1], [1, THIRAN]),
        ("own", np.convolve([1, 0, 0, 1], [1, *[0] * 9, 1]) / 4, [1]),
    ],
)
def test_a_filter_has_its_transfer_function(name, b, a):
    assert_allclose(played(name), signal.lfilter(b, a, X), atol=1e-12)


@pytest.mark.parametrize("name", SHAPES)
def test_an_lfo_has_its_shape_rate_and_phase(name):
    angle = 2 * np.pi * (0.1 + 37.1 * N / RATE)
    expected = {
        "sine": np.sin(angle),
        "triangle": signal.sawtooth(angle + np.pi / 2, 0.5),
        "saw": signal.sawtooth(angle + np.pi),
        "square": signal.square(angle),
    }[name]
    assert_allclose(played(name), expected, atol=1e-9)


def test_noise_is_white_and_its_streams_are_unrelated():
    a, b = played("noise"), played("stream")
    assert abs(a).max() <= 1 and a.std() == pytest.approx(3**-0.5, rel=0.03)
    assert abs(np.corrcoef([a[1:], a[:-1], b[1:]])[0, 1:]).max() < 0.04


def test_an_envelope_follower_has_its_two_time_constants():
    y = played("follower", -1.0 * (N < 2000))
    rise, fall = 1 - np.exp(-(N + 1) / 96), np.exp(-(N - 1999) / 960)
    assert_allclose(y, np.where(N < 2000, rise, fall), atol=1e-4)


def test_an_adsr_passes_through_its_corners():
    expected = np.interp(N + 1, [0, 480, 1440, 3000, 4920], [0, 1, 0.25, 0.25, 0])
    assert_allclose(played("adsr"), expected, atol=1e-3)


def test_the_saturator_is_the_mean_of_its_curve_and_aliases_less_than_the_curve():
    between = np.linspace(4 * late(1), 4 * X, 2001)[1::2]
    assert_allclose(
        played("saturator", 4 * X), np.mean(between / np.hypot(1, between), 0), atol=1e-5
    )
    tone = 4 * np.sin(2 * np.pi * 5000 * N / RATE)
    outputs = played("saturator", tone), tone / np.hypot(1, tone)
    ours, plain = (abs(np.fft.rfft(y[-4800:]))[300] for y in outputs)  # the ninth, at 3 kHz
    assert ours < plain / 10


def test_a_line_is_read_alike_before_and_after_its_write_and_is_clamped():
    expected = fdf.DelayLine(50, filter="hinf16").process(X, 20.25)
    assert_allclose(played("before"), expected, atol=1e-12)
    assert_allclose(played("after"), expected, atol=1e-12)
    assert_allclose(played("beyond"), late(50), atol=1e-12)
    assert_allclose(played("below"), X, atol=1e-12)
