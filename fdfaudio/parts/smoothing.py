"""Smoothers for values that would click on a parameter's linear ramp.

Each starts at the first value that it is given.
"""

from fdfaudio.parts import lanes
from fdfaudio.parts.declaring import Part, State, native

LEVELS_MS = 60.0  # the smoothing time at which a level crosses its whole range without a click
_NEAR = 1e-7
_SMOOTHED_MS, _FADE_MS = 15.0, 30.0


class Smoothed(Part):
    """A two-pole smoother that reaches its target exactly. With `by_ratio` it moves on a roughly
    logarithmic scale, as suits a time or a frequency, and the target must be above 0."""

    value, aim, is_set = State(0.0), State(0.0), State(False)

    def __init__(self, by_ratio: bool = False) -> None:
        self.by_ratio = by_ratio

    def jump(self, x: float) -> None:
        self.value, self.aim, self.is_set = x, x, True

    def follow(self, x: float, frames: int = 1) -> float:
        if not self.is_set or abs(x - self.value) < _NEAR:
            self.jump(x)
        else:
            share = frames / (frames + _SMOOTHED_MS * self.sample_rate / 1000)
            scale = 2 * self.aim / (x + self.aim) if self.by_ratio else 1.0
            self.aim += (x - self.aim) * scale * share
            self.value += (self.aim - self.value) * share
        return self.value


class SmoothedLanes(lanes.Lanes):
    """Eight one-pole smoothers, which reach their targets exactly."""

    is_set = State(False)

    def follow(self, x: lanes.Eight, time_ms: float, frames: int = 1) -> lanes.Eight:
        gap = x - self.value
        if not self.is_set or native.every(abs(gap) < _NEAR):
            self.is_set = True
            return self.keep(x)
        return self.keep(self.value + gap * (frames / (frames + time_ms * self.sample_rate / 1000)))


class JumpFade(Part):
    """Mutes an echo whose time falls by more than the ratio `most`, since a glide would squeal.

    The repeats fade out, the time jumps, and they fade in once the old ones have passed.
    """

    level = State(1.0)
    trips = State(0.0)  # of the loop, until the old repeats have passed

    def __init__(self, most: float) -> None:
        self.most = float(most)

    def is_needed(self, time_ms: float, now_ms: float) -> bool:
        """Call once per sample. While it is true, hold the time, and jump once `gain` is 0."""
        step = 1000 / (_FADE_MS * self.sample_rate)
        if self.most * time_ms < now_ms:
            self.level, self.trips = max(self.level - step, -1.0), 1.1
            return True
        if self.level < 1:
            if self.level <= 0 < self.trips:
                # From below 0 the fade begins late, which leaves time for filters and sweeps.
                self.level, self.trips = -1.0, self.trips - step * _FADE_MS / now_ms
            else:
                self.level = min(self.level + step, 1.0)
        return False

    @property
    def gain(self) -> float:
        level = max(self.level, 0.0)
        return level * level * (3 - 2 * level)
