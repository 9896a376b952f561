"""The file or pipe that a `Writer` encodes to. A file can be decoded again and started over."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO

import numpy as np

from fdfaudio.common.atomic import replacing
from fdfaudio.files import losses
from fdfaudio.files.codecs.pcm import PcmDecoder, PcmEncoder
from fdfaudio.files.containers.window import can_seek
from fdfaudio.files.decoding import decoding_errors, open_decoder
from fdfaudio.files.formats import FileFormat
from fdfaudio.files.info import STANDARD_STREAM, Decoder, Info, PathLike, is_pipe
from fdfaudio.files.metadata import Metadata


class EncodedOutput:
    """Dithers, quantizes and encodes blocks of floats into an open file."""

    def __init__(self, file: IO[bytes], format: FileFormat, info: Info, dither: bool) -> None:
        self.format, self.info, self.can_rewind = format, info, can_seek(file)
        self._file, self._dither, self._closing = file, dither, ExitStack()
        self._step = 2.0 ** (1 - info.depth.bits) if info.depth and not info.depth.is_float else 0
        self.full_scale = 1 + self._step / 2  # a peak up to this rounds to no more than 1 does
        self.ceiling = 1 - self._step * (1 + dither)  # the highest peak that is stored unclipped
        self._start()

    def write(self, block: np.ndarray) -> None:
        if len(block):
            self._encoder.write(self._quantized(block) if self._step else block)
            self.frames += len(block)

    def close(self) -> None:
        """Finish the encoding. The file stays open."""
        self._closing.close()

    def restart(self) -> None:
        """Empty the file, and start encoding as `info` now says."""
        self.close()
        self._file.seek(0)
        self._file.truncate()
        self._start()

    @contextmanager
    def read_back(self) -> Iterator[Decoder]:
        """Finish the encoding, and decode it."""
        self.close()
        file, info = self._file, self._stored
        if not self.can_rewind:  # a pipe was sent the same header as this
            self.format.encoder(file := BytesIO(), replace(info, frames=0)).close()
        file.seek(0)
        if self.format.family == "raw" and isinstance(self._encoder, PcmEncoder):
            bare = replace(info, frames=None, metadata=Metadata())
            yield PcmDecoder(file, bare, self._encoder.packing, None)
            return
        with ExitStack() as cleanup, decoding_errors():
            yield open_decoder(file, cleanup)

    def finish(self) -> list[str]:
        """Finish the encoding and add the tags. Returns the names of the metadata that was lost."""
        self.close()
        if self.info.metadata == Metadata():
            return []
        if self.format.tagged_last and self._stored.metadata != Metadata():
            from fdfaudio.files.tags import tagging

            tagging.write(self._file, self._stored)
        with self.read_back() as decoder:
            return losses.missing(self.info.metadata, decoder.info.metadata, self.info.channels)

    def abandon(self) -> None:
        """Release the encoder, without hiding an earlier error by one of its own."""
        with suppress(OSError, ValueError):
            self.close()

    def _start(self) -> None:
        self._stored = replace(self.info, metadata=self.format.restrict(self.info.metadata))
        self._encoder = self.format.encoder(self._file, self._stored)
        self._closing.callback(self._encoder.close)
        # Seeded, so that the same command writes the same file.
        self._noise = np.random.default_rng(0) if self._dither else None
        self.frames = 0

    def _quantized(self, block: np.ndarray) -> np.ndarray:
        assert self.info.depth
        top = 2 ** (self.info.depth.bits - 1)
        dtype = np.float64 if self._noise else np.result_type(block, self.info.depth.dtype)
        steps = np.multiply(block, top, dtype=dtype)
        if self._noise:
            steps += self._noise.triangular(-1, 0, 1, steps.shape)
        np.rint(steps, out=steps)
        return steps.clip(-top, top - 1, out=steps).astype(np.int32)


@contextmanager
def open_target(path: PathLike, streams: bool, overwrite: bool) -> Iterator[IO[bytes]]:
    """A draft that replaces the file, or a pipe, or if the format must seek a copy for the pipe."""
    if not is_pipe(path):
        with replacing(path, overwrite) as draft, draft.open("r+b") as file:
            yield file
        return
    is_standard = path == STANDARD_STREAM
    if is_standard and sys.stdout.isatty():
        raise ValueError("standard output is a terminal; pipe the audio on, or name a file")
    with nullcontext(sys.stdout.buffer) if is_standard else Path(path).open("wb") as pipe:
        if streams and not can_seek(pipe):
            yield pipe
        else:
            with tempfile.TemporaryFile() as copy:
                yield copy
                copy.seek(0)
                shutil.copyfileobj(copy, pipe)
        pipe.flush()
