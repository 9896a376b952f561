"""Measuring a note from its audio: the frequency and the decay of each partial.

A partial is an exponentially decaying sinusoid. From one analysis window to the next, its phase
advances by its frequency and its level falls by its decay, whatever the window's shape.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_audio
from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked, checked_count
from fdfaudio.common.stored import pickled_as

_WINDOW_PERIODS = 12  # enough to resolve a partial from its neighbours
_WINDOW_BETA = 16.0  # a Kaiser window that leaks less than -120 dB
_SEARCH = 0.35  # how far a partial may lie from where it is expected, in fundamentals
_SPAN = 10 ** (-40 / 20)  # a partial is followed until it has fallen so far
_TRANSIENT_S, _STRAY = 0.15, 0.2  # its longest, and its least error in nepers and radians
_PROMINENT = 4.5  # over the median around it. Noise reaches about 3
_BRIEF = 50  # periods: a partial that dies so soon is too broad for that
_FAINT = 1e-3  # of the note's peak: a partial so weak is accepted only where it is expected
_ABSENT = 1e-5  # a partial this far below the note's peak is not there


@pickled_as("fdfaudio.instruments.Partial")
class Partial(NamedTuple):
    """A partial's frequency, time to fall 60 dB (inf if it does not fall) and peak amplitude. All
    are NaN if it is absent, buried in noise, or gone within about 20 periods."""

    frequency_hz: float
    decay_s: float
    amplitude: float


NO_PARTIAL = Partial(math.nan, math.nan, math.nan)


def cents(frequency_hz: ArrayLike, reference_hz: ArrayLike) -> Any:
    """Return how many cents `frequency_hz` is above `reference_hz`. Both may be arrays."""
    return 1200 * np.log2(np.divide(frequency_hz, reference_hz))


def pitch(y: ArrayLike, sample_rate: float, near_hz: float) -> float:
    """Return the fundamental of the note `y` in Hz. The arguments are as for `partials`."""
    return partials(y, sample_rate, near_hz, 1)[0].frequency_hz


def decay_times(y: ArrayLike, sample_rate: float, near_hz: float, count: int = 8) -> np.ndarray:
    """Return the seconds that each partial takes to fall 60 dB. Arguments are as for `partials`."""
    return np.array([partial.decay_s for partial in partials(y, sample_rate, near_hz, count)])


def inharmonicity(y: ArrayLike, sample_rate: float, near_hz: float, count: int = 6) -> float:
    """Return the B that fits f(n) = n F sqrt(1 + B n²) best. Arguments are as for `partials`."""
    hz = np.array([partial.frequency_hz for partial in partials(y, sample_rate, near_hz, count)])
    n = np.flatnonzero(np.isfinite(hz)) + 1
    if len(n) < 2:
        raise ValueError("inharmonicity needs two partials, and the note has only one")
    slope, intercept = np.polyfit(n**2, (hz[n - 1] / n) ** 2, 1)
    return float(slope / intercept)


def partials(y: ArrayLike, sample_rate: float, near_hz: float, count: int = 8) -> list[Partial]:
    """Measure the first `count` partials of one note, and return them from the fundamental up.

    `y` is (frames,) or (frames, channels) at `sample_rate` Hz, and at least 24 periods long.
    `near_hz` is a guess at the fundamental, right to within a fourth; if there is none near it,
    this raises ValueError. Lines are fitted to each partial's phase and level until it has fallen
    40 dB.
    """
    rate = checked("sample_rate", sample_rate, 1, MAX_SAMPLE_RATE, "Hz")
    spacing = checked("near_hz", near_hz, 1, rate / 2, "Hz") / rate  # in cycles per sample
    window = np.kaiser(round(_WINDOW_PERIODS / spacing), _WINDOW_BETA)
    note = _checked_note(y, 2 * len(window), rate)
    # A one-sided taper keeps the start, where a partial that dies quickly is found.
    head = note[: 8 * len(window)]
    taper = np.hanning(2 * len(head))[len(head) :]
    taper[: len(window) // 2] *= np.hanning(len(window))[: len(window) // 2]
    size = 2 ** math.ceil(math.log2(3 * len(head)))
    spectrum, bins = abs(np.fft.rfft(head * taper, size)), np.fft.rfftfreq(size)
    frames = np.lib.stride_tricks.sliding_window_view(note, len(window))[:: len(window) // 4]
    frames, peak = frames * (window * 2 / window.sum()), abs(note).max()

    found: list[Partial] = []
    expected = spacing
    for _ in range(checked_count("count", count, 1, 1000)):
        partial = NO_PARTIAL
        if expected < 0.5:
            near = abs(bins - expected) < _SEARCH * spacing
            partial = _follow(frames, bins[near][spectrum[near].argmax()], _ABSENT * peak, rate)
            is_astray = abs(partial.frequency_hz / rate - expected) > _SEARCH / 2 * spacing
            is_junk = is_astray and partial.amplitude < _FAINT * peak
            is_broad = partial.decay_s * near_hz < _BRIEF and not (is_astray and found)
            if is_junk or not _stands_out(spectrum[near], 2 if is_broad else _PROMINENT):
                partial = NO_PARTIAL
        if not math.isnan(partial.frequency_hz):
            # A stiff string's partials spread, so each is sought one previous gap above the last.
            # Peaks of noise must not walk that gap down to nothing.
            spacing = max(spacing + partial.frequency_hz / rate - expected, near_hz / rate / 2)
            expected = partial.frequency_hz / rate
        elif not found:
            raise ValueError(f"there is no lasting partial near {near_hz:g} Hz")
        found.append(partial)
        expected += spacing
    return found


def _stands_out(band: np.ndarray, ratio: float) -> bool:
    """Whether the highest point of a band is a partial, and not noise or a neighbour's skirt."""
    is_inside = 0 < band.argmax() < len(band) - 1
    return bool(is_inside and band.max() > ratio * np.median(band))


def _follow(frames: np.ndarray, cycles: float, faintest: float, rate: float) -> Partial:
    """Fit straight lines to the phase and the level of the partial near `cycles` per sample."""
    starts = frames.shape[1] // 4 * np.arange(len(frames))
    probe = np.exp(-2j * np.pi * cycles * np.arange(frames.shape[1]))
    demodulated = frames @ probe.real + 1j * (frames @ probe.imag)
    track = demodulated * np.exp(-2j * np.pi * cycles * starts)

    # The attack is no sinusoid, so the first window is left out.
    level = abs(track)
    loudest = level[1:].max()
    audible = level > max(loudest * _SPAN, faintest)
    first = 1 + int(np.argmax(level[1:] > loudest / 2))
    kept = slice(first, first + int(np.argmin(np.r_[audible[first:], False])))
    if len(seconds := starts[kept] / rate) < 2:
        return NO_PARTIAL
    logarithm = np.c_[np.log(level[kept]), np.unwrap(np.angle(track[kept]))]
    settled = slice(_transient_frames(seconds, logarithm), None)
    growth, turning = np.polyfit(seconds[settled], logarithm[settled], 1)[0]
    decay_s = -math.log(1000) / growth if growth < 0 else math.inf
    return Partial(float(cycles * rate + turning / (2 * np.pi)), float(decay_s), float(level.max()))


def _transient_frames(seconds: np.ndarray, logarithm: np.ndarray) -> int:
    """How many frames an attack transient, such as a piano's, lies off the later line."""
    most = min(int(np.searchsorted(seconds, _TRANSIENT_S)), len(seconds) // 3)
    slope, start = np.polyfit(seconds[most:], logarithm[most:], 1)
    strays = np.hypot(*(logarithm[:most] - np.outer(seconds[:most], slope) - start).T) > _STRAY
    return int(np.flatnonzero(np.r_[True, strays])[-1])


def _checked_note(y: ArrayLike, shortest: int, rate: float) -> np.ndarray:
    audio = as_audio(y).astype(np.float64)
    note = audio.mean(axis=1) if audio.ndim == 2 else audio
    if not np.isfinite(note).all():
        raise ValueError("the note holds NaN or infinity")
    # Silence before the note is no part of it.
    note = note[np.argmax(abs(note) > abs(note).max() / 100) :] if len(note) else note
    if len(note) < shortest:
        raise ValueError(
            f"the note lasts {len(note) / rate:.3g} s, and at this pitch it takes "
            f"{shortest / rate:.3g} s to measure"
        )
    return note
