"""Measurements of the effects, which give both the tests' limits and the manual's figures."""

from functools import cache

import numpy as np
import pyloudnorm
import soundfile
from scipy.signal import hilbert

import fdfaudio as fdf
from support import AUDIO
from support.signals import RATE, db, noise, played, sine, spectrum


def turned_tone(block, start, end, filter, band_hz):
    """The frequency of 1 kHz while the time turns for a second, and its sidebands in dB."""
    times = {n: start + (end - start) * (n / RATE - 1) for n in range(RATE, 2 * RATE, block)}
    echo = fdf.Echo(RATE, filter=filter, time_ms=start, feedback=0, mix=1)
    y = played(echo, sine(1000, 2 * RATE), {n: {"time_ms": ms} for n, ms in times.items()})
    hz, level = spectrum(y[RATE + 9600 :])
    away = abs(hz - hz[level.argmax()])
    return hz[level.argmax()], level[(away > 30) & (away < band_hz)].max()


def frozen_drift_db(filter, rate=8000, **settings):
    """The range of the level over a minute's freeze, while loud noise goes on at the input."""
    x = 3 * noise(63 * rate, 2).astype(np.float32)
    y = played(fdf.Echo(rate, 2, filter=filter, mix=1, **settings), x, {2 * rate: {"freeze": True}})
    return np.ptp(db(y[3 * rate :].reshape(-1, 10 * rate * 2).astype(float).std(axis=1)))


def pitch_and_ripple(y):
    """The mean frequency of a tone, by its phase, and the range of its level in dB."""
    window = np.hanning(len(y))
    middle = slice(len(y) // 4, -len(y) // 4)
    analytic = hilbert(y * window)[middle] / window[middle]
    turns = np.unwrap(np.angle(analytic)) / (2 * np.pi)
    return np.polyfit(np.arange(len(turns)), turns, 1)[0] * RATE, np.ptp(db(abs(analytic)))


def shifted_tone(hz, semitones, **options):
    """How far a shifted tone is out of tune in cents, and its ripple in dB."""
    x = sine(hz, 2 * RATE).astype(np.float32)
    y = fdf.PitchShift(RATE, semitones=semitones, **options).process(x)
    heard, ripple = pitch_and_ripple(y[RATE // 4 :])
    return 1200 * np.log2(heard / hz) - 100 * semitones, ripple


def loudness_changes_db(preset):
    """What a preset does to the loudness of each recording in stereo, by ITU-R BS.1770."""
    return [
        _loudness(fdf.load_preset(preset, rate, 2).process(x), rate) - before
        for x, rate, before in _recordings()
    ]


@cache
def _recordings():
    paths = sorted(p for p in (AUDIO / "recordings").iterdir() if p.suffix in (".wav", ".flac"))
    read = (soundfile.read(path, dtype="float32", always_2d=True) for path in paths)
    stereo = [(x[:, [0, -1]], rate) for x, rate in read]
    return [(x, rate, _loudness(x, rate)) for x, rate in stereo]


def _loudness(x, rate):
    return pyloudnorm.Meter(rate).integrated_loudness(x)
