"""Oscillators, noise and envelopes."""

import math

import numpy as np

from fdfaudio.parts.declaring import Part, State, native


def noise(seed: int, n: int) -> float:
    """Return sample `n` of the white noise `seed`, from -1 to 1. Equal arguments repeat it."""
    return native.noise(seed, n)


def noise_gain(sample_rate: float) -> float:
    """Return the gain that gives white noise at `sample_rate` its density at 48 kHz."""
    return math.sqrt(sample_rate / 48_000)


class Noise(Part):
    """White noise with the same spectral density at every sample rate. It peaks at ±1 at 48 kHz.

    Generators with equal `seed` give the same samples, unless `tick` is given another `stream`.
    """

    count = State(0)

    def __init__(self, seed: int = 0) -> None:
        self.seed = int(seed)

    def tick(self, stream: int = 0) -> float:
        """Return the next sample. Pass `self.channel` as `stream` for independent channels."""
        self.count += 1
        return noise_gain(self.sample_rate) * noise(self.seed + (stream << 16), self.count - 1)


class LFO(Part):
    """A low-frequency oscillator from -1 to 1, which starts at `phase`, in cycles.

    Call one method per sample, with the rate `hz` and a phase `offset` in cycles. Every shape rises
    through 0, or jumps up, at phase 0.
    """

    hz, turned_to = State(0.0), State(-1.0)
    cos, sin, step_cos, step_sin = State(0.0), State(0.0), State(0.0), State(0.0)

    def __init__(self, phase: float = 0.0) -> None:
        self.phase = State(float(phase) % 1)

    def advance(self, hz: float, offset: float = 0.0) -> float:
        """Return the phase plus `offset`, wrapped to 0 to 1, and advance by one sample at `hz`."""
        now, self.phase = self.phase + offset, self.phase + hz / self.sample_rate
        if not 0 <= self.phase < 1:
            self.phase -= np.floor(self.phase)
        return now - np.floor(now)

    def sine(self, hz: float, offset: float = 0.0) -> float:
        """Return the next sample of a sine at `hz`, shifted by `offset` cycles."""
        # A rotating phasor, which is recomputed once a cycle and whenever the rate changes.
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
        """Return the next sample of a triangle at `hz`, shifted by `offset` cycles."""
        return 1 - abs(4 * self.advance(hz, offset + 0.25) - 2)

    def saw(self, hz: float, offset: float = 0.0) -> float:
        """Return the next sample of a rising sawtooth at `hz`, shifted by `offset` cycles."""
        return 2 * self.advance(hz, offset + 0.5) - 1

    def square(self, hz: float, offset: float = 0.0) -> float:
        """Return the next sample of a square wave at `hz`, shifted by `offset` cycles."""
        return 1.0 if self.advance(hz, offset) < 0.5 else -1.0


class EnvelopeFollower(Part):
    """A peak envelope follower."""

    level = State(0.0)

    def tick(self, x: float, attack_ms: float = 5.0, release_ms: float = 100.0) -> float:
        """Return the level, which moves 63% of the way to abs(`x`) in each time constant."""
        rise = 1 / (0.5 + max(attack_ms * self.sample_rate / 1000, 0.5))
        fall = 1 / (0.5 + max(release_ms * self.sample_rate / 1000, 0.5))
        gap = abs(x) - self.level
        self.level += gap * (rise if gap > 0 else fall)
        return self.level


class ADSR(Part):
    """An attack, decay, sustain and release envelope of straight segments."""

    level = State(0.0)
    is_attacking = State(True)
    released_at = State(0.0)  # the level when the gate closed

    def tick(
        self, gate: bool, attack_s: float, decay_s: float, sustain: float, release_s: float
    ) -> float:
        """Return the next level. While `gate` is true it rises to 1 in `attack_s` seconds, and
        falls to the level `sustain` in `decay_s`. Then it falls to 0 in `release_s`."""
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
