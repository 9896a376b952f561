"""What `fdfaudio align` writes: a take with its path undone, alone or under a picture."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from fdfaudio import files
from fdfaudio.alignment.correction import Correction
from fdfaudio.alignment.path import Path
from fdfaudio.cli.align import stamps
from fdfaudio.cli.align.sources import Source
from fdfaudio.cli.shared import console
from fdfaudio.cli.shared.batch import output_settings, process_file
from fdfaudio.common.atomic import is_special, replacing, scratch_folder
from fdfaudio.files import formats, video
from fdfaudio.files.headerless import may_be_raw, raw_settings
from fdfaudio.files.info import STANDARD_STREAM, naming


@dataclass(frozen=True)
class Output:
    reference: Source
    source: Source
    target: str
    options: Mapping[str, Any]
    stretch: tuple[float, float | None]  # the seconds of the reference that it is to cover

    @property
    def rate(self) -> float:
        asked = self.options["rate"]
        rates = {"reference": self.reference, "input": self.source}
        return rates[asked].info.sample_rate if asked in rates else asked

    def check(self) -> None:
        """Write a moment of silence in the same way, so that a bad flag is refused at once."""
        if (
            self.options["time_stamp"] == "reference"
            and stamps.stamp_of(self.reference.info) is None
        ):
            raise ValueError(f"{self.reference.name} has no time stamp to give (see --time-stamp)")
        info, is_pipe = self.source.info, self.target == STANDARD_STREAM or is_special(self.target)
        with (
            scratch_folder(self.source.scratch) as folder,
            warnings.catch_warnings(action="ignore"),
        ):
            silence = str(folder / "silence.wav")
            trial = str(folder / ("trial" + (FilePath(self.target).suffix or ".wav" * is_pipe)))
            files.write(silence, np.zeros((2, info.channels)), info.sample_rate, depth=info.depth)
            try:
                convert = partial(files.Conversion, rate=self.rate)
                settings = self._settings()
                sound = str(folder / "sound.wav") if self._is_video else trial
                files.process(silence, sound, convert, **settings)
                if self._is_video:
                    self._dub(sound, trial, is_trial=True)
            except ValueError as error:
                message = str(error).replace(trial, self.target).replace(silence, self.source.name)
                raise ValueError(message) from error

    def write(self, paths: Sequence[Path], invert: Sequence[bool]) -> None:
        """Undo one path, or one for each channel. They count the source's own frames."""
        own, (start, stop) = self.source.info.sample_rate, self.stretch
        if stop is None and self._is_video:
            stop = video.seconds_of(self.reference.path)
        if stop is None and (self.options["cut"] or self._is_video):
            stop = self.reference.length() / self.reference.info.sample_rate
        paths = [path.since(round(start * own)) for path in paths]
        settings = self._settings()
        correction = partial(
            Correction,
            paths=paths,
            invert=invert,
            frames=self.source.length(),
            filter=self.options["filter"],
            output_rate=self.rate,
            grow=settings["tail"].lower() == "keep" or stop is not None,
            length=None if stop is None else round(stop * self.rate) - round(start * self.rate),
        )
        settings |= {} if stop is None else {"tail": "cut"}
        with self.source.reader() as reader:
            reader.info = replace(reader.info, metadata=self._metadata(reader.info, paths))
            if self._is_video:
                with scratch_folder(self.source.scratch) as folder:
                    sound = str(folder / FilePath(self.target).name)
                    process_file(reader, sound, correction, settings, self.target)
                    self._dub(sound, self.target)
            else:
                process_file(reader, self.target, correction, settings)
        if own != self.reference.info.sample_rate or self.rate != own:
            change = (
                f"stays at {own:g}" if self.rate == own else f"goes from {own:g} to {self.rate:g}"
            )
            console.tell(f"{self.source.name} {change} Hz (see --rate).")

    @property
    def _is_video(self) -> bool:
        return is_video(self.target, self.options)

    def _settings(self) -> dict[str, Any]:
        """Of the sound alone, which for a video is first written as it is."""
        settings = output_settings(self.options)
        if self._is_video:
            settings.pop("bitrate_kbps", None)
            settings["format"] = "wav"
            if video.is_lossy(self.target):  # its level is set as it is encoded
                settings["depth"] = "float"
        elif (raw := self.options["raw"]) and may_be_raw(self.target):
            return dict(
                raw_settings(raw, self.source.info, self.source.name, self.target, settings)
            )
        return settings

    def _metadata(self, info: files.Info, paths: Sequence[Path]) -> files.Metadata:
        if self._is_video:
            return files.Metadata()
        start = self.stretch[0] * info.sample_rate
        if self.options["time_stamp"] == "reference":
            stamp = stamps.stamp_of(self.reference.info) or 0
            scale = info.sample_rate / self.reference.info.sample_rate
            return stamps.stamped(info, stamp * scale + start)
        dropped = float(paths[0].at(0)) if len(paths) == 1 else start
        return stamps.restamped(info, lambda stamp: stamp + dropped)

    def _dub(self, sound: str, target: str, is_trial: bool = False) -> None:
        dub = video.Dub(
            self.reference.path,
            sound,
            FilePath(target).suffix,
            round(self.stretch[0] * self.rate),
            self.options["bitrate"],
            self.source.info.bitrate_kbps,
            self.options["allow_clipping"],
        )
        with (
            naming(target),
            replacing(target, self.options["force"]) as draft,
            draft.open("w+b") as file,
        ):
            said = dub.write(file, is_trial)
        for message in said:
            console.warn(f"{target}: {message}")


def is_video(target: str, options: Mapping[str, Any]) -> bool:
    return video.is_video(target) and not (options["format"] or formats.name_of(target))
