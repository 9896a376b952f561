"""A rotating loudspeaker, after Smith, Serafin, Abel and Berners, "Doppler simulation and the
Leslie" (DAFx 2002).

A mouth that circles at radius r is r (1 - cos θ) farther off than at its nearest, so its pitch
swings by ±2π f r / c. Each of eight paths is a line: to the left and right microphones from the
horn, from its images in two walls of the cabinet, and from the drum.
"""

import math
from dataclasses import replace
from functools import partial

from fdfaudio import parts
from fdfaudio.common.stored import pickled_as
from fdfaudio.core.parameters import Number, Switch
from fdfaudio.core.units import SPEED_OF_SOUND_M_S
from fdfaudio.effects import knobs
from fdfaudio.effects.effect import Effect
from fdfaudio.parts import lanes
from fdfaudio.parts.loops import blend, overdriven
from fdfaudio.parts.smoothing import LEVELS_MS

HORN_RADIUS_M, DRUM_RADIUS_M = 0.17, 0.1
DRUM_SPEED = 0.85  # as a share of the horn's speed
_NEAREST = 8  # samples, which leave room for a centred filter
_BEHIND_HZ = 2500  # the low-pass cutoff of a horn that faces away

_rotors = partial(Number, group="Rotors")
_cabinet = partial(Number, group="Cabinet")
_microphones = partial(Number, group="Microphones", smoothing_ms=100)


class Rotor(parts.Part):
    hz = parts.State(0.0)
    angle = parts.LFO()

    def turn(self, hz: float, run_up_s: float) -> float:
        """Return the angle in turns. The speed goes 95% of the way to `hz` in `run_up_s`."""
        self.hz += (hz - self.hz) * (3 / (3 + run_up_s * self.sample_rate))
        return self.angle.advance(self.hz)


@pickled_as("fdfaudio.Rotary")
class Rotary(Effect):
    """A rotary speaker: a spinning horn and drum in a cabinet."""

    category = "modulator"
    min_sample_rate = 8000
    tail_s = 0.05

    fast = Switch("Switch the rotors from the slow speed to the fast one.")
    brake = Switch("Let both rotors stop.")
    drive_db = Number("How hard the amplifier clips. 0 is clean.", 0.0, 0, 18)
    mix = replace(knobs.mix(1.0), smoothing_ms=LEVELS_MS)
    slow_rate_hz = knobs.Synced(
        "The horn's slow speed, or a note value.", 0.8, 0.1, 4, 2, group="Rotors"
    )
    fast_rate_hz = knobs.Synced(
        "The horn's fast speed, or a note value.", 6.7, 2, 12, group="Rotors"
    )
    horn_run_up_s = _rotors("How long the horn takes to change speed.", 1.0, 0, 10, 2)
    drum_run_up_s = _rotors("How long the drum takes to change speed.", 5.0, 0, 20, 2)
    crossover_hz = _cabinet("The crossover between the drum and the horn.", 800.0, 200, 3000, 2)
    balance = _cabinet("From the drum alone to the horn alone.", 0.0, -1, 1, smoothing_ms=LEVELS_MS)
    reflections = _cabinet("The level of the horn's reflections in the cabinet.", 0.4, 0, 1)
    doppler = _microphones("The size of the rotors, and so the swing in pitch.", 1.0, 0, 2)
    tremolo = _microphones("How far a rotor fades facing away.", 0.6, 0, 1, smoothing_ms=LEVELS_MS)
    spread = _microphones("The angle between the microphones, up to 180 degrees.", 0.6, 0, 1)

    # The paths, in pairs of left and right: the horn, one wall, the other wall, and the drum.
    side = (-1.0, 1.0) * 4
    is_drum = (0.0,) * 6 + (1.0, 1.0)
    is_echo = (0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0)
    bearing = (0.0, 0.0, 0.3, -0.33, 0.55, 0.42, 0.0, 0.0)  # in turns
    detour_m = (0.0, 0.0, 0.43, 0.49, 0.83, 0.71, 0.07, 0.07)

    horn, drum = Rotor(), Rotor()
    highs, lows = parts.Biquad(), parts.Biquad()
    paths = lanes.Bank(max_ms=7)
    shadow = lanes.Lanes()

    @property
    def horn_hz(self) -> float:
        return (1 - self.brake) * blend(self.slow_rate_hz, self.fast_rate_hz, self.fast)

    def start(self) -> None:
        self.horn.hz, self.drum.hz = self.horn_hz, -DRUM_SPEED * self.horn_hz

    def tick(self, left: float, right: float) -> tuple[float, float]:
        is_drum, side = lanes.of(self.is_drum), lanes.of(self.side)
        is_horn = 1 - is_drum

        # A Linkwitz-Riley crossover of the second order, whose halves add up with one inverted.
        x = overdriven((left + right) / 2, self.drive_db)
        high = self.highs.highpass(x, self.crossover_hz, 0.5) * -min(1 + self.balance, 1.0)
        low = self.lows.lowpass(x, self.crossover_hz, 0.5) * min(1 - self.balance, 1.0)

        horn = self.horn.turn(self.horn_hz, self.horn_run_up_s)
        drum = self.drum.turn(-DRUM_SPEED * self.horn_hz, self.drum_run_up_s)
        turns = is_horn * horn + is_drum * drum + (lanes.of(self.bearing) + side * self.spread / 4)
        away = 0.5 - 0.5 * lanes.cosine(turns)

        radius_m = self.doppler * (is_horn * HORN_RADIUS_M + is_drum * DRUM_RADIUS_M)
        metres = lanes.of(self.detour_m) + 2 * radius_m * away
        heard = self.paths.read(_NEAREST + metres * (self.sample_rate / SPEED_OF_SOUND_M_S))
        self.paths.write(is_horn * high + is_drum * low)

        pole = math.exp(-2 * math.pi * _BEHIND_HZ / self.sample_rate) * self.tremolo * is_horn
        heard = self.shadow.lowpass(heard, pole * away) * (1 - self.tremolo * away) * self.levels
        left_wet = lanes.total(heard * (0.5 - 0.5 * side))
        # One channel has one microphone, since two would partly cancel.
        right_wet = left_wet if self._is_mono else lanes.total(heard * (0.5 + 0.5 * side))
        return blend(left, left_wet, self.mix), blend(right, right_wet, self.mix)

    @property
    def levels(self) -> lanes.Eight:
        """The gain of each path, which compensates for the tremolo's mean loss."""
        echoes = 1 - lanes.of(self.is_echo) * (1 - self.reflections / 2)
        return echoes / (1 - self.tremolo / 2)
