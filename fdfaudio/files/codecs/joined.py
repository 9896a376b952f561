"""Decoding files that were joined end to end as one."""

from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.errors import FdfError
from fdfaudio.files.info import Decoder, Depth, Info

Opener = Callable[[ExitStack], Decoder]

_MOST_FAULTS = 4  # to name in one message


class JoinedDecoder:
    """Opens one decoder at a time. A part of another rate or channel count is skipped as damage."""

    def __init__(self, openers: list[Opener], damage: str | None, cleanup: ExitStack) -> None:
        self.damage: str | None = None
        self._faults = [damage]
        usable = self._usable(openers) if len(openers) > 1 else {}
        self._decoders = cleanup.enter_context(closing(self._in_turn([*usable] or openers)))
        first = next(self._decoders)
        self._decoder: Decoder | None = first
        self.info = _joined([*usable.values()]) if usable else first.info

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        blocks = []
        while frames and self._decoder:
            blocks.append(self._decoder.read(frames, dtype))
            self._position += len(blocks[-1])
            if frames := frames - len(blocks[-1]):
                self._decoder = next(self._decoders, None)
        if len(blocks) == 1:
            return blocks[0]
        return np.concatenate([np.empty((0, self.info.channels), dtype), *blocks])

    def _in_turn(self, openers: list[Opener]) -> Generator[Decoder, None, None]:
        for opener in openers:
            with ExitStack() as cleanup:
                decoder, self._position = opener(cleanup), 0
                yield decoder
            is_short = self._position < (decoder.info.frames or 0)
            self._faults.append(decoder.damage or ("it is cut short" if is_short else None))
        faults = list(dict.fromkeys(filter(None, self._faults)))
        more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
        self.damage = "; ".join(faults[:_MOST_FAULTS] + more) or None

    def _usable(self, openers: list[Opener]) -> dict[Opener, Info]:
        usable, errors = dict[Opener, Info](), []
        for number, opener in enumerate(openers, 1):
            skipped = f"part {number} of the {len(openers)} that are joined in it is left out"
            try:
                with ExitStack() as cleanup:
                    info = opener(cleanup).info
            except (ValueError, FdfError) as error:
                errors.append(error)
                self._faults.append(f"{skipped} ({error})")
                continue
            first = next(iter(usable.values()), info)
            if (info.sample_rate, info.channels) == (first.sample_rate, first.channels):
                usable[opener] = info
            else:
                form = f"channel{'s' * (info.channels > 1)} at {info.sample_rate:g} Hz"
                self._faults.append(f"{skipped}: it has {info.channels} {form}, unlike the first")
        if not usable:
            raise errors[0]
        return usable


def _joined(parts: list[Info]) -> Info:
    first, lengths = parts[0], [part.frames for part in parts]
    metadata = first.metadata
    for part in parts[1:]:
        metadata = metadata.over(part.metadata, "a later part", is_aligned=False)
    depths = [part.depth for part in parts if part.depth]
    return replace(
        first,
        depth=max(depths, key=list(Depth).index, default=None),
        frames=None if None in lengths else sum(filter(None, lengths)),
        metadata=metadata,
        bitrate_kbps=max(part.bitrate_kbps or 0 for part in parts) or None,
    )
