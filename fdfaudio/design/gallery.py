"""Any filters side by side, as the delay line plays them."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked
from fdfaudio.filters import FilterLike, resolve_filter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Most of these fall between two rows of a table, where blending them errs too.
_FRACTIONS = np.arange(1, 64) / 64 + 1 / 5000


def tone_error(filter: FilterLike, frequency: ArrayLike) -> NDArray[np.float64]:
    """The error on a tone of each frequency, in dB, at the worst fraction of a centred delay."""
    filter, omega = resolve_filter(filter), np.asarray(frequency, np.float64)
    delays = filter.taps + _FRACTIONS
    errors = [abs(filter.response(d, omega) - np.exp(-1j * omega * d)) for d in delays]
    return 20 * np.log10(np.maximum(np.max(errors, axis=0), 1e-15))


def plot_filters(
    *filters: FilterLike, delay: float = 100.25, sample_rate: float = 48_000
) -> "Figure":
    """The taps, magnitude and phase delay of each filter at one delay, and its `tone_error`."""
    from matplotlib.figure import Figure

    omega = np.linspace(0, np.pi, 1002)[1:-1]
    khz = omega * checked("sample_rate", sample_rate, 1, MAX_SAMPLE_RATE) / 2000 / np.pi
    figure = Figure(figsize=(10, 6.8), layout="constrained")
    taps, magnitude, phase, error = figure.subplots(2, 2).flat
    for given in filters:
        filter = resolve_filter(given)
        skip, h = filter.taps_at(delay)
        ratio = filter.response(delay, omega) * np.exp(1j * omega * delay)  # to the exact delay
        taps.plot(skip + np.arange(len(h)), h, ".-", linewidth=0.6)
        magnitude.plot(khz, 20 * np.log10(np.maximum(abs(ratio), 1e-15)))
        phase.plot(khz, delay - np.unwrap(np.angle(ratio)) / omega)
        label = Path(str(given)).name if given is not filter else repr(filter)
        error.plot(khz, tone_error(filter, omega), label=label)

    taps.set(title=f"Taps at a delay of {delay:.12g}", xlabel="samples back")
    magnitude.set(title="Magnitude", xlabel="kHz", ylabel="dB", ylim=(-6, 1))
    phase.set(
        title="Phase delay", xlabel="kHz", ylabel="samples", ylim=(delay - 0.25, delay + 0.25)
    )
    phase.ticklabel_format(axis="y", useOffset=False)
    error.set(title="Error at the worst fraction", xlabel="kHz", ylabel="dB", ylim=(-160, 5))
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.legend(handles=error.get_lines(), loc="outside lower center", ncols=4, frameon=False)
    return figure
