"""Measuring files against a reference, and writing them aligned."""

import os
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fdfaudio.alignment.coarse.search import Search
from fdfaudio.alignment.diagnostics import NoMatchError, SyncWarning
from fdfaudio.alignment.estimation import measure, measure_microphones
from fdfaudio.alignment.files.correction import curve_as_csv
from fdfaudio.alignment.files.options import AlignOptions
from fdfaudio.alignment.files.output import OutputFile
from fdfaudio.alignment.files.source import InputFile
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.sync import DECIMALS, Sync
from fdfaudio.alignment.take import Take
from fdfaudio.common.atomic import PathLike, replacing
from fdfaudio.common.limits import checked
from fdfaudio.core.units import parse_duration

_LONGEST_S = 10**6  # eleven days
# A dead channel is below a quiet room's noise, and further below the loudest than any microphone.
_DEAD_DB, _DEAD_BELOW_DB = -80, 30


@dataclass(frozen=True)
class AlignResult:
    """The outcome for one file or channel. `sync` counts frames at the reference's sample rate.

    If there is no match, `sync` is None, `reason` says why, `confidence` is that of the best
    candidate, and `is_dead` marks a channel with no signal. `input_rate` and `output_rate` are in
    Hz, and are None if no audio was written.
    """

    name: str
    sync: Sync | None = None
    reason: str = ""
    confidence: float = 0.0
    is_dead: bool = False
    input_rate: float | None = None
    output_rate: float | None = None


class Aligner:
    """Aligns files to the audio or video file `reference`. Use it in a `with` block.

    `options` are the fields of `AlignOptions`. The path "-" is standard input or output.
    `sample_rate` is the reference's, in Hz, at which all delays are counted.
    """

    def __init__(self, reference: PathLike, **options: Any) -> None:
        self._options = chosen = AlignOptions(**options)
        with ExitStack() as stack:
            self._reference = InputFile(os.fspath(reference), chosen.reference_track, chosen, stack)
            self.name, self.sample_rate = self._reference.name, self._reference.info.sample_rate
            self._listen, self._max_delay = self._seconds("listen"), np.inf
            if self._options.max_delay is not None:
                self._max_delay = parse_duration(self._options.max_delay).samples(self.sample_rate)
            start, duration = self._seconds("start") or 0.0, self._seconds("duration")
            self._stretch = start, None if duration is None else start + duration
            self._take: Take | None = None
            self._stack = stack.pop_all()

    def align(
        self, recording: PathLike, output: PathLike | None = None, curve: PathLike | None = None
    ) -> AlignResult:
        """Measure the file `recording` against the reference, and return the result.

        If they match, `output` gets the recording with its delay, drift and polarity corrected,
        under the reference's picture if it names a video. `curve` gets the correction as CSV, for
        `files.read_curve`. An inexact match gives a SyncWarning.
        """
        options = self._options
        with ExitStack() as stack:
            source = InputFile(os.fspath(recording), options.audio_track, options, stack)
            file = OutputFile(self._reference, source, output, self._stretch) if output else None
            try:
                self._take = self._take or self._load(options.reference_channel, self._stack)
                sync = self._measure(self._take, source, options.channel, is_one_file=False)
            except NoMatchError as error:
                return self._refusal(source.name, error, source)
            return self._save(source, [_matched(source.name, sync)], file, curve)[0]

    def align_channels(
        self,
        output: PathLike | None = None,
        curve: PathLike | None = None,
        to_channel: int | None = None,
    ) -> list[AlignResult]:
        """Align the reference's own channels with each other, and return a result for each.

        They are moved to `to_channel`, counted from 1, or else to the first that is not dead. Dead
        and unrelated channels stay as they are. If two or more match, `output` and `curve` are
        written as by `align`.
        """
        source, count = self._reference, self._reference.info.channels
        source.check_channel(2)  # one channel has nothing to be aligned with
        source.check_channel(1 if to_channel is None else to_channel)
        file = OutputFile(source, source, output, self._stretch) if output else None
        levels = source.levels_db()
        dead = 1 + np.flatnonzero(levels < min(_DEAD_DB, levels.max() - _DEAD_BELOW_DB))
        if to_channel in dead:
            raise ValueError(
                f"{source.name}: channel {to_channel} is dead (the dead ones are "
                f"{', '.join(map(str, dead))}); name another, or leave to_channel=... out"
            )

        def compare(channel: int, level_db: float) -> AlignResult:
            name = f"channel {channel}"
            if channel in dead:
                level = f"at {level_db:.0f} dB" if level_db > -200 else "silent"
                return AlignResult(name, reason=f"it is dead ({level})", is_dead=True)
            try:
                return _matched(name, self._measure(take, source, channel, is_one_file=True))
            except NoMatchError as error:
                return self._refusal(name, error, source)

        with ExitStack() as stack:
            take = self._load(to_channel or min({*range(1, count + 1)} - {*dead}), stack)
            results = [compare(*each) for each in enumerate(levels, 1)]
        is_of_use = sum(bool(result.sync) for result in results) > 1
        return self._save(source, results, file, curve) if is_of_use else results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _seconds(self, option: str) -> float | None:
        if (time := vars(self._options)[option]) is None:
            return None
        seconds = parse_duration(time).samples(self.sample_rate) / self.sample_rate
        return checked(f"the value of {option}=...", seconds, 0, _LONGEST_S, "s")

    def _load(self, channel: int | None, stack: ExitStack) -> Take:
        start, stop = self._stretch
        stop = min((end for end in (stop, self._listen) if end is not None), default=None)
        take = self._reference.take("the reference", self.sample_rate, channel, stop, start)
        return stack.enter_context(take)

    def _measure(
        self, reference: Take, source: InputFile, channel: int | None, is_one_file: bool
    ) -> Sync:
        """The channels of one file share a clock and start together."""
        options = self._options
        method = measure_microphones if is_one_file or options.first_arrival else measure
        drift = options.drift and not is_one_file
        with source.take("the recording", self.sample_rate, channel, self._listen) as take:
            search = Search(reference, take, self._max_delay, options.min_confidence, drift)
            return method(search, options.track)

    def _refusal(self, name: str, error: NoMatchError, source: InputFile) -> AlignResult:
        """The error's message, followed by each option that narrowed the search."""
        reason = str(error)
        if self._listen is not None and not (source.frames and self._reference.frames):
            reason += f"; only the first {self._listen:.4g} s were compared (see listen=...)"
        if self._stretch != (0, None):
            reason += "; only part of the reference was compared (see start=... and duration=...)"
        for each, option in ((self._reference, "reference_track"), (source, "audio_track")):
            has_more = any("audio" in lost for lost in each.info.metadata.uncarried)
            if has_more and not each.audio_track:
                reason += f"; only the default track of {each.name} was compared (see {option}=...)"
        if self._max_delay < np.inf and "max_delay=" not in reason:
            milliseconds = 1000 * self._max_delay / self.sample_rate
            reason += f"; only delays of up to {milliseconds:g} ms were tried (see max_delay=...)"
        if not self._options.drift:
            reason += "; drift was ruled out (see drift=False)"
        return AlignResult(name, reason=reason, confidence=error.confidence)

    def _save(
        self,
        source: InputFile,
        results: list[AlignResult],
        file: OutputFile | None,
        curve: PathLike | None,
    ) -> list[AlignResult]:
        """Write the curve and the audio for one result, or for one per channel."""
        rate, syncs = source.info.sample_rate, [each.sync for each in results]
        scale = rate / self.sample_rate
        paths = [sync.path.rounded(DECIMALS) if sync else Path.line(0, 0) for sync in syncs]
        paths = [replace(p, frames=scale * p.frames, offsets=scale * p.offsets) for p in paths]
        may_invert = not self._options.keep_polarity
        invert = [bool(may_invert and sync and sync.inverted) for sync in syncs]
        if curve:
            with replacing(curve, self._options.output.get("overwrite", False)) as draft:
                draft.write_text(curve_as_csv(paths, invert, source.length(), rate), "utf-8")
        if not file:
            return results
        file.write(paths, invert)
        return [replace(each, input_rate=rate, output_rate=file.rate) for each in results]


def _matched(name: str, sync: Sync) -> AlignResult:
    for caveat in sync.caveats:
        warnings.warn(f"{name}: {caveat}", SyncWarning, 3)
    return AlignResult(name, sync)
