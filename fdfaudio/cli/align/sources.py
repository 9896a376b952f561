"""The recordings that `fdfaudio align` reads: once to measure, and again to write."""

import shutil
import sys
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fdfaudio import files
from fdfaudio.alignment import NoMatchError
from fdfaudio.alignment.take import Take
from fdfaudio.cli.shared import console
from fdfaudio.cli.shared.coding import Options
from fdfaudio.common.atomic import is_special, scratch_folder
from fdfaudio.files.batch import is_named_as_audio, is_visible
from fdfaudio.files.headerless import may_be_raw, open_reader
from fdfaudio.files.info import STANDARD_STREAM, naming
from fdfaudio.files.video import is_video


@dataclass
class Source:
    path: str
    name: str
    scratch: str | None  # the folder for temporary files
    info: files.Info
    track: int | None = None  # counted from 1, or None for the default one
    raw: str | None = None  # what it holds, if it has no header
    frames: int = 0  # as many as have been read
    is_quiet: bool = False  # what is wrong with the file has been said, or will be

    def reader(self) -> files.Reader:
        reader = _open(self.path, self.raw, self.track)
        reader.name = self.name
        return reader

    def take(
        self,
        name: str,
        rate: float,
        seconds: float | None,
        channel: int | None = None,
        start: float = 0.0,
    ) -> Take:
        """From `start` up to so many seconds at this rate, of one channel or of all."""
        if channel is not None and channel >= (count := self.info.channels):
            raise ValueError(f"{self.name} has only {count} channel{'s' * (count > 1)}")
        heard = partial(self._heard, rate, seconds, channel)
        try:
            return Take(heard, name, rate, self.scratch, round(start * rate))
        except NoMatchError:
            if start and 0 < (lasts := self.frames / self.info.sample_rate) <= start:
                raise ValueError(f"{self.name} ends at {lasts:g} s, before --start") from None
            raise

    def levels_db(self) -> np.ndarray:
        """Of each channel's loudest passage."""
        power = np.zeros(self.info.channels)
        for block in self._blocks():
            power = np.maximum(power, np.nan_to_num(block, posinf=0, neginf=0).var(axis=0))
        return 10 * np.log10(power + 1e-30)

    def length(self) -> int:
        """In frames. A header may not know."""
        if not self.frames:
            for _ in self._blocks():
                pass
        return self.frames

    def _heard(
        self, rate: float, seconds: float | None, channel: int | None
    ) -> Iterator[np.ndarray]:
        if rate == self.info.sample_rate:
            yield from self._start(seconds, channel)
            return
        from fdfaudio.resampling import Resampler

        with naming(self.name):
            channels = self.info.channels if channel is None else 1
            resampler = Resampler(self.info.sample_rate, rate, channels)
        yield from map(resampler.process, self._start(seconds, channel))
        yield resampler.flush()

    def _start(self, seconds: float | None, channel: int | None) -> Iterator[np.ndarray]:
        left = sys.maxsize if seconds is None else round(seconds * self.info.sample_rate)
        with closing(self._blocks()) as blocks:
            for block in blocks:
                yield block[:left] if channel is None else block[:left, channel, None]
                if (left := left - len(block)) < 0:
                    break

    def _blocks(self) -> Generator[np.ndarray, None, None]:
        was_quiet, self.is_quiet = self.is_quiet, True
        with (
            _hushed(was_quiet),
            console.capture_decoder_stderr() as relay,
            self.reader() as reader,
            console.progress(self.name) as report,
        ):
            for block in reader.blocks(dtype=np.float32):
                yield block
                report(reader.position, self.info.frames)
            self.frames = reader.position
            if not was_quiet:
                relay(self.name)


def with_videos(inputs: Sequence[str]) -> list[str]:
    """A folder that holds videos gives way to those and to its audio files."""
    paths = []
    for path in inputs:
        inside = [
            file
            for file in sorted(Path(path).rglob("*") if Path(path).is_dir() else [])
            if file.is_file() and is_visible(file.relative_to(path))
        ]
        found = [str(file) for file in inside if is_video(file) or is_named_as_audio(file)]
        paths += found if any(map(is_video, found)) else [path]
    return paths


@contextmanager
def opened(
    path: str,
    scratch: str | None,
    options: Options,
    *,
    is_written: bool = False,
    is_reference: bool = False,
) -> Iterator[Source]:
    """A pipe can be read only once, so it is copied first."""
    name = "standard input" if path == STANDARD_STREAM else path
    track = options["reference_track" if is_reference else "audio_track"]
    raw = options["raw"] if may_be_raw(path) else None
    with ExitStack() as stack:
        if is_special(path) or (path == STANDARD_STREAM and not sys.stdin.isatty()):
            pipe = stack.enter_context(Path(path).open("rb")) if name == path else sys.stdin.buffer
            folder = stack.enter_context(scratch_folder(scratch))
            path = str(Path(folder, name if name != path else Path(path).name))
            with Path(path).open("wb") as copy:
                shutil.copyfileobj(pipe, copy)
        try:
            with (
                _hushed(True),
                console.capture_decoder_stderr(),
                _open(path, raw, track) as reader,
            ):
                info = reader.info
        except ValueError as error:
            raise ValueError(str(error).replace(path, name)) from error
        yield Source(path, name, scratch, info, track, raw, is_quiet=is_written)


def _open(path: str, raw: str | None, track: int | None) -> files.Reader:
    """The copy of a pipe may have any name."""
    return files.Reader(path, raw=raw) if raw else open_reader(path, None, track)


@contextmanager
def _hushed(is_quiet: bool) -> Iterator[None]:
    with warnings.catch_warnings():
        if is_quiet:
            warnings.simplefilter("ignore", files.FileWarning)
        yield
