from itertools import combinations

import numpy as np
import pytest
import soundfile
from scipy import signal

from fdfaudio import estimate_delay
from fdfaudio.alignment import NoMatchError, SyncWarning
from support import AUDIO, needs_audio
from support.alignment_scenes import Scene, tune

pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(0).standard_normal(24000)
BROADBAND = ["drum_cymbal_open", "loop_compus", "loop_safari", "orchestra", "speech-female"]


def shifted(x, delay):
    """The exact band-limited shift."""
    size = 2 * len(x)
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(size) * delay)
    return np.fft.irfft(np.fft.rfft(x, size) * turn, size)[: len(x)]


def noisy(x, snr_db, random):
    return x + random.standard_normal(len(x)) * x.std() * 10 ** (-snr_db / 20)


@pytest.fixture(scope="module")
def recordings():
    paths = sorted(p for p in (AUDIO / "recordings").iterdir() if p.suffix != ".txt")
    return {p.stem: soundfile.read(p, 2**16, always_2d=True)[0][:, 0] for p in paths}


@pytest.mark.parametrize("fraction", [0.1, 0.25, 0.5, 0.75])
def test_a_windowed_sinc_is_located_without_the_bias_of_a_parabola(fraction):
    def pulse(centre):
        t = np.arange(1024) - centre
        return np.sinc(t) * np.cos(np.pi / 64 * t.clip(-32, 32)) ** 2

    offset = estimate_delay(pulse(512), pulse(512 + fraction))
    assert offset.delay == pytest.approx(fraction, abs=1e-4)


@pytest.mark.parametrize("delay", [0, 0.5, -0.001, 10.25, -9000.7])
@pytest.mark.parametrize("gain", [1e-9, -30])
def test_delay_and_polarity_are_found_at_any_level(delay, gain):
    offset = estimate_delay(NOISE, gain * shifted(NOISE, delay) + 3 * gain)
    assert offset.delay == pytest.approx(delay, abs=1e-4)
    assert offset.inverted == (gain < 0)
    assert 0.9 < offset.confidence <= 1


@pytest.mark.parametrize(("first", "second"), [(0, 7), (63, 20), (30, 0)])
def test_an_impulse_may_sit_on_the_very_edge(first, second):
    impulses = np.eye(64)
    offset = estimate_delay(impulses[first], -impulses[second])
    assert offset[:2] == (pytest.approx(second - first, abs=1e-3), True)


def test_a_clip_is_found_in_a_long_recording_of_other_channels():
    long = np.random.default_rng(1).standard_normal(700_000)
    clip = shifted(long, 0.3)[100_000:680_000].astype(np.float32)
    assert estimate_delay(long, np.c_[clip, clip]).delay == pytest.approx(-99_999.7, abs=1e-3)


def test_channels_that_cancel_and_stray_nan_do_no_harm():
    late = shifted(NOISE, 3.3)
    late[5000] = np.nan
    assert estimate_delay(NOISE, np.c_[late, -late])[:2] == (pytest.approx(3.3, abs=1e-3), False)


def test_the_direct_sound_is_found_in_a_reverberant_room():
    room = np.random.default_rng(2).standard_normal(4000) * np.exp(-np.arange(4000) / 1000)
    room *= 2 / np.linalg.norm(room)
    room[:50], room[0] = 0, 1
    far = signal.fftconvolve(shifted(NOISE, 140.6), room)
    assert estimate_delay(NOISE, far).delay == pytest.approx(140.6, abs=0.05)


def test_max_delay_passes_over_a_louder_echo():
    x = 0.7 * shifted(NOISE, -20) + shifted(NOISE, 3000)
    assert estimate_delay(NOISE, x).delay == pytest.approx(3000, abs=0.05)
    assert estimate_delay(NOISE, x, max_delay=100).delay == pytest.approx(-20, abs=0.05)


@pytest.mark.parametrize(
    ("reference", "x", "reason"),
    [
        (NOISE[:12000], NOISE[12000:], "unrelated"),
        (np.sin(0.05 * np.arange(24000)), np.cos(0.05 * np.arange(24000)), "steady tone"),
        (NOISE[:2], NOISE[:3], "unrelated"),
        (NOISE, np.full(100, 0.25), "the recording is silent"),
        (np.empty((0, 2)), NOISE, "the reference is silent"),
    ],
)
def test_what_cannot_be_aligned_is_reported(reference, x, reason):
    with pytest.raises(NoMatchError, match=reason):
        estimate_delay(reference, x)


def test_drift_is_warned_of_and_the_delay_is_the_one_half_way():
    source, scene = tune(4), Scene(ppm=145, late=300)
    with pytest.warns(SyncWarning, match="drift by 145 ppm.*estimate_sync"):
        offset = estimate_delay(source, scene.take(source))
    assert offset.delay == pytest.approx(scene.delay_at(len(source) / 2), abs=0.01)


def test_with_no_least_confidence_there_is_always_an_answer():
    with pytest.warns(SyncWarning) as heard:
        assert estimate_delay(NOISE[:12000], NOISE[12000:], min_confidence=0).confidence < 0.5
    assert "known only to" in str(heard[0].message)


@pytest.mark.parametrize("late", [482, -500, 3000])
def test_a_match_beyond_the_limit_is_refused_with_a_hint_that_works(late):
    with pytest.raises(NoMatchError, match=f"no match within 480 samples, .* one at {late};"):
        estimate_delay(NOISE, shifted(NOISE, late), max_delay=480)
    assert estimate_delay(NOISE, shifted(NOISE, late), abs(late)).delay == pytest.approx(late)


def test_channels_that_come_first_are_named_as_the_cause():
    with pytest.raises(ValueError, match=r"the reference has shape \(2, 24000\).*transpose"):
        estimate_delay(np.array([NOISE, NOISE]), NOISE)


@needs_audio
def test_known_shifts_of_the_recordings(recordings):
    random = np.random.default_rng(0)
    for name, x in recordings.items():
        delay = random.uniform(-2000, 2000)
        late = np.round(shifted(x, delay) * 32768) / 32768
        assert estimate_delay(x, late).delay == pytest.approx(delay, abs=0.001), name
        if name in BROADBAND:
            offset = estimate_delay(noisy(x, 30, random), noisy(late, 30, random))
            assert offset.delay == pytest.approx(delay, abs=0.02), name


@needs_audio
@pytest.mark.slow
def test_no_recording_matches_another(recordings):
    for first, second in combinations(recordings.values(), 2):
        with pytest.raises(NoMatchError):
            estimate_delay(first[:24000], second[:24000])
