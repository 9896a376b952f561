"""Setting the level of an output: normalising it, and keeping it from clipping."""

import math
import pickle
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import IO

import numpy as np

from fdfaudio.files.codecs import bit_rates
from fdfaudio.files.info import Decoder
from fdfaudio.files.limiter import Limiter
from fdfaudio.files.output import EncodedOutput
from fdfaudio.files.retiming import at_another_level

SAFE_PEAK = 0.4  # 8 dB below full scale, which is more than any lossy codec overshoots
_CODEC_MARGIN_DB = 0.05
_BLOCK_SAMPLES = 2**17


@dataclass
class Leveller:
    """Passes blocks on to an output, and writes it again at a lower gain if it would clip.

    A pipe cannot be written again, and goes through a limiter. Audio whose level is still open
    waits in a spool, a temporary file in `folder`: that is the target's, as /tmp is often memory.
    """

    output: EncodedOutput
    level: float | None  # the peak to normalise to
    may_clip: bool
    folder: Path | None
    progress: Callable[[int], None]

    def __post_init__(self) -> None:
        output, info = self.output, self.output.info
        self._is_float = bool(info.depth and info.depth.is_float)
        self._peak, self._gain = 0.0, 1.0  # of the whole input, and what keeps it from clipping
        self._clipped = self._not_finite = 0
        self._spool: IO[bytes] | None = None
        self._limiter: Limiter | None = None
        if self.level or not info.depth:  # a lossy file does not give its input back
            self._start_spool()
        elif not (output.can_rewind or self._is_float or self.may_clip):
            self._limiter = Limiter(info.sample_rate, info.channels, output.ceiling)

    def write(self, block: np.ndarray) -> None:
        if not len(block) or (self._is_float and not self.level):
            self.output.write(block)
            return
        if not np.isfinite(peak := peak_of(block)):
            is_finite = np.isfinite(block)
            peak = peak_of(finite := np.where(is_finite, block, 0))
            if not self._is_float:
                block = finite
                self._not_finite += int(np.count_nonzero(~is_finite))
        self._peak, is_over = max(self._peak, peak), peak > self.output.full_scale
        if self._limiter:
            block = self._limiter.process(block, is_over)
        elif is_over and self.may_clip and not self.level:
            self._clipped += int(np.count_nonzero(np.abs(block) > 1))
            block = block.clip(-1, 1)
        elif is_over and not self._spool:
            self._start_spool()
        if self._spool:
            pickle.dump(block, self._spool, protocol=5)
        if not self._spool or not (self.level or self._is_over):
            self.output.write(block)

    def finish(self) -> None:
        """Write the spooled audio at its final level, and again while a lossy codec falls short."""
        least_kbps = self.output.info.least_kbps
        if self._limiter:
            self.output.write(self._limiter.flush())
        elif self.level:
            self._rewrite()
        elif self._is_over:
            self._gain = self.output.ceiling / self._peak
            self._rewrite()
        for attempt in count():
            if self.output.info.depth or not self._needs_another_pass(least_kbps, attempt):
                return
            self._rewrite()

    def warnings(self) -> Iterator[str]:
        if self._clipped:
            worst = f"the worst {_in_db(self._peak)} over full scale"
            yield f"{self._clipped:,} samples were clipped, {worst}"
        elif self._limiter and self._is_over:
            depth = _in_db(self._peak / self.output.ceiling)
            yield f"a limiter lowered its peaks by up to {depth}, so that it does not clip"
        elif self._gain < 1:
            yield lowered_by(self._gain)
        if self._not_finite:
            yield f"{self._not_finite:,} samples were NaN or infinite, and are now silent"

    def close(self) -> None:
        if self._spool:
            self._spool.close()

    @property
    def _is_over(self) -> bool:
        return self._peak > self.output.full_scale and not self.may_clip

    def _start_spool(self) -> None:
        self._spool = tempfile.TemporaryFile(dir=self.folder)  # noqa: SIM115
        if self.output.frames:
            with self.output.read_back() as decoder:
                for block in _blocks_of(decoder):
                    pickle.dump(block, self._spool, protocol=5)

    def _needs_another_pass(self, least_kbps: float | None, attempt: int) -> bool:
        """Raise a lossy output's bit rate if it fell short, or lower its gain if it clips."""
        info, is_safe = self.output.info, self.may_clip or (self.level or self._peak) <= SAFE_PEAK
        if is_safe and not least_kbps:
            return False
        with self.output.read_back() as decoder:
            asked, reached = info.least_kbps, decoder.info.bitrate_kbps
            is_variable = self.output.format.family != "mp3"
            if is_variable and least_kbps and asked and reached and reached < least_kbps:
                more = bit_rates.raised(asked, least_kbps / reached, info.channels, attempt)
                if more > asked:
                    self.output.info = replace(info, least_kbps=more)
                    return True
            trim = 1 if is_safe else overshoot_gain(decoder, attempt)
        self._gain *= trim
        return trim < 1

    def _rewrite(self) -> None:
        assert self._spool
        output, end = self.output, self._spool.tell()
        if output.can_rewind:  # otherwise only the header has been sent
            if self._gain < 1:
                output.info = replace(output.info, metadata=at_another_level(output.info))
            output.restart()
        self._spool.seek(0)
        while self._spool.tell() < end:
            block = pickle.load(self._spool)
            scaled = block / (self._peak or 1) * self.level if self.level else block
            output.write(scaled * np.float64(self._gain) if self._gain < 1 else scaled)
            self.progress(output.frames)


def peak_of(samples: np.ndarray) -> float:
    """The largest magnitude, which is NaN or infinite if any sample is."""
    return float(np.maximum(-samples.min(initial=0), samples.max(initial=0)))


def overshoot_gain(decoder: Decoder, attempt: int) -> float:
    """The gain that brings the decoded audio within full scale, or 1 if it is so already.

    A codec overshoots differently at each level, so the margin doubles with each attempt.
    """
    peak = max(map(peak_of, _blocks_of(decoder)), default=0)
    return 10 ** (-_CODEC_MARGIN_DB * 2**attempt / 20) / peak if peak > 1 else 1


def lowered_by(gain: float) -> str:
    return f"the level is lowered by {_in_db(gain)}, so that it does not clip"


def _blocks_of(decoder: Decoder) -> Iterator[np.ndarray]:
    dtype = decoder.info.depth.dtype if decoder.info.depth else np.float32
    while len(block := decoder.read(_BLOCK_SAMPLES // decoder.info.channels, dtype)):
        yield block


def _in_db(ratio: float) -> str:
    return f"{max(abs(20 * math.log10(ratio)), 0.01):.2f} dB"
