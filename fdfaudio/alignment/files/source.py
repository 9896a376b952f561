"""An input file, which is read several times: to measure it, and again to write it aligned."""

import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import numpy as np

from fdfaudio.alignment.diagnostics import NoMatchError
from fdfaudio.alignment.files.options import AlignOptions
from fdfaudio.alignment.take import Take
from fdfaudio.common.atomic import is_special, scratch_folder
from fdfaudio.files import FileWarning, Reader
from fdfaudio.files.batch import is_named_as_audio, is_visible
from fdfaudio.files.headerless import may_be_raw, open_reader
from fdfaudio.files.info import STANDARD_STREAM, naming
from fdfaudio.files.processing import Progress
from fdfaudio.files.video import is_video

Blocks = Iterator[np.ndarray]


class InputFile:
    """A file or a pipe. A pipe is copied to a temporary file, which lasts until `stack` closes."""

    def __init__(
        self, path: str, track: int | None, options: AlignOptions, stack: ExitStack
    ) -> None:
        is_stdin = path == STANDARD_STREAM
        self.path, self.name = path, "standard input" if is_stdin else path
        self.audio_track, self.options = track, options
        self.frames = 0  # known after a whole pass
        self.is_quiet = False  # whether another pass warns of the file's defects
        self._raw = options.raw if may_be_raw(path) else None
        if is_special(path) or (is_stdin and not sys.stdin.isatty()):
            folder = stack.enter_context(scratch_folder(options.scratch))
            self.path = str(folder / Path(self.name).name)
            opened = nullcontext(sys.stdin.buffer) if is_stdin else Path(path).open("rb")  # noqa: SIM115
            with opened as pipe, Path(self.path).open("wb") as copy:
                shutil.copyfileobj(pipe, copy)
        with renamed_in_errors(self.path, self.name), self.open(is_quiet=True) as (reader, _):
            self.info = reader.info

    @contextmanager
    def open(self, is_quiet: bool = False) -> Iterator[tuple[Reader, Progress]]:
        """Start a pass over the file. A quiet pass gives no FileWarning."""
        with warnings.catch_warnings(), self.options.monitor(self.name, is_quiet) as progress:
            if is_quiet:
                warnings.simplefilter("ignore", FileWarning)
            path, raw, track = self.path, self._raw, self.audio_track
            with Reader(path, raw=raw) if raw else open_reader(path, None, track) as reader:
                reader.name = self.name
                yield reader, progress

    def take(
        self, name: str, rate: float, channel: int | None, stop: float | None, start: float = 0.0
    ) -> Take:
        """One channel, counted from 1, or all, resampled to `rate`. The limits are in seconds."""
        if channel is not None:
            self.check_channel(channel)
        blocks = partial(self._resampled, rate, stop, channel)
        try:
            return Take(blocks, name, rate, self.options.scratch, round(start * rate))
        except NoMatchError:
            if start and 0 < (end := self.frames / self.info.sample_rate) <= start:
                raise ValueError(f"{self.name} ends at {end:g} s, before start=...") from None
            raise

    def check_channel(self, number: int) -> None:
        if number not in range(1, (count := self.info.channels) + 1):
            channels = f"{count} channel{'s' * (count > 1)}"
            raise ValueError(f"{self.name} has only {channels}, and no channel {number}")

    def levels_db(self) -> np.ndarray:
        """The RMS level of each channel's loudest block."""
        power = np.zeros(self.info.channels)
        for block in self._blocks():
            power = np.maximum(power, np.nan_to_num(block, posinf=0, neginf=0).var(axis=0))
        return 10 * np.log10(power + 1e-30)

    def length(self) -> int:
        """The number of frames, counted by decoding, since a header may lack it."""
        return self.frames or sum(map(len, self._blocks()))

    def _resampled(self, rate: float, seconds: float | None, channel: int | None) -> Blocks:
        if rate == self.info.sample_rate:
            yield from self._blocks(seconds, channel)
            return
        from fdfaudio.resampling import Resampler

        with naming(self.name):
            resampler = Resampler(self.info.sample_rate, rate, 1 if channel else self.info.channels)
        yield from map(resampler.process, self._blocks(seconds, channel))
        yield resampler.flush()

    def _blocks(self, seconds: float | None = None, channel: int | None = None) -> Blocks:
        left = sys.maxsize if seconds is None else round(seconds * self.info.sample_rate)
        was_quiet, self.is_quiet = self.is_quiet, True
        with self.open(was_quiet) as (reader, progress):
            for block in reader.blocks(dtype=np.float32):
                yield block[:left, channel - 1, None] if channel else block[:left]
                if (left := left - len(block)) < 0:
                    return
                progress(reader.position, self.info.frames)
            self.frames = reader.position


def with_videos(path: str) -> list[str]:
    """Expand a folder that holds videos into those and its audio files. Any other path stays."""
    inside = sorted(Path(path).rglob("*")) if Path(path).is_dir() else []
    visible = [file for file in inside if file.is_file() and is_visible(file.relative_to(path))]
    found = [str(file) for file in visible if is_video(file) or is_named_as_audio(file)]
    return found if any(map(is_video, found)) else [path]


@contextmanager
def renamed_in_errors(temporary: str, name: str) -> Iterator[None]:
    """Make errors name the user's file in place of a temporary one."""
    try:
        yield
    except OSError as error:
        error.filename = name if error.filename == temporary else error.filename
        raise
    except ValueError as error:
        raise ValueError(str(error).replace(temporary, name)) from error
