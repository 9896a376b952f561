"""What `fdfaudio demo` writes: a tune, and a plot of a fractional delay."""

from pathlib import Path

import numpy as np

from fdfaudio import instruments
from fdfaudio.common.atomic import replacing
from fdfaudio.filters import NAMES
from fdfaudio.resampling.shift import delay

RATE = 48_000
_NOTES = (45, 52, 57, 60, 64, 71, 69, 64, 41, 48, 53, 57, 60, 67, 64, 60)  # MIDI note numbers
_STEP_S, _RING_S = 0.25, 1.8


def plucked_tune() -> np.ndarray:
    """Return a few seconds of plucked strings at `RATE`, as (frames, 2)."""
    tune = np.zeros(round((len(_NOTES) * _STEP_S + _RING_S) * RATE), np.float32)
    string = instruments.Pluck(RATE, decay_s=_RING_S)
    for step, note in enumerate(_NOTES):
        sound = string.render(instruments.frequency(note), _RING_S)
        tune[round(step * _STEP_S * RATE) :][: len(sound)] += sound
    return np.column_stack([tune, tune]) * (0.4 / abs(tune).max())


def plot_delay(path: Path) -> None:
    """Save an image of a tone burst before and after a delay, and of each filter's error."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4), layout="constrained")
    waveform, errors = figure.subplots(1, 2)
    lag, n, t = 2.4, np.arange(128), np.linspace(52, 78, 600)

    def burst(t: np.ndarray) -> np.ndarray:
        return (np.cos(1.3 * (t - 64)) * np.exp(-(((t - 64) / 5) ** 2))).astype(np.float32)

    waveform.plot(t, burst(t), color="0.8", label="before")
    waveform.plot(n, burst(n), ".", color="0.6")
    waveform.plot(t, burst(t - lag), color="black", linewidth=1, label="after, ideally")
    waveform.plot(n, delay(burst(n), lag, "closed-form"), "x", color="C0", label="closed-form")
    waveform.plot(n, delay(burst(n), lag), "o", color="C4", label="transparent")
    waveform.set(title=f"A delay of {lag} samples", xlabel="sample", xlim=(t[0], t[-1]))

    hz = np.linspace(50, RATE / 2, 500)
    spectrum = np.exp(-2j * np.pi * np.outer(hz / RATE, n - 64 - lag))
    for name in NAMES:
        response = spectrum @ delay((n == 64).astype(np.float32), lag, name)
        errors.plot(hz / 1000, 20 * np.log10(abs(response - 1)), label=name)
    errors.set(title="Its error, at 48 kHz", xlabel="kHz", ylabel="dB", ylim=(-160, 5))
    errors.grid(alpha=0.3)
    waveform.legend(loc="upper left")
    errors.legend(loc="lower right")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
