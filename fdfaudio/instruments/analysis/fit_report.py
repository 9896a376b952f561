"""Comparing a fitted string with its recording, partial by partial, as a table or a plot."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fdfaudio.common.figures import save_figure
from fdfaudio.common.stored import pickled_as
from fdfaudio.instruments.analysis.measure import Partial, cents
from fdfaudio.instruments.notes import name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LISTED = 6


@pickled_as("fdfaudio.instruments.Fit")
@dataclass(frozen=True)
class Fit:
    """The result of `Pluck.fit`. Printing it gives a table of the first six partials.

    `frequency_hz`, `start_s` and `seconds` are the recorded note's pitch, start and length.
    `recorded` and `modelled` are the partials of that note, and of the fitted string playing it.
    """

    frequency_hz: float
    start_s: float
    seconds: float
    recorded: list[Partial]
    modelled: list[Partial]

    def __str__(self) -> str:
        lines = [self._title(), "partial   recorded Hz   model, cents   recorded decay   model"]
        for n, (theirs, ours) in enumerate(zip(self.recorded, self.modelled, strict=True), 1):
            if n <= _LISTED and not math.isnan(theirs.frequency_hz + ours.frequency_hz):
                off = round(cents(ours.frequency_hz, theirs.frequency_hz), 1) + 0.0
                lines.append(
                    f"{n:7}{theirs.frequency_hz:14.2f}{off:+15.1f}"
                    f"{theirs.decay_s:15.2f} s{ours.decay_s:6.2f} s"
                )
        return "\n".join(lines)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Write `figure` to `path`, which ends in .png, .svg or .pdf."""
        save_figure(self.figure(), path)

    def figure(self) -> "Figure":
        """Return a matplotlib figure of each partial's level, decay time and sharpness."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

        figure = Figure(figsize=(10, 3.4), layout="constrained")
        figure.suptitle(self._title())
        level, decay, stretch = figure.subplots(1, 3, sharex=True)
        count = max(n for n, partial in enumerate(self.recorded, 1) if partial.amplitude > 0)
        strongest = np.nanargmax([partial.amplitude for partial in self.recorded])
        n = np.arange(1, count + 1)
        for label, found, style in ("recorded", self.recorded, "o"), ("model", self.modelled, ".-"):
            hz, decays, amplitudes = np.array(found[:count]).T
            level.plot(n, 20 * np.log10(amplitudes / amplitudes[strongest]), style, label=label)
            decay.semilogy(n, np.where(decays < 1000, decays, np.nan), style)
            stretch.plot(n, cents(hz, n * self.frequency_hz), style)
        level.set(xlabel="partial", ylabel="level, dB")
        decay.set(xlabel="partial", ylabel="time to fall 60 dB, s")
        stretch.set(xlabel="partial", ylabel="cents above the harmonic")
        level.legend()
        level.xaxis.set_major_locator(MaxNLocator(integer=True))
        decay.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        decay.yaxis.set_major_formatter("{x:g}")
        decay.yaxis.set_minor_formatter(NullFormatter())
        for axes in figure.axes:
            axes.grid(alpha=0.3)
        return figure

    def _title(self) -> str:
        key, off = divmod(round(cents(self.frequency_hz, 440), 1) + 6950, 100)
        return (
            f"{name(int(key))} {off - 50:+.1f} cents, {self.frequency_hz:.2f} Hz, "
            f"from {self.start_s:.2f} to {self.start_s + self.seconds:.2f} s"
        )
