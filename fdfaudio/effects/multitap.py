"""A multi-tap delay: one line, with eight taps that are computed as a vector."""

import math
from dataclasses import replace
from functools import partial

from fdfaudio.common.stored import pickled_as
from fdfaudio.core.parameters import Number
from fdfaudio.effects import knobs
from fdfaudio.effects.effect import Effect
from fdfaudio.parts import lanes
from fdfaudio.parts.loops import Diffuser, Ducker, blend, limited, repeats_s
from fdfaudio.parts.smoothing import LEVELS_MS, Smoothed, SmoothedLanes

_LONGEST_MS = 4000
_GLIDE_MS, _ROUNDING_MS = 60.0, 10.0
_FARTHEST = 4  # the ratio by which a tap's time may fall while it feeds back
_LOWEST_HZ, _OFF_HZ = 5.0, 20_000.0
_DIFFUSERS_S = 0.15  # their longest group delay
_LEVELS = (0.0, 0.6, 0.5, 0.0, 0.0, 0.4, 0.0, 0.3)
_PANS = (-0.7, 0.7, -0.7, 0.7, 0.7, -0.4, -0.7, 0.4)

_per_tap = partial(Number, count=8, smoothing_ms=LEVELS_MS)


@pickled_as("fdfaudio.MultiTap")
class MultiTap(Effect):
    """Eight delay taps, each with a time, level, pan and tone."""

    category = "delay"
    min_sample_rate = 4000

    feedback = Number("The feedback gain of the taps' sends.", 0.3, 0, 0.99)
    diffusion = Number("How far each repeat is smeared.", 0.0, 0, 1)
    mix = replace(knobs.mix(0.35), smoothing_ms=LEVELS_MS)
    duck = replace(knobs.duck(), smoothing_ms=LEVELS_MS)
    time_ms = knobs.Synced(
        "A tap's time, or a note value.", [125.0 * n for n in range(1, 9)], 1, _LONGEST_MS, 3,
        count=8, group="Times", smoothing_ms=0,
    )  # fmt: skip
    level = _per_tap("A tap's level.", _LEVELS, 0, 1, group="Levels")
    pan = _per_tap("A tap's pan, from left to right.", _PANS, -1, 1, group="Pans")
    low_cut_hz = _per_tap("A tap's high-pass cutoff. 0 is off.", 0.0, 0, 2000, 3, group="Low cuts")
    high_cut_hz = _per_tap(
        "A tap's low-pass cutoff. The maximum is off.", _OFF_HZ, 200, _OFF_HZ, 3, group="High cuts"
    )
    send = _per_tap("A tap's level in the feedback.", (0.0,) * 7 + (1.0,), 0, 1, group="Sends")

    line = lanes.TappedLine(max_ms=_LONGEST_MS)
    delays, highs, lows = lanes.Lanes(), lanes.Lanes(), lanes.Lanes()
    first, second, third, fourth = Diffuser(3.1), Diffuser(5.3), Diffuser(8.9), Diffuser(14.9)
    ducker, loop_gain = Ducker(), Smoothed()
    smooth_delays, thinning = SmoothedLanes(), SmoothedLanes()
    lefts, rights = SmoothedLanes(), SmoothedLanes()

    @property
    def tail_s(self) -> float:
        smear_s = _DIFFUSERS_S * bool(self.diffusion)
        sending = [ms for ms, send in zip(self.time_ms, self.send, strict=True) if send]
        trip_s, last_s = max(sending, default=0) / 1000, max(self.time_ms) / 1000
        repeats = repeats_s(trip_s + smear_s + 0.001, self.feedback * min(sum(self.send), 1))
        return repeats + last_s - trip_s + 2 * smear_s + 0.4 * any(self.low_cut_hz) + 0.02

    @property
    def frames(self) -> lanes.Eight:
        return lanes.of(self.time_ms) * (self.sample_rate / 1000)

    def start(self) -> None:
        self.delays.keep(self.frames)

    def tick(self, left: float, right: float) -> tuple[float, float]:
        delays = self.smooth_delays.follow(self.delays.glide(self.frames, _GLIDE_MS), _ROUNDING_MS)
        taps = self.filtered(self.line.taps(delays))

        sends = lanes.of(self.send)
        returned = lanes.total(taps * sends) * (self.feedback / max(lanes.total(sends), 1.0))
        # Each trip through a tap that glides is an octave higher, and many would be a squeal.
        too_far = lanes.total(sends * lanes.clamp(delays - _FARTHEST * self.frames, 0.0, 1.0))
        returned *= self.loop_gain.follow(0.0 if too_far else 1.0)
        fed = (left + right) / 2 + limited(returned)
        smeared = self.fourth.tick(self.third.tick(self.second.tick(self.first.tick(fed))))
        self.line.write(blend(fed, smeared, self.diffusion))

        level, pan = lanes.of(self.level), lanes.of(self.pan) * (0.0 if self._is_mono else 1.0)
        lefts = self.lefts.follow(level * lanes.sqrt(abs(1 - pan)), _ROUNDING_MS)
        rights = self.rights.follow(level * lanes.sqrt(abs(1 + pan)), _ROUNDING_MS)
        gain = self.ducker.gain(max(abs(left), abs(right)), self.duck)
        return (
            blend(left, gain * lanes.total(taps * lefts), self.mix),
            blend(right, gain * lanes.total(taps * rights), self.mix),
        )

    def filtered(self, taps: lanes.Eight) -> lanes.Eight:
        """Apply each tap's cuts, of 6 dB an octave. A cut fades out at the end of its range."""
        high, low = lanes.of(self.high_cut_hz), lanes.of(self.low_cut_hz)
        per_hz = -2 * math.pi / self.sample_rate
        is_on = lanes.clamp((_OFF_HZ - high) / 2000, 0.0, 1.0)
        taps = self.highs.lowpass(taps, lanes.exp(high * per_hz) * is_on)
        lows = self.lows.lowpass(taps, lanes.exp(lanes.clamp(low, _LOWEST_HZ, math.inf) * per_hz))
        has_low_cut = lanes.clamp(low / _LOWEST_HZ, 0.0, 1.0)
        return taps - lows * self.thinning.follow(has_low_cut, _ROUNDING_MS)
