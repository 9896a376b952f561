"""Plots of the delay over time: the measurements, the fit and the residuals."""

from collections.abc import Mapping
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdfaudio.alignment.fit.regression import MIN_BEND
from fdfaudio.alignment.sync import Sync, format_drift

_MEASURED, _FITTED = "#0b62a4", "#d1495b"
_ROW_INCHES, _TEXT_INCHES = 3.0, 0.9  # for a pair of plots, and for a line of text
_MOST_INCHES = 300  # matplotlib draws no more than 2**16 pixels
_LINE = 160  # characters, which fill the width


def draw_report(results: Mapping[str, Sync | str], sample_rate: float) -> Figure:
    """Plot a row for each named `Sync`. A text in place of one is shown as the reason it failed."""
    heights = [_TEXT_INCHES if isinstance(each, str) else _ROW_INCHES for each in results.values()]
    figure = Figure(figsize=(11, min(_MOST_INCHES, sum(heights) + 0.2)), layout="constrained")
    rows = figure.subfigures(len(results), squeeze=False, height_ratios=heights).flat
    for row, (name, sync) in zip(rows, results.items(), strict=True):
        if isinstance(sync, str):
            row.suptitle(name, parse_math=False)
            row.text(0.5, 0.35, sync, ha="center", va="center", wrap=True, parse_math=False)
        else:
            row.suptitle(f"{name}: {_summary(sync)}", parse_math=False)
            _draw(sync, sample_rate, *row.subplots(1, 2, sharex=True))
            if sync.caveats:
                lines = (fill(f"Warning: {caveat}", _LINE) for caveat in sync.caveats)
                row.supxlabel("\n".join(lines), color=_FITTED, fontsize="small")
    return figure


def _summary(sync: Sync) -> str:
    drift = f"{format_drift(sync)} ppm"
    facts = [drift if sync.drift_ppm else "no drift", f"confidence {sync.confidence:.2f}"]
    if not sync.is_straight:
        facts.append("no straight line fits" if sync.path.is_straight else "tracked")
    return ", ".join(facts + ["inverted"] * sync.inverted)


def _draw(sync: Sync, rate: float, delay: Axes, rest: Axes) -> None:
    frames, delays, errors = sync.readings
    knots = np.unique(np.r_[sync.overlap, sync.path.frames - 1, sync.path.frames])
    knots = knots.clip(*sync.overlap)
    fit, remains = sync.delay_at(knots), sync.readings.off(sync.path)
    base = round(fit[0]) if abs(fit[0]) > 1e5 else 0
    unit, frames_in_one = ("minutes", 60 * rate) if knots[-1] > 300 * rate else ("seconds", rate)
    time = frames / frames_in_one

    delay.plot(time, delays - base, ".", color=_MEASURED, markersize=4, label="measured")
    delay.plot(knots / frames_in_one, fit - base, color=_FITTED, linewidth=1, label="fit")
    delay.set_ylabel(f"samples from {base:,}" if base else "delay, samples")
    delay.legend(frameon=False)
    if np.ptp(delay.get_ylim()) < 2:
        delay.set_ylim(fit.mean() - base - 1, fit.mean() - base + 1)

    rest.vlines(time, remains - errors, remains + errors, color=_MEASURED, alpha=0.25, linewidth=1)
    rest.plot(time, remains, ".", color=_MEASURED, markersize=4)
    rest.axhline(0, color=_FITTED, linewidth=1)
    limit = 1.1 * np.abs(remains).max(initial=MIN_BEND / 2)
    rest.set(ylabel="what remains, samples", ylim=(-limit, limit))
    for axes in (delay, rest):
        axes.set_xlabel(f"{unit} into the reference")
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.grid(alpha=0.3)
