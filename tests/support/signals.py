"""Test signals, and measurements of them."""

import itertools

import numpy as np
from hypothesis import strategies as st

from fdfaudio import steer

RATE = 48_000

block_sizes = st.lists(st.integers(1, 300), min_size=1, max_size=8)


def noise(*shape):
    return np.random.default_rng(0).uniform(-0.5, 0.5, shape)


def impulse(frames, at=0):
    return (np.arange(frames) == at).astype(float)


def sine(hz, frames):
    return np.sin(2 * np.pi * hz / RATE * np.arange(frames))


def in_blocks(process, frames, sizes):
    """Join what `process(slice)` returns, for slices of these sizes in turn."""
    parts, start = [], 0
    for size in itertools.cycle(sizes):
        if start >= frames:
            return np.concatenate(parts)
        parts.append(process(slice(start, start + size)))
        start += size


def spectrum(y):
    """Frequencies, and levels in dB below the peak."""
    level = abs(np.fft.rfft(y * np.kaiser(len(y), 16), 2**21))
    return np.fft.rfftfreq(2**21, 1 / RATE), 20 * np.log10(level / level.max() + 1e-20)


def largest_step(y):
    return abs(np.diff(y, axis=0)).max()


def db(level):
    return 20 * np.log10(level)


def played(effect, x, changes):
    """The effect on x, with the settings that change at some frames."""
    parts, start = [], 0
    for frame, settings in changes.items():
        parts.append(effect.process(x[start:frame]))
        steer(effect, **settings)
        start = frame
    return np.concatenate([*parts, effect.process(x[start:])])
