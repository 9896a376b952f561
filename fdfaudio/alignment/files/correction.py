"""Correcting the delay of a file as it streams."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdfaudio.alignment.path import Path
from fdfaudio.core.units import Duration
from fdfaudio.files import Conversion, Curve, Shift
from fdfaudio.files.file_processor import FileProcessor
from fdfaudio.filters import FilterLike

_MARGIN = 4096  # frames before and after a take, in which filters ring
_INSTANT = 1e-3  # frames that a jump takes: a curve cannot have two points at one time
_MAX_DRIFT = 2.5e-3  # the most drift that a delay line corrects: 9 s in an hour


def correction_curve(paths: Sequence[Path], frames: int) -> tuple[np.ndarray, np.ndarray]:
    """The frames and delays of the curves that undo these paths, in a take of `frames` frames."""
    start = min(path.arrival(0) for path in paths) - _MARGIN
    stop = max(path.arrival(frames) for path in paths) + _MARGIN
    knots = [[start, stop]] if any(path.drift for path in paths) else []
    for path in paths:
        if not path.is_straight:
            knots += [list(path.frames), [frame - _INSTANT for frame, _ in path.jumps]]
    times = np.unique(np.concatenate(knots).clip(0)) if knots else np.zeros(1)
    return times, np.array([0.0 - path.at(times) for path in paths])


def curve_as_csv(paths: Sequence[Path], invert: Sequence[bool], frames: int, rate: float) -> str:
    """That curve as CSV, in seconds and milliseconds, so that it holds at any sample rate."""
    times, delays = correction_curve(paths, frames)
    numbers = range(1, len(delays) + 1)
    names = ["delay_ms"] if len(delays) == 1 else [f"delay_{n}_ms" for n in numbers]
    lines = [",".join(["time_s", *names])]
    if any(invert):
        which = [str(n) for n, is_inverted in zip(numbers, invert, strict=True) if is_inverted]
        where = f" of channel {' and '.join(which)}" if len(delays) > 1 else ""
        lines.insert(0, f"# The polarity{where} is inverted too")
    rows = np.column_stack([times, 1000 * delays.T]) / rate
    return "\n".join([*lines, *(",".join(map(repr, row)) for row in rows.tolist()), ""])


class Correction(FileProcessor):
    """A processor for `files.process` that undoes one delay path, or one for each channel.

    The paths count the take's own frames, of which it has `frames`. A `Shift` applies their curve,
    except that the bulk of a long delay is added as silence or dropped, which takes no memory.
    Without `grow`, the take is to be cut at its old length, and no such silence is added. A drift
    larger than a clock's is removed by resampling, since a delay line would alias and hold minutes
    of sound. `length` sets the output's length.
    """

    keeps_time_of_day = True

    def __init__(
        self,
        sample_rate: float,
        channels: int,
        paths: Sequence[Path],
        invert: Sequence[bool],
        frames: int,
        filter: FilterLike,
        output_rate: float | None = None,
        grow: bool = True,
        length: int | None = None,
    ) -> None:
        self.output_rate = output_rate or sample_rate
        self._paths, self._ratio = paths, self.output_rate / sample_rate
        self._length, self._given = length, 0
        speed = 1 + paths[0].drift if len(paths) == 1 and abs(paths[0].drift) > _MAX_DRIFT else 1
        if speed != 1:
            paths = [replace(paths[0], drift=0.0, frames=speed * paths[0].frames)]
        times, delays = correction_curve(paths, frames)
        bulk = np.clip(0, delays.min() - _MARGIN, delays.max() + _MARGIN)
        self.lead = -round(self._ratio / speed * (bulk if grow else min(0, bulk)))
        start = -self.lead * speed / self._ratio
        rows = [[Duration(v, in_samples=True) for v in row - start] for row in (times, *delays)]
        self._shift = Shift(sample_rate, channels, Curve(rows[0], rows[1:]), filter, invert)
        self._speed, self._conversion = speed, None
        if self._ratio != 1 or speed != 1:
            self._conversion = Conversion(sample_rate, channels, self.output_rate, speed)
        self._early, self._position = self._shift.lead, round(start)
        self._losses = [path.losses for path in paths]

    @property
    def only_copies(self) -> bool:
        return self._shift.only_copies and not self._conversion

    def process(self, x: np.ndarray) -> np.ndarray:
        y = self._shift.process(x)[self._early :]
        self._early = max(0, self._early - len(x))
        for channel, losses in enumerate(self._losses):
            which = channel if len(self._losses) > 1 else slice(None)
            for loss in losses:
                start, stop = (max(0, frame - self._position) for frame in loss)
                y[start:stop, which] = 0
        self._position += len(y)
        y = self._conversion.process(y) if self._conversion else y
        if self._length is not None:
            y = y[: max(0, self._length + self.lead - self._given)]
            self._given += len(y)
        return y

    def arrivals(self, frame: int) -> list[float]:
        return [self._ratio / self._speed * path.arrival(frame) for path in self._paths]

    def length(self, frames: int) -> int:
        whole = math.ceil(frames * self._ratio / self._speed)
        return whole if self._length is None else self._length
