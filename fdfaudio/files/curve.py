"""A delay or a speed that changes over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fdfaudio.core.units import Duration
from fdfaudio.files.info import PathLike

if TYPE_CHECKING:  # every file command imports this module, and few read a curve
    from fdfaudio.files.curves.points import Points


@dataclass(frozen=True)
class Curve:
    """Points joined by straight lines, and level before the first and after the last.

    Times are those of the output and never fall; two points at one time make a jump. `delays`
    holds one sequence for all channels, or one for each.
    """

    times: Sequence[Duration]
    delays: Sequence[Sequence[Duration]]

    def in_samples(self, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
        times, *delays = (_samples(row, sample_rate) for row in (self.times, *self.delays))
        return times, np.array(delays, float)


@dataclass(frozen=True, eq=False)
class SpeedCurve:
    """Like a `Curve`, of speeds as ratios."""

    times: Sequence[Duration]
    speeds: np.ndarray

    def in_samples(self, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
        return _samples(self.times, sample_rate), self.speeds


def read_curve(path: PathLike) -> Curve:
    """Read a CSV file with a column of times and a column of delays, or one for each channel.

    A unit stands in the cell or in the header. With none, times are seconds and delays are
    milliseconds, and a FileWarning says so. An Audacity label track is read too.
    """
    from fdfaudio.files.curves.points import SAMPLES, read_points
    from fdfaudio.files.curves.quantities import DELAY, DELAY_SECONDS

    points = read_points(path, DELAY)
    delays = [
        _Durations(column.scaled(DELAY_SECONDS)[points.rows], column.has(SAMPLES)[points.rows])
        for column in points.columns
    ]
    return Curve(_times(points), delays)


def read_speeds(path: PathLike) -> SpeedCurve:
    """Like `read_curve`, with one column of speeds: 1.04, 104%, -2st, 50ppm or 25/24."""
    from fdfaudio.files.curves.points import read_points
    from fdfaudio.files.curves.quantities import OCTAVES, RATIOS, SPEED

    points = read_points(path, SPEED)
    column, *others = points.columns
    if others:
        raise ValueError(f"{path}: it has {len(points.columns)} columns of speeds; keep one")
    speeds, is_pitch = column.scaled(RATIOS | OCTAVES), column.has(OCTAVES)
    speeds[is_pitch] = np.exp2(speeds[is_pitch].clip(-100, 100))
    speeds += column.has({"ppm": 1})
    if (least := speeds.min()) <= 0:
        unchanged = "1, 100% and 0st leave it as it is"
        raise ValueError(f"{path}: a speed of {least:g} is not above 0; {unchanged}")
    return SpeedCurve(_times(points), speeds[points.rows])


class _Durations(Sequence[Duration]):
    """Many durations, in two arrays."""

    def __init__(self, values: np.ndarray, in_samples: np.ndarray) -> None:
        self.values, self.in_samples = values, in_samples

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return Duration(float(self.values[index]), bool(self.in_samples[index]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) < 100 else f"<{len(self):,} durations>"


def _times(points: "Points") -> _Durations:
    return _Durations(points.times, np.full(len(points.times), points.in_samples))


def _samples(durations: Sequence[Duration], sample_rate: float) -> np.ndarray:
    if not isinstance(durations, _Durations):
        return np.array([duration.samples(sample_rate) for duration in durations], float)
    exact = durations.values * sample_rate
    is_whole = np.isclose(exact, exact.round(), rtol=1e-14, atol=0)  # as `Duration.samples` has it
    return np.where(
        durations.in_samples, durations.values, np.where(is_whole, exact.round(), exact)
    )
