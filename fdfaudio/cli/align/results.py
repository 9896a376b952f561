"""Formatting the results of `fdfaudio align`: as sentences, as a table and as JSON."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fdfaudio.alignment import MIN_CONFIDENCE, Sync
from fdfaudio.alignment.diagnostics import format_time
from fdfaudio.alignment.files import AlignResult
from fdfaudio.alignment.sync import DECIMALS, format_drift
from fdfaudio.cli.shared.console import printable
from fdfaudio.cli.shared.hints import with_flags
from fdfaudio.core.units import SPEED_OF_SOUND_M_S

_MOST_JUMPS = 5  # that are listed
_FILM_SPEEDS = {"25/24": 25 / 24, "25/23.976": 25 / 24 * 1.001, "24/23.976": 1.001}
_MAX_CLOCK_DRIFT = 100e-6  # the most that two quartz clocks add to such a speed


def as_json(result: AlignResult, rate: float) -> dict[str, Any]:
    if not (sync := result.sync):
        reason = with_flags(result.reason)
        return {"match": False, "confidence": round(result.confidence, 3), "reason": reason}
    error = sync.drift_error_ppm
    return {
        "match": True,
        "delay_samples": _delay(sync),
        "delay_ms": round(1000 * _delay(sync) / rate, 7),
        "exact": sync.is_exact,
        "delay_error_samples": float(f"{sync.error:.2g}") if math.isfinite(sync.error) else None,
        "drift_ppm": round(sync.drift_ppm, 6),
        "drift_error_ppm": float(f"{error:.2g}") if math.isfinite(error) else None,
        "inverted": sync.inverted,
        "polarity_confidence": round(sync.polarity_confidence, 3),
        "confidence": round(sync.confidence, 3),
        "straight": sync.is_straight,
        "jumps": [
            {"time_s": round(frame / rate, 4), "samples": round(samples, 2)}
            for frame, samples in sync.jumps
        ],
        "warnings": [with_flags(caveat) for caveat in sync.caveats],
        "sample_rate": rate,
    }


def in_words(name: str, sync: Sync, rate: float) -> str:
    samples = abs(_delay(sync))
    seconds = samples / rate
    distance = f", {100 * seconds * SPEED_OF_SOUND_M_S:.1f} cm of air" if seconds < 0.1 else ""
    time = f"{1000 * seconds:.4f} ms{distance}" if seconds < 10 else format_time(samples, rate)
    amount = f"{_amount(samples, sync)} samples {'late' if sync.delay > 0 else 'early'} ({time})"
    lines = [
        f"{printable(name)} is {amount if samples else 'on time'}, "
        f"with {_polarity(sync).replace('same', 'the same')} polarity. "
        f"Confidence: {sync.confidence:.2f}"
    ]
    if sync.drift_ppm:
        slip = sync.path.drift * sync.overlap.length
        lines.append(
            f"Its clock runs {'fast' if slip > 0 else 'slow'}: the delay drifts by "
            f"{format_drift(sync)} ppm, or {slip:+.2f} samples from end to end."
        )
        for name, speed in _FILM_SPEEDS.items():
            for way, stretch in (("sped up", 1 / speed), ("slowed down", speed)):
                if abs(1 + sync.path.drift - stretch) < _MAX_CLOCK_DRIFT:
                    lines.append(f"That is a film {way} by {name}.")
    if not sync.path.is_straight:
        jumps = [f"{size:+.2f} samples at {format_time(at, rate)}" for at, size in sync.jumps]
        if len(jumps) > _MOST_JUMPS:
            jumps[_MOST_JUMPS:] = [f"and {len(jumps) - _MOST_JUMPS} times more"]
        span = np.ptp(sync.path.offsets)
        change = f"jumps by {', '.join(jumps)}" if jumps else f"wanders by {span:.2f} samples"
        lines.append(f"The tracked delay {change}.")
    return "\n".join(lines)


def as_table(results: Sequence[AlignResult], rate: float) -> str:
    rows = [["", "delay, samples", "delay, ms", "drift, ppm", "polarity", "confidence", ""]]
    rows += [[printable(result.name), *_cells(result, rate)] for result in results]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), note]).rstrip()
        for name, *cells, note in rows
    )


def _cells(result: AlignResult, rate: float) -> list[str]:
    if not (sync := result.sync):
        return [*"-----", "dead" if result.is_dead else "not aligned"]
    notes = {"tracked": not sync.path.is_straight, "see the warning": bool(sync.caveats)}
    return [
        _amount(_delay(sync), sync),
        f"{1000 * _delay(sync) / rate:z.4f}",
        format_drift(sync) if sync.drift_ppm else "0",
        _polarity(sync),
        f"{sync.confidence:.2f}",
        ", ".join(note for note, holds in notes.items() if holds),
    ]


def _amount(samples: float, sync: Sync) -> str:
    return f"{samples:.{DECIMALS}f}" if sync.is_exact else f"{samples:.1f} ± {sync.error:.1f}"


def _polarity(sync: Sync) -> str:
    is_told = sync.polarity_confidence >= MIN_CONFIDENCE
    return "inverted" if sync.inverted else "same" if is_told else "unknown"


def _delay(sync: Sync) -> float:
    return round(sync.delay, DECIMALS) + 0.0  # never -0.0
