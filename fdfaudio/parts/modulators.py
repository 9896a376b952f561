"""Oscillators, noise and envelopes."""

import math

import numpy as np

from fdfaudio.parts.declaring import Part, State, native


def noise(seed: int, n: int) -> float:
    """Sample n of a white noise from -1 to 1. It has no state: the same arguments repeat it."""
    return native.noise(seed, n)


def noise_gain(sample_rate: float) -> float:
    """What makes white noise as loud per hertz as it is at 48 kHz."""
    return math.sqrt(sample_rate / 48_000)


class Noise(Part):
    """White noise that is as loud per hertz at every sample rate: from -1 to 1 at 48 kHz. Those of
    one `seed` are the same, unless their `stream` differs."""

    count = State(0)

    def __init__(self, seed: int = 0) -> None:
        self.seed = int(seed)

    def tick(self, stream: int = 0) -> float:
        self.count += 1
        return noise_gain(self.sample_rate) * noise(self.seed + (stream << 16), self.count - 1)


class LFO(Part):
    """A low-frequency oscillator from -1 to 1. Call one shape on each tick.

    `phase` and `offset` are in turns. Every shape rises through 0, or jumps up, at phase 0.
    """

    hz, turned_to = State(0.0), State(-1.0)
    cos, sin, step_cos, step_sin = State(0.0), State(0.0), State(0.0), State(0.0)

    def __init__(self, phase: float = 0.0) -> None:
        self.phase = State(float(phase) % 1)

    def advance(self, hz: float, offset: float = 0.0) -> float:
        """This tick's phase, from 0 to 1. It moves on by one tick."""
        now, self.phase = self.phase + offset, self.phase + hz / self.sample_rate
        if not 0 <= self.phase < 1:
            self.phase -= np.floor(self.phase)
        return now - np.floor(now)

    def sine(self, hz: float, offset: float = 0.0) -> float:
        """By turning a phasor, which is set anew on each turn and whenever the rate changes."""
        if hz != self.hz or self.phase != self.turned_to:
            step, angle = 2 * math.pi * hz / self.sample_rate, 2 * math.pi * self.phase
            self.hz, self.step_cos, self.step_sin = hz, math.cos(step), math.sin(step)
            self.cos, self.sin = math.cos(angle), math.sin(angle)
        cos, sin, self.turned_to = self.cos, self.sin, self.phase + hz / self.sample_rate
        self.cos = cos * self.step_cos - sin * self.step_sin
        self.sin = sin * self.step_cos + cos * self.step_sin
        self.advance(hz)
        if offset == 0:
            return sin
        return sin * math.cos(2 * math.pi * offset) + cos * math.sin(2 * math.pi * offset)

    def triangle(self, hz: float, offset: float = 0.0) -> float:
        return 1 - abs(4 * self.advance(hz, offset + 0.25) - 2)

    def saw(self, hz: float, offset: float = 0.0) -> float:
        return 2 * self.advance(hz, offset + 0.5) - 1

    def square(self, hz: float, offset: float = 0.0) -> float:
        return 1.0 if self.advance(hz, offset) < 0.5 else -1.0


class EnvelopeFollower(Part):
    """The level of a signal's peaks. It goes 63% of the way up, or down, in each time."""

    level = State(0.0)

    def tick(self, x: float, attack_ms: float = 5.0, release_ms: float = 100.0) -> float:
        rise = 1 / (0.5 + max(attack_ms * self.sample_rate / 1000, 0.5))
        fall = 1 / (0.5 + max(release_ms * self.sample_rate / 1000, 0.5))
        gap = abs(x) - self.level
        self.level += gap * (rise if gap > 0 else fall)
        return self.level


class ADSR(Part):
    """An envelope of straight lines: up to 1 while `gate` is on, down to `sustain`, and to 0 once
    it is off. Each time is that of its whole stage."""

    level = State(0.0)
    is_attacking = State(True)
    released_at = State(0.0)  # the level

    def tick(
        self, gate: bool, attack_s: float, decay_s: float, sustain: float, release_s: float
    ) -> float:
        rate = self.sample_rate
        if not gate:
            self.is_attacking = True
            self.level = max(self.level - self.released_at / max(release_s * rate, 1.0), 0.0)
            return self.level
        if self.is_attacking:
            self.level = min(self.level + 1 / max(attack_s * rate, 1.0), 1.0)
            self.is_attacking = self.level < 1
        else:
            self.level = max(self.level - (1 - sustain) / max(decay_s * rate, 1.0), sustain)
        self.released_at = self.level
        return self.level
