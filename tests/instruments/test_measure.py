import numpy as np
import pytest
import soundfile

from fdfaudio.instruments import ReedPipe, cents, decay_times, inharmonicity, partials, pitch
from support import AUDIO, needs_audio
from support.signals import RATE, noise, sine, spectrum

N = np.arange(1, 9)


def note(frequencies, decays_s, seconds=1.5):
    t = np.arange(round(seconds * RATE))[:, None] / RATE
    n = np.arange(1, len(frequencies) + 1)
    return (1000 ** (-t / decays_s) * np.sin(2 * np.pi * t * frequencies + n) / n).sum(axis=1)


def test_cents():
    assert cents([880, 440, 440 * 2 ** (-1 / 12)], 440) == pytest.approx([1200, 0, -100])


@pytest.mark.parametrize("hz", [41.2, 261.63, 2500.1])
@pytest.mark.parametrize("stiffness", [0, 3e-4, 5e-3])
def test_the_partials_of_a_made_note(hz, stiffness):
    frequencies, decays_s = hz * N * np.sqrt(1 + stiffness * N**2), 6 / N
    y = note(frequencies, decays_s)
    found = [partial.frequency_hz for partial in partials(y, RATE, hz)]
    assert abs(cents(found, frequencies)).max() < 0.001
    assert decay_times(y, RATE, hz) == pytest.approx(decays_s, rel=1e-4)
    assert inharmonicity(y, RATE, hz) == pytest.approx(stiffness, abs=1e-7)


@pytest.mark.parametrize("guess", [350, 440, 580])
def test_a_rough_guess_noise_stereo_and_a_late_start_do_no_harm(guess):
    y = np.r_[np.zeros(RATE), note(443.3 * N, 3 / N)]
    stereo = (y[:, None] + noise(len(y), 2) / 200).astype(np.float32)
    assert abs(cents(pitch(stereo, RATE, guess), 443.3)) < 0.01
    assert decay_times(stereo, RATE, guess, 3) == pytest.approx(3 / N[:3], rel=0.01)


def test_partials_that_are_absent_or_above_nyquist_are_nan():
    found = partials(0.5 * sine(5000, RATE) + 0.1 * sine(15_000, RATE), RATE, 5000, 6)
    amplitudes = [partial.amplitude for partial in found]
    assert amplitudes == pytest.approx([0.5, np.nan, 0.1, *[np.nan] * 3], rel=1e-4, nan_ok=True)
    assert found[0].decay_s > 1000


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.zeros(RATE), "no lasting partial near 440 Hz"),
        (sine(3000, RATE), "no lasting partial near 440 Hz"),
        (sine(440, 1000), "it takes 0.0545 s"),
        (np.zeros(0), "lasts 0 s"),
        (np.full(RATE, np.nan), "NaN"),
        (sine(440, RATE), "needs two partials"),
    ],
)
def test_what_cannot_be_measured(y, message):
    with pytest.raises(ValueError, match=message):
        inharmonicity(y, RATE, 440)


@needs_audio
@pytest.mark.parametrize(
    ("name", "near_hz"),
    [("flute-A4", 440), ("oboe-A4", 440), ("violin-B3", 247), ("vibraphone-C6", 1046)],
)
def test_recordings_agree_with_the_peak_of_their_spectrum(name, near_hz):
    y, rate = soundfile.read(AUDIO / "recordings" / f"{name}.wav")
    hz, level = spectrum(y)
    near = abs(hz * rate / RATE / near_hz - 1) < 0.1
    assert abs(cents(pitch(y, rate, near_hz), hz[near][level[near].argmax()] * rate / RATE)) < 5


def test_a_knock_at_the_attack_does_not_bend_the_pitch_or_the_decay():
    t = np.arange(round(0.6 * RATE)) / RATE
    string = np.exp(-np.log(1000) * t / 4) * np.sin(2 * np.pi * 165 * t)
    knock = 6 * np.exp(-t / 0.03) * np.sin(2 * np.pi * 150 * t)
    (found,) = partials(string + knock, RATE, 165, 1)
    assert abs(cents(found.frequency_hz, 165)) < 0.3
    assert found.decay_s == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_peaks_of_noise_do_not_end_the_search_for_partials(seed):
    y = sine(400, RATE // 4) + np.random.default_rng(seed).normal(0, 0.01, RATE // 4)
    found = partials(y, RATE, 400, 200)
    assert len(found) == 200 and found[0].frequency_hz == pytest.approx(400, abs=0.01)


@pytest.mark.parametrize("noise", [0, 0.2, 1])
@pytest.mark.parametrize("hz", [110, 220, 523])
def test_the_gaps_between_a_pipes_odd_partials_hold_none(hz, noise):
    y = ReedPipe(RATE, noise=noise).render(hz, 2)
    ratios = np.array(partials(y, RATE, hz, 6))[:, 0] / hz
    assert ratios[::2] == pytest.approx([1, 3, 5], abs=0.002)
    assert not (abs(ratios[1::2] - [2, 4, 6]) > 0.01).any()
    assert abs(inharmonicity(y, RATE, hz)) < 1e-4
