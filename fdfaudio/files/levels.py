"""Setting the level of an output: normalising it, and keeping it from clipping."""

import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import IO

import numpy as np

from fdfaudio.common.limits import MAX_SAMPLE_RATE
from fdfaudio.files.info import Decoder
from fdfaudio.files.output import EncodedOutput
from fdfaudio.files.retiming import at_another_level

_SAFE_PEAK = 0.4  # 8 dB below full scale, which is more than any lossy codec overshoots
_CODEC_MARGIN_DB = 0.05
_BLOCK_SAMPLES = 2**17
_ATTACK_S, _SPAN_S = 0.005, 0.055  # of the limiter, which holds its gain for a cycle of 20 Hz


@dataclass
class Leveller:
    """Passes blocks on to an output, and writes it again at a lower gain if it would clip.

    A pipe cannot be written again, and goes through a limiter. Audio whose level is still open
    waits in a spool, which is an empty temporary file.
    """

    output: EncodedOutput
    level: float | None  # the peak to normalise to
    may_clip: bool
    spool: IO[bytes]
    progress: Callable[[int], None]

    def __post_init__(self) -> None:
        output, info = self.output, self.output.info
        self._is_float = bool(info.depth and info.depth.is_float)
        self._peak, self._gain = 0.0, 1.0  # of the whole input, and what keeps it from clipping
        self._clipped = self._not_finite = 0
        # A lossy file gives no input back, should it have to be lowered.
        self._is_spooling = bool(self.level) or not (info.depth or self.may_clip)
        is_safe = self._is_spooling or output.can_rewind or self._is_float or self.may_clip
        self._limiter = None if is_safe else Limiter(output)

    def write(self, block: np.ndarray) -> None:
        if not len(block) or (self._is_float and not self.level):
            self.output.write(block)
            return
        if not np.isfinite(peak := _peak_of(block)):
            is_finite = np.isfinite(block)
            peak = _peak_of(finite := np.where(is_finite, block, 0))
            if not self._is_float:
                block = finite
                self._not_finite += int(np.count_nonzero(~is_finite))
        self._peak, is_over = max(self._peak, peak), peak > self.output.full_scale
        if self._limiter:
            block = self._limiter.process(block)
        elif is_over and self.may_clip and not self.level:
            self._clipped += int(np.count_nonzero(np.abs(block) > 1))
            block = block.clip(-1, 1)
        elif is_over and not self._is_spooling:
            self._is_spooling = True
            if self.output.frames:
                with self.output.read_back() as decoder:
                    for earlier in _blocks_of(decoder):
                        pickle.dump(earlier, self.spool, protocol=5)
        if self._is_spooling:
            pickle.dump(block, self.spool, protocol=5)
        if not (self._is_spooling and (self.level or self._is_over)):
            self.output.write(block)

    def finish(self) -> None:
        """Write the spooled audio at its final level, and again while a lossy codec overshoots."""
        if self._limiter:
            self.output.write(self._limiter.flush())
        elif self.level or self._is_over:
            self._rewrite(1 if self.level else self.output.ceiling / self._peak)
        if self.output.info.depth or self.may_clip or (self.level or self._peak) <= _SAFE_PEAK:
            return
        for attempt in count():
            with self.output.read_back() as decoder:
                if (peak := max(map(_peak_of, _blocks_of(decoder)), default=0)) <= 1:
                    return
            # A codec overshoots differently at each level, so the margin doubles each time.
            self._rewrite(self._gain / peak * 10 ** (-_CODEC_MARGIN_DB * 2**attempt / 20))

    def warnings(self) -> Iterator[str]:
        if self._clipped:
            worst = f"the worst {_in_db(self._peak)} over full scale"
            yield f"{self._clipped:,} samples were clipped, {worst}"
        elif self._limiter and self._is_over:
            depth = _in_db(self._peak / self.output.ceiling)
            yield f"a limiter lowered its peaks by up to {depth}, so that it does not clip"
        elif self._gain < 1:
            yield f"the level is lowered by {_in_db(self._gain)}, so that it does not clip"
        if self._not_finite:
            yield f"{self._not_finite:,} samples were NaN or infinite, and are now silent"

    @property
    def _is_over(self) -> bool:
        return self._peak > self.output.full_scale and not self.may_clip

    def _rewrite(self, gain: float) -> None:
        output, end, self._gain = self.output, self.spool.tell(), gain
        if output.can_rewind:  # otherwise only the header has been sent
            if gain < 1:
                output.info = replace(output.info, metadata=at_another_level(output.info))
            output.restart()
        self.spool.seek(0)
        while self.spool.tell() < end:
            block = pickle.load(self.spool)
            scaled = block / (self._peak or 1) * self.level if self.level else block
            output.write(scaled * np.float64(gain) if gain < 1 else scaled)
            self.progress(output.frames)


class Limiter:
    """Keeps samples within a ceiling, by one gain for all channels. Away from peaks it is 1.

    Unlike the live limiter it looks ahead, and so does not distort the start of a peak.
    """

    def __init__(self, output: EncodedOutput) -> None:
        self._output, rate = output, min(output.info.sample_rate, MAX_SAMPLE_RATE)
        self._attack, self._span = math.ceil(_ATTACK_S * rate), math.ceil(_SPAN_S * rate)
        # The last frames that were returned, and then those that wait for their gain.
        self._frames = np.zeros((self._span, output.info.channels), np.float32)

    def process(self, block: np.ndarray) -> np.ndarray:
        """Return the frames whose gain is now known."""
        frames, attack, span = np.concatenate([self._frames, block]), self._attack, self._span
        count = max(0, len(frames) - span - attack)
        ready, self._frames = frames[span:][:count], frames[count:]
        if _peak_of(frames) <= self._output.full_scale:
            return ready
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        overs = np.maximum(np.abs(frames).max(axis=1).astype(float) / self._output.ceiling, 1)
        held = maximum_filter1d(overs, span + 1, origin=span // 2)  # both filters look only back
        gains = uniform_filter1d(1 / held, attack + 1, origin=attack // 2)
        return ready * gains[span + attack :, None]

    def flush(self) -> np.ndarray:
        return self.process(np.zeros_like(self._frames[: self._attack]))


def _peak_of(samples: np.ndarray) -> float:
    """The largest magnitude, which is NaN or infinite if any sample is."""
    return float(np.maximum(-samples.min(initial=0), samples.max(initial=0)))


def _blocks_of(decoder: Decoder) -> Iterator[np.ndarray]:
    dtype = decoder.info.depth.dtype if decoder.info.depth else np.float32
    while len(block := decoder.read(_BLOCK_SAMPLES // decoder.info.channels, dtype)):
        yield block


def _in_db(ratio: float) -> str:
    return f"{max(abs(20 * math.log10(ratio)), 0.01):.2f} dB"
