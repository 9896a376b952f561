"""The options of file alignment."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from fdfaudio.alignment.diagnostics import MIN_CONFIDENCE
from fdfaudio.alignment.take import FILTER
from fdfaudio.common.atomic import PathLike
from fdfaudio.files.info import is_pipe
from fdfaudio.files.processing import Progress
from fdfaudio.filters import FilterLike

Monitor = Callable[[str, bool], AbstractContextManager[Progress]]


@dataclass(frozen=True, kw_only=True)
class AlignOptions:
    """How an `Aligner` compares and writes files. Times are text with a unit: "2.5s", "48smp".

    Comparing: `track`, `drift`, `first_arrival`, `min_confidence` and the time `max_delay` are as
    for `estimate_sync`. `listen` compares only this much of the start of each file. `start` and
    `duration` select the stretch of the reference that is compared and written. `channel` and
    `audio_track` select one of the recording's, counted from 1, and `reference_channel` and
    `reference_track` one of the reference's. `raw` describes headerless files: "s16:44100:2".

    Writing: `cut` gives the output the reference's length. `keep_polarity` leaves an inverted
    recording inverted. `time_stamp` says whose clock a Broadcast WAV time stamp follows. `rate` is
    the output's sample rate: "reference", "input" or Hz. `filter` is the fractional delay filter.
    `output` holds keyword arguments for `files.process`, such as `depth` and `overwrite`.

    `monitor(name, is_quiet)` is a context manager around each pass over a file, which yields
    `progress(done, total)`. `is_quiet` is True if another pass reports the file's defects. Long
    recordings are held in temporary files, on the disk of the path `temp_near` if it is given.
    """

    track: bool = False
    drift: bool = True
    first_arrival: bool = False
    min_confidence: float = MIN_CONFIDENCE
    max_delay: str | None = None
    listen: str | None = None
    start: str | None = None
    duration: str | None = None
    channel: int | None = None
    audio_track: int | None = None
    reference_channel: int | None = None
    reference_track: int | None = None
    raw: str | None = None
    cut: bool = False
    keep_polarity: bool = False
    time_stamp: Literal["own", "reference"] = "own"
    rate: Literal["reference", "input"] | float = "reference"
    filter: FilterLike = FILTER
    output: Mapping[str, Any] = field(default_factory=dict)
    monitor: Monitor = lambda name, is_quiet: nullcontext(lambda done, total: None)
    temp_near: PathLike | None = None

    def __post_init__(self) -> None:
        if self.time_stamp not in ("own", "reference"):
            raise ValueError(f"time_stamp must be 'own' or 'reference', not {self.time_stamp!r}")
        if isinstance(self.rate, str) and self.rate not in ("reference", "input"):
            raise ValueError(f"rate must be 'reference', 'input' or Hz, not {self.rate!r}")
        if (self.cut or self.duration) and self.output.get("tail", "keep").lower() != "keep":
            raise ValueError("both cut=True and duration=... set the length, so tail=... cannot")

    @property
    def scratch(self) -> str | None:
        """The closest folder above `temp_near`. The system's own is often in memory."""
        if (near := self.temp_near) is None or is_pipe(near):
            return None
        path = Path(near).absolute()
        return str(next(folder for folder in (path, *path.parents) if folder.is_dir()))
