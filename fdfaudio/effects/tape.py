"""A tape echo, after Zavalishin and Parker, "Efficient emulation of tape-like delay modulation
behavior" (DAFx 2018).

The heads stay where they are, and the tape changes speed. A head's delay is the time that the tape
took to reach it, so after a step from T1 to T2 the pitch is T1 / T2 for exactly T2.
"""

import math

import numpy as np

from fdfaudio import parts
from fdfaudio.effects import knobs
from fdfaudio.effects.effect import Effect
from fdfaudio.parameters import Number
from fdfaudio.parts.loops import Ducker, blend, overdriven, repeats_s

_LONGEST_MS = 4000
_TAPE_MS = 1.1 * _LONGEST_MS  # wow may slow it further
_LOUDEST_HISS = 0.01
_STEP = 16  # ticks from one value of the wobbles to the next


class Wobble(parts.Part):
    """The speed's error from one turning part: a band of noise, with an RMS of `size`."""

    band = parts.Biquad()

    def __init__(self, hz: float, q: float, size: float) -> None:
        self.hz, self.q, self.size = hz, q, size

    def tick(self, noise: float) -> float:
        hz = self.hz * _STEP
        power = math.pi * hz / self.q / self.sample_rate / 3
        return self.band.bandpass(noise, hz, self.q) * (self.size / math.sqrt(power))


class Transport(parts.Part):
    """The motor, and a log of its speed: the share of the way to the last head in each tick."""

    motor = parts.State(0.0)
    first = parts.State(0.0)  # its speed before the log began
    log = parts.Line(max_ms=_TAPE_MS)
    error, slope, count = parts.State(0.0), parts.State(0.0), parts.State(0)
    # At a fifth of these sizes it wavers as a measured Akai reel-to-reel does at 7.5 ips.
    reel, roller = Wobble(0.7, 2.0, 0.0012), Wobble(2.7, 4.0, 0.0021)
    capstan, guides = Wobble(8.0, 4.0, 0.0034), Wobble(27.0, 7.0, 0.0033)

    def start(self, speed: float) -> None:
        self.motor, self.first = speed, float(np.float32(speed))

    def turn(self, speed: float, inertia_ms: float, wow: float, flutter: float) -> float:
        self.motor += (speed - self.motor) * (1 / (1 + inertia_ms * self.sample_rate / 1000))
        if self.count % _STEP == 0:
            noise = parts.noise(1, self.count // _STEP)
            slow = self.reel.tick(noise) + self.roller.tick(noise)
            fast = self.capstan.tick(noise) + self.guides.tick(noise)
            self.slope = (wow * slow + flutter * fast - self.error) / _STEP
        self.count += 1
        self.error += self.slope
        # In single precision, so that the heads' sums of it are exact and never drift.
        moved = float(np.float32(self.motor * (1 + self.error)))
        self.log.write(moved)
        return moved

    def speed(self, age: int) -> float:
        return self.log.at(age) or self.first


class Head(parts.Part):
    """It finds how long ago the tape that is under it was recorded."""

    age = parts.State(0)
    travel = parts.State(0.0)  # of the tape in the last `age` ticks

    def __init__(self, place: float) -> None:
        self.place = place

    def start(self, transport: Transport) -> None:
        self.age = int(self.place / transport.first)
        self.travel = self.age * transport.first

    def delay(self, transport: Transport, moved: float) -> float:
        self.age += 1
        self.travel += moved
        oldest = transport.speed(self.age - 1)
        while self.travel - oldest >= self.place:
            self.age -= 1
            self.travel -= oldest
            oldest = transport.speed(self.age - 1)
        return self.age - (self.travel - self.place) / oldest


class Track(parts.Part):
    """One channel of the tape, and what recording does to a signal."""

    tape = parts.Line(max_ms=_TAPE_MS)
    highs, lows = parts.Biquad(), parts.OnePole()

    def __init__(self, seed: int) -> None:
        self.noise = parts.Noise(seed)

    def worn(self, x: float, drive_db: float, loss: float, time_ms: float, hiss: float) -> float:
        x = overdriven(x + _LOUDEST_HISS * hiss * hiss * self.noise.tick(), drive_db)
        x = self.lows.highpass(x, 5 + 120 * loss)
        hz = 16_000 * 0.1**loss * (350 / time_ms) ** 0.25  # slow tape is duller
        hz = min(hz, 0.45 * self.sample_rate)
        return blend(x, self.highs.lowpass(x, hz), min(10 * loss, 1.0))


class Tape(Effect):
    """A tape echo with four heads, whose motor sets the time."""

    category = "delay"
    min_sample_rate = 4000

    time_ms = knobs.Synced(
        "The time to the last head, or a note value.", 350.0, 20, _LONGEST_MS, 3, smoothing_ms=0
    )
    feedback = Number("How much is recorded again. Past 1 it runs away.", 0.4, 0, 1.5)
    mix = knobs.mix(0.3)
    inertia_ms = Number("How slowly the motor changes speed.", 200.0, 0, 2000, 2, group="Time")
    head = Number(
        "The level of a head. They lie at 1, 2, 3 and 4 quarters of the time.",
        (0.0, 0.0, 0.0, 1.0), 0, 1, count=4, group="Heads",
    )  # fmt: skip
    spread = Number("Move heads 1 and 3 left, and 2 and 4 right.", 0.0, 0, 1, group="Heads")
    wow = Number("Slow wavering of the speed.", 0.2, 0, 1, group="Wear")
    flutter = Number("Fast wavering of the speed.", 0.2, 0, 1, group="Wear")
    drive_db = Number("How hard the tape saturates. 0 is clean.", 6.0, 0, 18, group="Wear")
    loss = Number("How much each pass loses of the highs and lows.", 0.4, 0, 1, group="Wear")
    hiss = Number("The tape's own noise.", 0.1, 0, 1, group="Wear")
    duck = knobs.duck()
    freeze = knobs.Fade("Hold the loop as it is, and add nothing to it.", group="Loop")

    transport = Transport()
    first, second, third, last = Head(0.25), Head(0.5), Head(0.75), Head(1.0)
    left, right = Track(seed=2), Track(seed=3)
    ducker = Ducker()

    @property
    def tail_s(self) -> float:
        # Each trip also takes the filters a moment, and the last leaves them ringing.
        return repeats_s(1.02 * self.time_ms / 1000 + 0.002, self.feedback) + 0.4

    @property
    def speed(self) -> float:
        return 1000 / (self.time_ms * self.sample_rate)

    def start(self) -> None:
        self.transport.start(self.speed)
        for head in (self.first, self.second, self.third, self.last):
            head.start(self.transport)

    def tick(self, left: float, right: float) -> tuple[float, float]:
        live = 1 - self.freeze
        wow, flutter = live * self.wow, live * self.flutter
        moved = self.transport.turn(self.speed, self.inertia_ms, wow, flutter)

        a, b, c, d = self.head[0], self.head[1], self.head[2], self.head[3]
        left_1, right_1 = self.play(self.first, moved, a > 0)
        left_2, right_2 = self.play(self.second, moved, b > 0)
        left_3, right_3 = self.play(self.third, moved, c > 0)
        left_4, right_4 = self.play(self.last, moved, True)
        left_odd, left_even = a * left_1 + c * left_3, b * left_2 + d * left_4
        right_odd, right_even = a * right_1 + c * right_3, b * right_2 + d * right_4

        feedback = self.feedback / max(a + b + c + d, 1.0)
        self.record(self.left, left + feedback * (left_odd + left_even), left_4)
        self.record(self.right, right + feedback * (right_odd + right_even), right_4)

        near, far = math.sqrt(1 + self.spread), math.sqrt(1 - self.spread)
        gain = self.ducker.gain(max(abs(left), abs(right)), self.duck)
        return (
            blend(left, gain * (near * left_odd + far * left_even), self.mix),
            blend(right, gain * (far * right_odd + near * right_even), self.mix),
        )

    def play(self, head: Head, moved: float, is_heard: bool) -> tuple[float, float]:
        delay = head.delay(self.transport, moved)
        if not is_heard:
            return 0.0, 0.0
        return self.left.tape.read(delay), self.right.tape.read(delay)

    def record(self, track: Track, x: float, looped: float) -> None:
        x = track.worn(x, self.drive_db, self.loss, self.time_ms, self.hiss)
        track.tape.write(blend(x, min(max(looped, -4.0), 4.0), self.freeze))
