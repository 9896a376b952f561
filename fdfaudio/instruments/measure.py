"""Measuring a note from its audio: the frequency and the decay of each partial.

A partial is a sinusoid that decays exponentially. Seen through two like windows some time apart,
its phase has moved by its frequency and its level by its decay, whatever the windows' shape.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_audio
from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked, checked_count

_WINDOW_PERIODS = 12  # enough to part a partial from its neighbours
_WINDOW_BETA = 16.0  # a Kaiser window that leaks less than -120 dB
_SEARCH = 0.35  # how far a partial may lie from where it is expected, in fundamentals
_SPAN = 10 ** (-40 / 20)  # a partial is followed until it has fallen so far
_KNOCK_S, _STRAY = 0.15, 0.2  # how long a knock may last, and how it shows, in nepers and radians
_PROMINENT = 4.5  # over the median around it. Noise reaches about 3
_BRIEF = 50  # periods: a partial that dies so soon is too broad for that
_FAINT = 1e-3  # beside the note's peak: a partial so weak is believed only where it is expected
_ABSENT = 1e-5  # a partial this far below the note's peak is not there


class Partial(NamedTuple):
    """One partial of a note. All three are NaN if it is absent, or gone too soon to measure."""

    frequency_hz: float
    decay_s: float  # to fall by 60 dB; infinite if it does not fall
    amplitude: float  # at its loudest


NO_PARTIAL = Partial(math.nan, math.nan, math.nan)


def cents(frequency_hz: ArrayLike, reference_hz: ArrayLike) -> Any:
    """How far a frequency is above another, in hundredths of a semitone."""
    return 1200 * np.log2(np.divide(frequency_hz, reference_hz))


def pitch(y: ArrayLike, sample_rate: float, near_hz: float) -> float:
    """The fundamental of a note in hertz. It must lie within a fourth of `near_hz`."""
    return partials(y, sample_rate, near_hz, 1)[0].frequency_hz


def decay_times(y: ArrayLike, sample_rate: float, near_hz: float, count: int = 8) -> np.ndarray:
    """The seconds that each of the first partials takes to fall by 60 dB."""
    return np.array([partial.decay_s for partial in partials(y, sample_rate, near_hz, count)])


def inharmonicity(y: ArrayLike, sample_rate: float, near_hz: float, count: int = 6) -> float:
    """The B that best fits the first partials to a stiff string's f(n) = n F sqrt(1 + B n²)."""
    hz = np.array([partial.frequency_hz for partial in partials(y, sample_rate, near_hz, count)])
    n = np.flatnonzero(np.isfinite(hz)) + 1
    if len(n) < 2:
        raise ValueError("inharmonicity needs two partials, and the note has only one")
    slope, intercept = np.polyfit(n**2, (hz[n - 1] / n) ** 2, 1)
    return float(slope / intercept)


def partials(y: ArrayLike, sample_rate: float, near_hz: float, count: int = 8) -> list[Partial]:
    """The first partials of one note, whose fundamental lies within a fourth of `near_hz`.

    Channels are averaged. The note needs at least 24 periods.
    """
    rate = checked("sample_rate", sample_rate, 1, MAX_SAMPLE_RATE, "Hz")
    spacing = checked("near_hz", near_hz, 1, rate / 2, "Hz") / rate  # in cycles per sample
    window = np.kaiser(round(_WINDOW_PERIODS / spacing), _WINDOW_BETA)
    note = _checked_note(y, 2 * len(window), rate)
    # Half a window spares the start, where a partial that dies quickly is to be found.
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
            # A stiff string's partials spread, so each is sought one last gap above the last.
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
    track = (frames @ probe.real + 1j * (frames @ probe.imag)) * np.exp(
        -2j * np.pi * cycles * starts
    )

    # The attack is no sinusoid, so the first window is left out.
    level = abs(track)
    loudest = level[1:].max()
    audible = level > max(loudest * _SPAN, faintest)
    first = 1 + int(np.argmax(level[1:] > loudest / 2))
    kept = slice(first, first + int(np.argmin(np.r_[audible[first:], False])))
    if len(seconds := starts[kept] / rate) < 2:
        return NO_PARTIAL
    logarithm = np.c_[np.log(level[kept]), np.unwrap(np.angle(track[kept]))]
    settled = slice(_knock(seconds, logarithm), None)
    growth, turning = np.polyfit(seconds[settled], logarithm[settled], 1)[0]
    decay_s = -math.log(1000) / growth if growth < 0 else math.inf
    return Partial(float(cycles * rate + turning / (2 * np.pi)), float(decay_s), float(level.max()))


def _knock(seconds: np.ndarray, logarithm: np.ndarray) -> int:
    """For how many frames a real attack, such as a piano's, holds a partial off its later line."""
    most = min(int(np.searchsorted(seconds, _KNOCK_S)), len(seconds) // 3)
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
