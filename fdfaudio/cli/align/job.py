"""The work of `fdfaudio align`: measure against the reference, and write what was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fdfaudio.alignment import NoMatchError
from fdfaudio.alignment.coarse.search import Search
from fdfaudio.alignment.correction import Correction, undoing
from fdfaudio.alignment.estimation import measure
from fdfaudio.alignment.path import Path
from fdfaudio.alignment.sync import DECIMALS
from fdfaudio.alignment.take import Take
from fdfaudio.cli.align.results import Result, as_curve
from fdfaudio.cli.align.sources import Source
from fdfaudio.cli.shared import console
from fdfaudio.cli.shared.batch import output_settings, process_file
from fdfaudio.common.atomic import replacing
from fdfaudio.common.limits import checked

_LONGEST_LISTEN_S = 10**6
_DEAD_DB, _DEAD_BELOW_DB = -80, 30  # a dead channel's level, and how far below the loudest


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
        if (listen := self.options["listen"]) is None:
            return None
        return checked("--listen", listen.samples(self.rate) / self.rate, 0, _LONGEST_LISTEN_S, "s")

    def reference_take(self, channel: int | None = None) -> Take:
        return self.reference.take("the reference", self.rate, self.seconds, channel)

    def compare(self, reference: Take, source: Source, channel: int | None = None) -> Result:
        options, name = self.options, source.name if channel is None else f"channel {channel + 1}"
        limit = options["max_delay"] and options["max_delay"].samples(self.rate)
        drift = options["drift"] and channel is None  # the channels of a file share a clock
        try:
            with source.take("the recording", self.rate, self.seconds, channel) as take:
                search = Search.of(reference, take, limit, options["min_confidence"], drift)
                sync = measure(search, options["track"])
        except NoMatchError as error:
            return self.refusal(name, error, source)
        for caveat in sync.caveats:
            console.warn(f"{name}: {caveat}")
        return Result(name, sync)

    def refusal(self, name: str, error: NoMatchError, source: Source) -> Result:
        reason = str(error)
        if self.seconds is not None and not (source.frames and self.reference.frames):
            reason += f"; only the first {self.seconds:.4g} s were compared (see --listen)"
        if limit := self.options["max_delay"]:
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

    def write(self, source: Source, results: Sequence[Result], target: str) -> float:
        """Undo one result, or one for each channel. Returns the rate that was written."""
        paths, invert = self._moves(source, results)
        asked, own = self.options["rate"], source.info.sample_rate
        rate = {"reference": self.rate, "input": own}.get(asked, asked)
        correction = partial(
            Correction,
            paths=paths,
            invert=invert,
            frames=source.length(),
            filter=self.options["filter"],
            output_rate=rate,
            grow=self.options["tail"].lower() == "keep",
        )
        with source.reader() as reader:
            process_file(reader, target, correction, output_settings(self.options))
        if own != self.rate or rate != own:
            change = f"stays at {own:g} Hz" if rate == own else f"goes from {own:g} to {rate:g} Hz"
            console.tell(f"{source.name} {change} (see --rate).")
        return rate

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

    def _moves(self, source: Source, results: Sequence[Result]) -> tuple[list[Path], list[bool]]:
        """The paths in the source's own frames, and which are to be inverted."""
        scale, syncs = source.info.sample_rate / self.rate, [each.sync for each in results]
        paths = [sync.path.rounded(DECIMALS) if sync else Path.line(0, 0) for sync in syncs]
        return (
            [replace(p, frames=scale * p.frames, offsets=scale * p.offsets) for p in paths],
            [bool(sync and sync.inverted) and not self.options["keep_polarity"] for sync in syncs],
        )


def _dead(channel: int, level_db: float) -> Result:
    level = f"at {level_db:.0f} dB" if level_db > -200 else "silent"
    return Result(f"channel {channel + 1}", reason=f"it is dead ({level})", is_dead=True)
