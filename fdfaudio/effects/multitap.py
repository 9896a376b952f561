"""One line, and eight taps that are worked out side by side."""

import math
from dataclasses import replace

from fdfaudio.core.parameters import Number
from fdfaudio.effects import knobs
from fdfaudio.effects.effect import Effect
from fdfaudio.parts import lanes
from fdfaudio.parts.loops import Diffuser, Ducker, blend, limited, repeats_s
from fdfaudio.parts.smoothing import LEVELS_MS, Smoothed, SmoothedLanes

_LONGEST_MS = 4000
_GLIDE_MS, _ROUNDING_MS = 60.0, 10.0
_FARTHEST = 4  # the ratio by which a tap's time may fall while it feeds back
_LOWEST_HZ, _HIGHEST_HZ = 5.0, 20_000.0
_DIFFUSERS_S = 0.15  # the most that they hold any frequency back


def _each(help: str, default: object, low: float, high: float, taper: float, group: str) -> Number:
    return Number(help, default, low, high, taper, count=8, group=group, smoothing_ms=LEVELS_MS)


class MultiTap(Effect):
    """Eight taps, each with its own time, level, place and tone."""

    category = "delay"
    min_sample_rate = 4000

    feedback = Number("How much of what the taps send goes round again.", 0.3, 0, 0.99)
    diffusion = Number("How far each repeat is smeared.", 0.0, 0, 1)
    mix = replace(knobs.mix(0.35), smoothing_ms=LEVELS_MS)
    duck = replace(knobs.duck(), smoothing_ms=LEVELS_MS)
    time_ms = knobs.Synced(
        "A tap's time, or a note value.", [125.0 * n for n in range(1, 9)], 1, _LONGEST_MS, 3,
        count=8, group="Times", smoothing_ms=0,
    )  # fmt: skip
    level = _each("A tap's level.", (0.0, 0.6, 0.5, 0.0, 0.0, 0.4, 0.0, 0.3), 0, 1, 1, "Levels")
    pan = _each(
        "A tap's place, from left to right.",
        (-0.7, 0.7, -0.7, 0.7, 0.7, -0.4, -0.7, 0.4),
        -1,
        1,
        1,
        "Pans",
    )
    low_cut_hz = _each("Thin a tap out below this. 0 is off.", 0.0, 0, 2000, 3, "Low cuts")
    high_cut_hz = _each(
        "Darken a tap above this. The maximum is off.",
        _HIGHEST_HZ,
        200,
        _HIGHEST_HZ,
        3,
        "High cuts",
    )
    send = _each("How much a tap sends to the feedback.", (0.0,) * 7 + (1.0,), 0, 1, 1, "Sends")

    line = lanes.TappedLine(max_ms=_LONGEST_MS)
    delays, highs, lows = lanes.Lanes(), lanes.Lanes(), lanes.Lanes()
    first, second, third, fourth = Diffuser(3.1), Diffuser(5.3), Diffuser(8.9), Diffuser(14.9)
    ducker, loop_gain = Ducker(), Smoothed()
    smooth_delays, thinning = SmoothedLanes(), SmoothedLanes()
    lefts, rights = SmoothedLanes(), SmoothedLanes()

    @property
    def tail_s(self) -> float:
        smear_s = _DIFFUSERS_S * bool(self.diffusion)
        trip_s = (
            max(ms * bool(send) for ms, send in zip(self.time_ms, self.send, strict=True)) / 1000
        )
        repeats = repeats_s(trip_s + smear_s + 0.001, self.feedback * min(sum(self.send), 1))
        return (
            repeats
            + max(self.time_ms) / 1000
            - trip_s
            + 2 * smear_s
            + 0.4 * any(self.low_cut_hz)
            + 0.02
        )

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
        """6 dB an octave each way. Either cut fades out at the end of its range."""
        high, low = lanes.of(self.high_cut_hz), lanes.of(self.low_cut_hz)
        per_hz = -2 * math.pi / self.sample_rate
        is_on = lanes.clamp((_HIGHEST_HZ - high) / 2000, 0.0, 1.0)
        taps = self.highs.lowpass(taps, lanes.exp(high * per_hz) * is_on)
        lows = self.lows.lowpass(taps, lanes.exp(lanes.clamp(low, _LOWEST_HZ, math.inf) * per_hz))
        return taps - lows * self.thinning.follow(
            lanes.clamp(low / _LOWEST_HZ, 0.0, 1.0), _ROUNDING_MS
        )
