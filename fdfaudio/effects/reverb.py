"""A feedback delay network, after Jot and Chaigne, "Digital delay networks for designing artificial
reverberators" (AES 1991). It has eight lines, and is computed sixteen frames at a time.

    x ─▶ pre-delay ─▶ mix ─▶ scatter ─▶ + ─▶ allpasses ─▶ mix ─┬─▶ wet
                                        └─ loss ◀─ swept lines ◀┘

Every delay attenuates in proportion to its length, so all modes decay at one rate. A tail passes
the interpolation filter hundreds of times, and keeps only the highs that the filter keeps.
"""

import math
from dataclasses import replace

from fdfaudio import parts
from fdfaudio.common.stored import pickled_as
from fdfaudio.core.parameters import Number
from fdfaudio.effects import knobs
from fdfaudio.effects.effect import Effect
from fdfaudio.parts import lanes, sheets
from fdfaudio.parts.loops import blend
from fdfaudio.parts.sheets import FRAMES, Sheet
from fdfaudio.parts.smoothing import LEVELS_MS, Smoothed, SmoothedLanes

_60_DB = math.log(1000)
_DAMPING_HZ = 6000
_ALLPASS = 0.6
_GLIDE_MS, _ROUNDING_MS = 80.0, 40.0
_LONGEST_PRE_DELAY_MS, _DEEPEST_MS = 500, 4


class Gains(lanes.Lanes):
    """A gain for each line, ramped linearly across each block of sixteen frames."""

    gap = lanes.Lanes()
    is_set, is_moving = parts.State(False), parts.State(False)

    def aim(self, gains: lanes.Eight) -> None:
        gap = self.gap.keep(self.value - gains)
        self.is_set, self.is_moving = True, self.is_set and lanes.total(abs(gap)) > 0
        self.keep(gains)

    def sheet(self, countdown: sheets.Port) -> Sheet:
        gains = sheets.of(self.value)
        if self.is_moving:
            return gains + countdown.gathered() * sheets.of(self.gap.value)
        return gains


@pickled_as("fdfaudio.Reverb")
class Reverb(Effect):
    """A room or hall reverb, from a feedback delay network."""

    category = "reverb"
    min_sample_rate = 8000

    decay_s = Number("The time that the tail takes to fall by 60 dB.", 2.0, 0.1, 30, 3)
    size = Number("The room size, from a booth to a cathedral.", 0.6, 0, 1, smoothing_ms=0)
    damping = Number("How much faster highs decay: at 1, ten times.", 0.4, 0, 1, smoothing_ms=100)
    pre_delay_ms = knobs.Synced(
        "The delay before the tail, or a note value.", 15.0, 0, _LONGEST_PRE_DELAY_MS, 2,
        smoothing_ms=0,
    )  # fmt: skip
    mix = replace(knobs.mix(0.25), smoothing_ms=LEVELS_MS)
    freeze = knobs.Fade("Sustain the tail for ever, and take no input.", smoothing_ms=100)
    depth_ms = Number(
        "The depth of modulation.", 0.6, 0, _DEEPEST_MS, 2, group="Sweep", smoothing_ms=200
    )
    rate_hz = knobs.Synced("Sweeps per second, or a note value.", 0.7, 0, 5, 2, group="Sweep")
    low_cut_hz = Number(
        "The tail's high-pass cutoff.", 40.0, 10, 1000, 3, group="Tone", smoothing_ms=100
    )
    width = Number(
        "The tail's stereo width, from mono to uncorrelated.", 1.0, 0, 1,
        group="Tone", smoothing_ms=LEVELS_MS,
    )  # fmt: skip

    lines_ms = (101.3, 113.9, 131.1, 149.3, 167.9, 191.3, 211.7, 239.9)  # at the largest size
    allpass_ms = (13.1, 7.3, 17.9, 9.7, 5.9, 15.1, 11.3, 19.7)
    scatter_ms = (0.3, 14.9, 5.3, 23.3, 9.1, 19.1, 2.3, 29.3)
    early_ms = (0.0, 0.0, 3.7, 2.9, 6.7, 8.3, 12.7, 10.9)
    paces = (1.0, 0.73, 1.19, 0.87, 1.31, 0.61, 1.09, 0.79)
    is_left = (1.0, 0.0) * 4
    signs = (1.0, 1.0, -1.0, 1.0, 1.0, -1.0, -1.0, -1.0)
    is_swept = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0)  # the mixing takes every path through these

    left, right, mid, side = sheets.Port(), sheets.Port(), sheets.Port(), sheets.Port()
    count = parts.State(0)  # of the frames since the last sheet
    early, scatter = sheets.Bank(max_ms=_LONGEST_PRE_DELAY_MS + 15), sheets.Bank(max_ms=30)
    allpasses, lines = sheets.Bank(max_ms=20), sheets.Bank(max_ms=240 + _DEEPEST_MS)
    lows, damper = sheets.OnePoles(), sheets.OnePoles()
    waits, lengths, phases = lanes.Lanes(), lanes.Lanes(), lanes.Lanes()
    smooth_waits, smooth_lengths = SmoothedLanes(), SmoothedLanes()
    smooth_decay, smooth_cut = Smoothed(by_ratio=True), Smoothed(by_ratio=True)
    smooth_size, live = Smoothed(), Smoothed()
    input_gains, line_gains, allpass_gains = Gains(), Gains(), Gains()
    countdown = sheets.Port()  # a straight line that falls to 0 over a sheet
    low_poles, high_poles = lanes.Lanes(), lanes.Lanes()
    tuned_damping, is_tuned = parts.State(0.0), parts.State(False)

    @property
    def tail_s(self) -> float:
        return 1.7 * self.decay_s + self.pre_delay_ms / 1000 + 0.5

    def frames(self, ms: lanes.Eight) -> lanes.Eight:
        return lanes.rounded(ms * (self.sample_rate / 1000))

    @property
    def line_frames(self) -> lanes.Eight:
        return self.frames(lanes.of(self.lines_ms) * (0.1 + 0.9 * self.size))

    @property
    def early_frames(self) -> lanes.Eight:
        return self.frames(lanes.of(self.early_ms) + self.pre_delay_ms)

    def start(self) -> None:
        self.waits.keep(self.early_frames)
        self.lengths.keep(self.line_frames)
        self.phases.keep(lanes.of(self.allpass_ms))  # any that differ will do

    def tick(self, left: float, right: float) -> tuple[float, float]:
        mid, side = self.mid.at(FRAMES - self.count), self.side.at(FRAMES - self.count)
        self.left.write(left)
        self.right.write(right)
        self.count += 1
        if self.count == FRAMES:
            self.count = 0
            self.reverberate()
        width = 0.0 if self._is_mono else self.width
        gain = (1 + width**2) ** -0.5
        mid, side = gain * mid, gain * width * side
        return blend(left, mid + side, self.mix), blend(right, mid - side, self.mix)

    def reverberate(self) -> None:
        is_resting = (
            self.live.value == 1 - self.freeze
            and self.smooth_decay.value == self.decay_s
            and self.smooth_size.value == self.size
            and self.smooth_cut.value == self.low_cut_hz
            and self.tuned_damping == self.damping
            and lanes.total(abs(self.smooth_lengths.value - self.line_frames)) == 0
        )
        if not (is_resting and self.is_tuned):
            self.retune()
            self.is_tuned = is_resting

        heard = self.lines.read(self.swept_delays()) * self.line_gains.sheet(self.countdown)
        fed = self.damper.lowpass(heard, self.high_poles.value)
        fed = fed + self.input_gains.sheet(self.countdown) * self.early_reflections()
        mixed = sheets.hadamard(self.through_allpasses(fed))
        self.lines.write(mixed)
        self.mid.hand_out(mixed, 1)
        self.side.hand_out(mixed, 2)

    def retune(self) -> None:
        """Move the lengths, gains and filters towards the parameters, by one block."""
        n = 0 if self.live.is_set else FRAMES
        while n:
            n -= 1
            self.countdown.write(n / FRAMES)
        live = self.live.follow(1 - self.freeze, FRAMES)
        decay_s = self.smooth_decay.follow(self.decay_s, FRAMES)
        fall = -_60_DB * live / (decay_s * self.sample_rate)  # in nepers a frame
        # Scale the input to the loss per trip, so that the level holds at any decay and size.
        trip_s = 0.03 + 0.15 * self.smooth_size.follow(self.size, FRAMES)
        level = live * (2 - 2 * math.exp(-2 * _60_DB * trip_s / decay_s)) ** 0.5
        self.input_gains.aim(lanes.all_of(level))

        lengths = self.lengths.glide(self.line_frames, _GLIDE_MS, FRAMES)
        lengths = self.smooth_lengths.follow(lengths, _ROUNDING_MS, FRAMES)
        allpasses = self.frames(lanes.of(self.allpass_ms))
        self.line_gains.aim(lanes.exp(fall * lengths))
        self.allpass_gains.aim(lanes.exp(fall * allpasses))
        self.high_poles.keep(self.poles(fall * (lengths + allpasses)))
        self.tuned_damping = self.damping
        hz = self.smooth_cut.follow(self.low_cut_hz, FRAMES)
        self.low_poles.keep(lanes.all_of(math.exp(-2 * math.pi * hz / self.sample_rate)))

    def early_reflections(self) -> Sheet:
        """The input after the low cut and the pre-delay, as 64 echoes."""
        is_left = sheets.of(lanes.of(self.is_left))
        x = is_left * self.left.gathered() + (1 - is_left) * self.right.gathered()
        self.early.write(x - self.lows.lowpass(x, self.low_poles.value))
        waits = self.waits.glide(self.early_frames, _GLIDE_MS, FRAMES)
        early = self.early.read(self.smooth_waits.follow(waits, _ROUNDING_MS, FRAMES))
        self.scatter.write(sheets.hadamard(early * sheets.of(lanes.of(self.signs))))
        return self.scatter.at(self.frames(lanes.of(self.scatter_ms)))

    def swept_delays(self) -> lanes.Eight:
        """The modulated delays. A freeze settles them on whole samples, which is lossless."""
        live = self.live.value
        step = live * (self.rate_hz * FRAMES / self.sample_rate)
        depths = lanes.of(self.is_swept) * (self.depth_ms * self.sample_rate / 2000) * live
        sweep = depths * lanes.cosine(self.phases.turn(lanes.of(self.paces) * step))
        return self.smooth_lengths.value + sweep

    def through_allpasses(self, x: Sheet) -> Sheet:
        delays = self.frames(lanes.of(self.allpass_ms))
        gain = sheets.of(_ALLPASS * lanes.of(self.signs))
        delayed = self.allpasses.at(delays) * self.allpass_gains.sheet(self.countdown)
        fed = x + gain * delayed
        self.allpasses.write(fed)
        return delayed - gain * fed

    def poles(self, trip_nepers: lanes.Eight) -> lanes.Eight:
        """The poles of the one-pole low-passes that give the damping's loss at 6 kHz."""
        power = lanes.exp(2 * trip_nepers * 9 * self.damping**2)
        power = lanes.clamp(power, 0.01, 1.0)
        c = math.cos(2 * math.pi * min(_DAMPING_HZ / self.sample_rate, 0.4))
        lost, b = 1 - power, 1 - power * c
        return lost / (b + lanes.sqrt(b * b - lost * lost))
