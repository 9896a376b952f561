"""Finding one note and its pitch in a recording. Chords, noise and silence are refused."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.blocks import as_audio
from fdfaudio.instruments.analysis.measure import NO_PARTIAL, Partial, partials

_SILENT = 1e-5
_LONGEST_S = 8.0  # of a note that is analysed
_STEP_S = 0.01
_ATTACK_DB = 6.0  # a rise in level within _ATTACK_STEPS, where a note begins
_ATTACK_STEPS = 3
_DAMPED_DB = 8.0  # a fall within _DAMPED_STEPS, beyond the note's own, where it is stopped
_DAMPED_STEPS = 10

ENDLESS = "the note does not die away, as a plucked or a struck one does"
_SLOWEST_DB = 0.8  # a second: a little less than the longest decay that a string has
_BEAT_S = 0.25  # for so long a struck note may swell

_PITCH_WINDOW_S = 0.7
_PARTIALS = 8  # that are compared with a string's
_STIFFNESSES = np.r_[0, np.geomspace(2e-5, 0.012, 40)]
_IN_SERIES = 0.007  # how far a partial may lie from a string's, as a share of its frequency
_IN_STRETCH = 0.3  # and of what stiffness adds to that
_MOST_NOISE, _MOST_STRAY = 0.4, 0.12  # shares of the energy: outside all peaks, and in odd ones


def find_note(recording: ArrayLike, rate: float) -> tuple[np.ndarray, int]:
    """Return the loudest note, until it is damped or another begins, and its first frame."""
    y = _mono(recording)
    step = round(_STEP_S * rate)
    # Each level is the highest of the last 50 ms, which spans the waveform of the lowest note.
    peaks = abs(np.pad(y, (4 * step, -len(y) % step))).reshape(-1, step).max(axis=1)
    level = 20 * np.log10(np.lib.stride_tricks.sliding_window_view(peaks, 5).max(axis=1) + 1e-12)
    loudest = int(level.argmax())
    before = np.r_[np.full(_ATTACK_STEPS, -np.inf), level][: len(level)]
    is_rising = (level - before > _ATTACK_DB) & (level > level[loudest] - 30)
    attacks = np.flatnonzero(np.diff(is_rising.astype(int), prepend=0) > 0)
    first = int(attacks[attacks <= loudest].max())
    last = min([*(attacks[attacks > loudest] - 1), len(level), first + round(_LONGEST_S / _STEP_S)])
    last = loudest + _until_damped(level[loudest:last])

    note = y[first * step : last * step]
    onset = int(np.argmax(abs(note) > abs(note).max() / 30)) if len(note) else 0
    return note[onset:], first * step + onset


def check_dies_away(note: np.ndarray, rate: float) -> None:
    """Refuse a note that holds its level, as one that is blown, bowed or sung does."""
    first, _, third, fourth, _ = (
        np.average(part**2, weights=np.hanning(len(part) + 2)[1:-1])
        for part in np.array_split(note, 5)
    )
    seconds = len(note) / rate / 5
    fall = 10 ** (-_SLOWEST_DB * seconds / 10)
    if 3 * seconds > _BEAT_S and (third > first * fall**2 or fourth > first * fall**3):
        raise ValueError(ENDLESS)


def find_pitch(note: np.ndarray, rate: float) -> float:
    """Return the fundamental whose stiff-string series best explains the spectral peaks."""
    hz, energy, resolution = _peaks(note[: round(_PITCH_WINDOW_S * rate)], rate)
    best_hz, least = math.nan, 1.0
    for candidate in hz[hz <= hz[energy.argmax()]][::-1]:
        stray = _stray_share(candidate, hz, energy, resolution)
        # A lower one fits more by chance, so it must fit much more.
        if math.isnan(best_hz) or stray < min(least / 2, least - 0.01):
            best_hz, least = float(candidate), stray
    if least > _MOST_STRAY:
        strongest = ", ".join(f"{f:.0f}" for f in sorted(hz[np.argsort(-energy)[:4]]))
        raise ValueError(
            f"the recording is a chord, or no string: {least:.0%} of its sound lies outside any "
            f"one note's partials (its strongest are at {strongest} Hz)"
        )
    return best_hz


def string_partials(note: np.ndarray, rate: float, near_hz: float, count: int) -> list[Partial]:
    """Measure the partials, and discard those that lie off a stiff string's series."""
    found = partials(note, rate, near_hz, count)
    hz, _, amplitudes = np.array(found).T
    series, reach = _series(hz[0], count)
    is_near = abs(series - hz) < reach + hz[0] / 50
    kept = is_near[(is_near @ np.nan_to_num(amplitudes) ** 0.25).argmax()]
    return [partial if keep else NO_PARTIAL for partial, keep in zip(found, kept, strict=True)]


def _series(fundamental: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The partials of a string, in a row for each stiffness, and how far each may be off."""
    n, stiffness = np.arange(1, count + 1), _STIFFNESSES[:, None]
    series = fundamental * n * np.sqrt((1 + stiffness * n**2) / (1 + stiffness))
    return series, _IN_SERIES * series + _IN_STRETCH * (series - fundamental * n)


def _mono(recording: ArrayLike) -> np.ndarray:
    audio = as_audio(recording).astype(np.float64)
    if not np.isfinite(audio).all():
        raise ValueError("the recording holds NaN or infinity")
    if not audio.size or np.ptp(audio, axis=0).max() < _SILENT:
        raise ValueError("the recording is silent")
    channels = (audio - audio.mean(axis=0)).reshape(len(audio), -1)
    mixed, loudest = channels.mean(axis=1), channels[:, channels.std(axis=0).argmax()]
    return mixed if mixed.std() > loudest.std() / 3 else loudest  # unless they cancel


def _until_damped(level: np.ndarray) -> int:
    """How many steps pass before a note falls far faster than it has, never to come back."""
    level = np.maximum.accumulate(level[::-1])[::-1]
    for at in range(2 * _DAMPED_STEPS, len(level) - _DAMPED_STEPS):
        usual = (level[0] - level[at]) / at * _DAMPED_STEPS
        if level[at] - level[at + _DAMPED_STEPS] > _DAMPED_DB + 2 * usual:
            return at
    return len(level)


def _peaks(note: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The frequency and the energy of each line in the spectrum, and the hertz of one bin."""
    from scipy.fft import prev_fast_len
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    if len(note) < 0.05 * rate:
        raise ValueError(f"the recording holds no note: its sound lasts {len(note) / rate:.2g} s")
    note = note[: prev_fast_len(len(note), real=True)]
    padding, resolution = 4, rate / len(note)
    power = abs(np.fft.rfft(note * np.blackman(len(note)), padding * len(note))) ** 2
    power[: round(padding * 15 / resolution)] = 0  # rumble
    floor = median_filter(power[::padding], 61, mode="reflect").repeat(padding)[: len(power)]
    height = np.maximum(30 * floor, 1e-5 * power.max())
    at, _ = find_peaks(10 * np.log10(power + 1e-30), 10 * np.log10(height + 1e-30), prominence=10)
    if not len(at) or power[power > 10 * floor].sum() < (1 - _MOST_NOISE) * power.sum():
        raise ValueError("the recording is noise, or its pitch does not hold: it has no partials")
    total = np.r_[0, np.cumsum(power)]
    energy = total.take(at + 2 * padding, mode="clip") - total.take(at - 2 * padding, mode="clip")
    return at * resolution / padding, energy, resolution


def _stray_share(fundamental: float, hz: np.ndarray, energy: np.ndarray, slack_hz: float) -> float:
    """The share of the energy, up to the eighth partial, in peaks off this series."""
    series, reach = _series(fundamental, _PARTIALS)
    reach += np.arange(1, _PARTIALS + 1) * slack_hz / 6
    is_low = hz < (_PARTIALS + 0.5) * fundamental
    hz, low = hz[is_low], energy[is_low]
    is_near = abs(series[:, :, None] - hz) < reach[:, :, None]
    held = is_near.any(axis=1) @ low
    # Hum under a note, or the common root of a chord, lacks most of its own partials.
    count = round(hz[low.argmax()] / fundamental)
    is_whole = is_near[held.argmax(), :count].any(axis=1).mean() > 0.6
    return 1 - held.max() / low.sum() if is_whole and low.sum() > 0.05 * energy.sum() else 1.0
