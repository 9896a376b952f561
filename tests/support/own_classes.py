"""Classes as a user would write them, each beside the same in plain numpy."""

import numpy as np

import fdfaudio as fdf

RATE = 48_000

COMB = '''
import fdfaudio as fdf
from fdfaudio import parts


class Comb(fdf.Effect):
    """A damped comb filter."""

    time_ms = fdf.Number("The length of the loop.", 20.0, 1, 500)
    feedback = fdf.Number("How much goes round again.", 0.7, 0, 0.99)
    line = parts.Line(max_ms=500)
    damped = parts.State(0.0)

    def tick(self, x):
        y = self.line.read(self.time_ms * self.sample_rate / 1000)
        self.damped += 0.6 * (y - self.damped)
        self.line.write(x + self.feedback * self.damped)
        return y
'''
STRING = '''
import fdfaudio as fdf
from fdfaudio import parts


class String(fdf.instruments.Instrument):
    """One voice of a string."""

    line = parts.Line(max_ms=50)
    last = parts.State(0.0)

    def tick(self, note):
        period = self.sample_rate / note.frequency_hz
        x = self.line.read(period - 0.5)
        burst = note.velocity * parts.noise(0, note.age) if note.age < period else 0
        y = 0.498 * (x + self.last) + burst
        self.last = x
        self.line.write(y)
        return y
'''


def defined(text, name):
    """As if typed in a notebook: it has no file."""
    exec(text, space := {"__name__": "__main__"})
    return space[name]


def reader(delay, filter):
    """Reads `delay` before frame n of a signal that starts after 4000 zeros."""
    skip, taps = fdf.resolve_filter(filter).taps_at(delay - 1)
    return lambda past, n: taps @ past[n + 3999 - skip - np.arange(len(taps))]


def plain_comb(x, time_ms=20.0, feedback=0.7, filter="hinf16"):
    read, y, damped = reader(time_ms * RATE / 1000, filter), np.zeros(x.shape), 0
    past = np.zeros((4000 + len(x), *x.shape[1:]))
    for n in range(len(x)):
        y[n] = read(past, n)
        damped += 0.6 * (y[n] - damped)
        past[4000 + n] = x[n] + feedback * damped
    return y


def plain_string(hz, velocity, frames):
    read, past, last = reader(RATE / hz - 0.5, "hinf16"), np.zeros(4000 + frames), 0
    for n in range(frames):
        x = read(past, n)
        with np.errstate(over="ignore"):
            burst = velocity * fdf.parts.noise(0, n) if n < RATE / hz else 0
        past[4000 + n], last = 0.498 * (x + last) + burst, x
    return past[4000:] * fdf.instruments.Instrument.volume.default


def noise(frames, channels=2):
    return np.random.default_rng(0).uniform(-0.25, 0.25, (frames, channels)).astype(np.float32)
