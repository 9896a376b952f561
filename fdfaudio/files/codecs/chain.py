"""Several streams of one file, played one after another."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.errors import FdfError
from fdfaudio.files.info import Decoder, Depth, Info

Opener = Callable[[], AbstractContextManager[Decoder]]

_MOST_FAULTS = 4  # to name


class Chain:
    """Only one decoder is open at a time. A part that is unlike the first is left out, aloud."""

    def __init__(self, openers: list[Opener], damage: str | None) -> None:
        self.damage: str | None = None
        self._faults = [damage]
        self._stack = ExitStack()
        if len(openers) == 1:
            self._decoder: Decoder | None = self._stack.enter_context(openers[0]())
            self.info, self._waiting = self._decoder.info, iter(openers[1:])
        else:
            parts = list(self._look_at(openers))
            self.info = _joined([info for _, info in parts])
            self._waiting = (opener for opener, _ in parts)
            self._decoder = self._stack.enter_context(next(self._waiting)())
        self._position = 0  # in the part

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        blocks = []
        while frames and self._decoder:
            blocks.append(self._decoder.read(frames, dtype))
            self._position += len(blocks[-1])
            if frames := frames - len(blocks[-1]):
                self._advance(self._decoder)
        if len(blocks) == 1:
            return blocks[0]
        return np.concatenate([np.empty((0, self.info.channels), dtype), *blocks])

    def close(self) -> None:
        self._stack.close()

    def _advance(self, ended: Decoder) -> None:
        is_short = self._position < (ended.info.frames or 0)
        self._faults.append(ended.damage or ("it is cut short" if is_short else None))
        self._stack.close()
        opener = next(self._waiting, None)
        self._decoder = self._stack.enter_context(opener()) if opener else None
        self._position = 0
        if not opener:
            faults = list(dict.fromkeys(filter(None, self._faults)))
            more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
            self.damage = "; ".join(faults[:_MOST_FAULTS] + more) or None

    def _look_at(self, openers: list[Opener]) -> Iterator[tuple[Opener, Info]]:
        first, errors = None, []
        for number, opener in enumerate(openers, 1):
            which = f"part {number} of the {len(openers)} that are joined in it"
            try:
                with opener() as decoder:
                    info = decoder.info
            except (ValueError, FdfError) as error:
                errors.append(error)
                self._faults.append(f"{which} is left out ({error})")
                continue
            first = first or info
            if (info.sample_rate, info.channels) == (first.sample_rate, first.channels):
                yield opener, info
            else:
                self._faults.append(f"{which} is left out: it {_form(info)}, unlike the first")
        if not first:
            raise errors[0]


def _form(info: Info) -> str:
    return f"has {info.channels} channel{'s' * (info.channels > 1)} at {info.sample_rate:g} Hz"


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
