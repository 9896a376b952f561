"""How one recording's time relates to another's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.alignment.fit.regression import Readings
from fdfaudio.alignment.path import Jump, Path, Span
from fdfaudio.alignment.take import BLOCK
from fdfaudio.alignment.warp import FILTER, warped
from fdfaudio.common.blocks import as_audio
from fdfaudio.common.limits import checked_count
from fdfaudio.filters import FilterLike

DECIMALS = 4  # finer than the estimate, so a whole-sample offset is corrected bit for bit
EXACT = 1 / 3  # samples of standard error, so that an exact answer is within one at three of them


@dataclass(frozen=True, eq=False, repr=False)
class Sync:
    """What the reference has at frame n, the recording has at n + sync.delay_at(n)."""

    path: Path
    inverted: bool
    confidence: float  # from 0, no better than chance, towards 1
    drift_error_ppm: float  # the standard error; infinite if drift could not be measured
    is_straight: bool  # whether a straight line fits the delay, tracked or not
    caveats: tuple[str, ...]
    readings: Readings  # the local delays that the path was fitted to
    overlap: Span  # the frames of the reference that the recording has too
    frames: int  # of the reference
    error: float = 0.0  # the standard error of the delay, in samples, where it is greatest
    polarity_confidence: float = 1.0  # below 0.5 it cannot be told, and `inverted` is False

    @property
    def is_exact(self) -> bool:
        """Whether the delay is known to a sample from end to end."""
        return self.error <= EXACT

    @property
    def delay(self) -> float:
        """In samples, at the reference's frame 0. Positive if the recording is later."""
        return float(self.path.at(0))

    @property
    def drift_ppm(self) -> float:
        """Positive if the delay grows. Exactly 0 where no drift can be told."""
        return 1e6 * self.path.drift

    @property
    def jumps(self) -> list[Jump]:
        return self.path.jumps

    def delay_at(self, frames: ArrayLike) -> np.ndarray:
        return self.path.at(frames)

    def apply(
        self, x: ArrayLike, frames: int | None = None, filter: FilterLike = FILTER
    ) -> np.ndarray:
        """`x` in step with the reference, in its polarity and, unless `frames` says, its length.

        There is silence wherever `x` has nothing: before it, after it, and where it lost samples.
        """
        x = as_audio(x)
        frames = self.frames if frames is None else checked_count("frames", frames, 0, 2**53)
        y, path = np.zeros((frames, *x.shape[1:]), x.dtype), self.path.rounded(DECIMALS)

        def read(span: Span) -> np.ndarray:
            piece = np.zeros((span.length, *x.shape[1:]), x.dtype)
            held = span.within(Span(0, len(x)))
            piece[slice(*held.moved(-span.start))] = x[slice(*held)]
            return piece

        for span in Span(0, frames).pieces(BLOCK):
            y[slice(*span)] = warped(read, path, span, filter)
        for start, stop in path.losses:
            y[max(0, start) : max(0, stop)] = 0
        return np.negative(y, out=y) if self.inverted else y

    def __repr__(self) -> str:
        return (
            f"<Sync: delay {self.delay:.4f} ± {self.error:.2g}, drift {self.drift_ppm:.4f} ± "
            f"{self.drift_error_ppm:.2g} ppm, {len(self.jumps)} jumps, "
            f"inverted {self.inverted}, confidence {self.confidence:.2f}>"
        )


def drift_of(sync: Sync) -> str:
    return f"{sync.drift_ppm:+.3f} ± {max(0.001, sync.drift_error_ppm):.3f}"
