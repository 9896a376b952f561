"""The work of `fdfaudio align`: measure against the reference, and write what was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdfaudio.alignment import NoMatchError
from fdfaudio.alignment.coarse.search import Search
from fdfaudio.alignment.correction import undoing
from fdfaudio.alignment.estimation import measure, measure_microphones
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.sync import DECIMALS
from fdfaudio.alignment.take import Take
from fdfaudio.cli.align.output import Output
from fdfaudio.cli.align.results import Result, as_curve
from fdfaudio.cli.align.sources import Source
from fdfaudio.cli.shared import console
from fdfaudio.common.atomic import replacing
from fdfaudio.common.limits import checked

_LONGEST_S = 10**6  # of a time on the command line: eleven days
# A dead channel is below a quiet room's noise, and further below the loudest than any microphone.
_DEAD_DB, _DEAD_BELOW_DB = -80, 30


@dataclass(frozen=True)
class Job:
    reference: Source
    options: Mapping[str, Any]

    @property
    def rate(self) -> float:
        """The reference's, at which the takes are compared and delays are counted."""
        return self.reference.info.sample_rate

    @property
    def seconds(self) -> float | None:
        return self._time("listen")

    @property
    def stretch(self) -> tuple[float, float | None]:
        """The seconds of the reference that are compared and written."""
        start, duration = self._time("start") or 0.0, self._time("duration")
        return start, None if duration is None else start + duration

    def output(self, source: Source, target: str) -> Output:
        """It has been tried, so what is left to fail is the disk."""
        output = Output(self.reference, source, target, self.options, self.stretch)
        output.check()
        return output

    def reference_take(self, channel: int | None = None) -> Take:
        channel = _index(self.options["reference_channel"]) if channel is None else channel
        start, stop = self.stretch
        stop = min((end for end in (stop, self.seconds) if end is not None), default=None)
        return self.reference.take("the reference", self.rate, stop, channel, start)

    def compare(self, reference: Take, source: Source, channel: int | None = None) -> Result:
        options, name = self.options, source.name if channel is None else f"channel {channel + 1}"
        limit = options["max_delay"] and options["max_delay"].samples(self.rate)
        is_one_recorder = channel is not None  # so they share a clock, and start together
        method = measure_microphones if is_one_recorder or options["first_arrival"] else measure
        channel = channel if is_one_recorder else _index(options["channel"])
        drift = options["drift"] and not is_one_recorder
        try:
            with source.take("the recording", self.rate, self.seconds, channel) as take:
                search = Search.of(reference, take, limit, options["min_confidence"], drift)
                sync = method(search, options["track"])
        except NoMatchError as error:
            return self.refusal(name, error, source)
        sync = replace(sync, caveats=tuple(map(console.with_flags, sync.caveats)))
        for caveat in sync.caveats:
            console.warn(f"{name}: {caveat}")
        return Result(name, sync)

    def refusal(self, name: str, error: NoMatchError, source: Source) -> Result:
        reason = console.with_flags(str(error))
        if self.seconds is not None and not (source.frames and self.reference.frames):
            reason += f"; only the first {self.seconds:.4g} s were compared (see --listen)"
        if self.stretch != (0, None):
            reason += "; only a stretch of the reference was compared (see --start and --duration)"
        for each, flag in ((self.reference, "--reference-track"), (source, "--audio-track")):
            if not each.track and any("audio" in lost for lost in each.info.metadata.uncarried):
                reason += f"; only the default track of {each.name} was compared (see {flag})"
        if (limit := self.options["max_delay"]) and "--max-delay" not in reason:
            milliseconds = 1000 * limit.samples(self.rate) / self.rate
            reason += f"; only delays of up to {milliseconds:g} ms were tried (see --max-delay)"
        if not self.options["drift"]:
            reason += "; drift was ruled out (see --no-drift)"
        return Result(name, reason=reason, confidence=error.confidence)

    def compare_channels(self, number: int | None) -> list[Result]:
        """Each of the reference's channels against this one, or the first that is alive."""
        source, count = self.reference, self.reference.info.channels
        if count == 1 or (number or 1) > count:
            raise ValueError(f"{source.name} has only {count} channel{'s' * (count > 1)}")
        levels = source.levels_db()
        is_dead = levels < min(_DEAD_DB, levels.max() - _DEAD_BELOW_DB)
        first = int(is_dead.argmin()) if number is None else number - 1
        if is_dead[first]:
            dead = ", ".join(map(str, 1 + np.flatnonzero(is_dead)))
            raise ValueError(
                f"{source.name}: channel {number} is dead (the dead ones are {dead}); "
                "name another, or let --each-channel choose"
            )
        with self.reference_take(first) as reference:
            return [
                _dead(channel, level)
                if is_dead[channel]
                else self.compare(reference, source, channel)
                for channel, level in enumerate(levels)
            ]

    def write(self, output: Output, results: Sequence[Result]) -> float:
        """Undo one result, or one for each channel. Returns the rate that was written."""
        output.write(*self._moves(output.source, results))
        return output.rate

    def save_curve(self, source: Source, results: Sequence[Result], target: str) -> None:
        paths, invert = self._moves(source, results)
        text = as_curve(*undoing(paths, source.length()), invert, source.info.sample_rate)
        with replacing(target, self.options["force"]) as draft:
            draft.write_text(text, "utf-8")

    def save_report(self, results: Sequence[Result], target: str) -> None:
        from fdfaudio.alignment.plots import draw_report
        from fdfaudio.design.report import report_format

        rows = {console.printable(each.name): each.sync or each.reason for each in results}
        with replacing(target, self.options["force"]) as draft:
            draw_report(rows, self.rate).savefig(draft, format=report_format(target))

    def _time(self, flag: str) -> float | None:
        if (time := self.options[flag]) is None:
            return None
        return checked(f"--{flag}", time.samples(self.rate) / self.rate, 0, _LONGEST_S, "s")

    def _moves(self, source: Source, results: Sequence[Result]) -> tuple[list[Path], list[bool]]:
        """The paths in the source's own frames, and which are to be inverted."""
        scale, syncs = source.info.sample_rate / self.rate, [each.sync for each in results]
        paths = [sync.path.rounded(DECIMALS) if sync else Path.line(0, 0) for sync in syncs]
        return (
            [replace(p, frames=scale * p.frames, offsets=scale * p.offsets) for p in paths],
            [bool(sync and sync.inverted) and not self.options["keep_polarity"] for sync in syncs],
        )


def _index(number: int | None) -> int | None:
    return None if number is None else number - 1


def _dead(channel: int, level_db: float) -> Result:
    level = f"at {level_db:.0f} dB" if level_db > -200 else "silent"
    return Result(f"channel {channel + 1}", reason=f"it is dead ({level})", is_dead=True)
