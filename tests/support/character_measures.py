"""Measurements of the tape and the reverb, for the tests and for the manual's figures."""

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt, welch
from scipy.special import erfc

import fdfaudio as fdf
from support.signals import RATE, db, impulse, sine, spectrum

FLAWLESS = {"wow": 0, "flutter": 0, "hiss": 0, "drive_db": 0, "loss": 0, "inertia_ms": 0}


def pitch_hz(y):
    """The frequency of a tone from each frame to the next."""
    analytic = hilbert(y)
    return np.angle(analytic[1:] * analytic[:-1].conj()) * RATE / (2 * np.pi)


def wavering(seconds=60, **settings):
    """A tape's error of pitch, as a share of it, a thousand times a second."""
    tape = fdf.Tape(RATE, feedback=0, mix=1, hiss=0, **settings)
    y = tape.process(sine(3000, (seconds + 3) * RATE).astype(np.float32) / 10)
    return pitch_hz(y)[2 * RATE :][: seconds * RATE].reshape(-1, 48).mean(axis=1) / 3000 - 1


def tape_aliases_db(amplitude, **settings):
    """The loudest part of a recorded 5 kHz tone that is no harmonic, and its third harmonic."""
    tape = fdf.Tape(RATE, mix=1, wow=0, flutter=0, hiss=0, **settings)
    hz, level = spectrum(tape.process(amplitude * sine(5000, 7 * RATE).astype("f4"))[-RATE:])
    harmonic = hz / 5000
    return level[abs(harmonic - harmonic.round()) > 0.01].max(), level[abs(hz - 15e3) < 9].max()


def reverb_response(seconds, **settings):
    reverb = fdf.Reverb(RATE, 2, **{"mix": 1, "damping": 0, "pre_delay_ms": 0} | settings)
    return reverb.process(impulse(int(seconds * RATE)).astype(np.float32)).astype(float)


def decay_s(response, hz):
    """T30 in an octave: a line through Schroeder's curve from -5 to -35 dB."""
    band = butter(4, [hz / 2**0.5, hz * 2**0.5], "bandpass", fs=RATE, output="sos")
    power = (sosfiltfilt(band, response, axis=0) ** 2).sum(axis=1)
    left = db(np.cumsum(power[::-1])[::-1] / power.sum()) / 2
    frames = np.flatnonzero((left < -5) & (left > -35))
    return -60 / np.polyfit(frames / RATE, left[frames], 1)[0]


def echo_density(response, seconds):
    """Abel and Huang's, over 20 ms, so long after the first sound. It is 1 for Gaussian noise."""
    onset = np.argmax(abs(response).max(axis=1) > abs(response).max() / 100)
    y = response[onset + int((seconds - 0.01) * RATE) :][: RATE // 50]
    return (abs(y) > y.std(axis=0)).mean() / erfc(0.5**0.5)


def flatness(response, decay_s):
    """Of the tail from 0.5 to 2.5 s with its decay undone, from 200 Hz to 10 kHz: the geometric
    over the arithmetic mean of its spectrum in bins of 2 Hz. It is taken in bands of 500 Hz, so a
    tilt does not count."""
    frames = np.arange(RATE // 2, 5 * RATE // 2)
    tail = response[frames] * 1000 ** (frames / RATE / decay_s)[:, None]
    hz, power = welch(tail, RATE, nperseg=RATE // 2, axis=0)
    bands = power[(hz >= 200) & (hz < 10_200)].reshape(20, -1, 2)
    return np.mean(np.exp(np.log(bands).mean(axis=1)) / bands.mean(axis=1))
