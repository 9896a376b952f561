"""The plots of accuracy.py."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from support import accuracy_measures as accuracy
from support.accuracy_measures import LENGTHS, RATE, Filters

# Each family's name before its length, its label and its colour.
FAMILIES = (
    ("Lagrange ", "Lagrange", "#8c8c8c"),
    ("Kaiser ", "Kaiser sinc", "#e69f00"),
    ("hinf", "H∞ (fdfaudio)", "#0b62a4"),
)


def draw_all(folder: Path, filters: Filters, snr: dict[str, np.ndarray]) -> None:
    figures = {
        "accuracy-transparent": transparent(),
        "accuracy-frequency": by_frequency(filters),
        "accuracy-sidebands": sidebands(filters),
        "accuracy-aliased": aliased(filters),
    }
    if snr:
        figures["accuracy"] = on_recordings(snr)
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=100)


def transparent() -> Figure:
    figure, (axes,) = _panels(1)
    hz = np.linspace(20, RATE / 2, 1200)
    curves = {
        "linear": (accuracy.error_by_frequency("linear", hz), "k"),
        "Kaiser sinc of equal cost, 32 taps": (
            accuracy.error_by_frequency("kaiser32:4.7", hz),
            "#e69f00",
        ),
        "hinf32": (accuracy.error_by_frequency("hinf32", hz), "#7fb2d9"),
        "Kaiser sinc of equal error, 94 taps": (
            accuracy.UnplayedKaiser(94, 13.7).error_by_frequency(hz),
            "#f3d08a",
        ),
        "transparent": (accuracy.error_by_frequency("transparent", hz), FAMILIES[2][2]),
    }
    for label, (error, colour) in curves.items():
        axes.plot(
            hz / 1000, error, color=colour, label=label, linewidth=1 + (label == "transparent")
        )
    axes.set(
        xlabel="kHz, at a rate of 44.1", ylabel="error at the worst fraction, dB", ylim=(-160, 5)
    )
    figure.legend(loc="outside right center", frameon=False)
    return figure


def on_recordings(snr: dict[str, np.ndarray]) -> Figure:
    figure, panels = _panels(2)
    titles = f"Median of {len(snr['linear'])} recordings", "Worst recording"
    for axes, title, summary in zip(panels, titles, (np.median, np.min), strict=True):
        for place, (prefix, label, colour) in enumerate(FAMILIES):
            heights = [summary(snr[f"{prefix}{taps}"]) for taps in LENGTHS]
            places = np.arange(len(LENGTHS)) + 0.28 * (place - 1)
            axes.bar_label(axes.bar(places, heights, 0.26, color=colour, label=label), fmt="%.0f")
        axes.axhline(summary(snr["linear"]), color="k", ls=":", label="linear interpolation")
        axes.set_xticks(range(len(LENGTHS)), [f"{taps} taps" for taps in LENGTHS])
        axes.set_title(title)
        axes.grid(False)
        axes.margins(y=0.1)
    panels[0].set_ylabel("signal-to-error ratio, dB")
    panels[1].legend(loc="upper left", frameon=False, ncols=2)
    return figure


def by_frequency(filters: Filters) -> Figure:
    figure, panels = _panels(len(LENGTHS))
    hz = np.linspace(20, RATE / 2, 600)
    linear = accuracy.error_by_frequency(filters["linear"], hz)
    for axes, taps in zip(panels, LENGTHS, strict=True):
        axes.plot(hz / 1000, linear, "k:", label="linear")
        for prefix, label, colour in FAMILIES:
            error = accuracy.error_by_frequency(filters[f"{prefix}{taps}"], hz)
            axes.plot(hz / 1000, error, color=colour, label=label)
        axes.set(title=f"{taps} taps", xlabel="kHz", ylim=(-140, 5))
    panels[0].set_ylabel("error at the worst fraction, dB")
    panels[0].legend(loc="lower right")
    return figure


def sidebands(filters: Filters) -> Figure:
    figure, panels = _panels(len(FAMILIES))
    for axes, (prefix, label, colour) in zip(panels, FAMILIES, strict=True):
        hz, level = accuracy.glide_spectrum(filters[f"{prefix}16"], 15_000)
        axes.plot(hz / 1000, level, color=colour, linewidth=0.8)
        axes.set(title=f"{label}, 16 taps", xlabel="kHz", xlim=(12, 18), ylim=(-130, 5))
    panels[0].set_ylabel("a 15 kHz tone in a glide, dB")
    return figure


def aliased(filters: Filters) -> Figure:
    figure, panels = _panels(3)
    sawtooth = accuracy.aliased_signals()["sawtooth, 440 Hz"]
    colours = {"closed-form": "k", "Kaiser 32": FAMILIES[1][2], "hinf32": FAMILIES[2][2]}
    for axes, (name, colour) in zip(panels, colours.items(), strict=True):
        error = accuracy.aliased_error(filters[name], sawtooth)
        edge = abs(error[:100]).argmax()
        axes.plot(np.arange(-20, 21), error[edge - 20 : edge + 21], ".-", color=colour)
        axes.set(title=name, xlabel="samples from the edge")
    panels[0].set_ylabel("error at a sawtooth's edge")
    return figure


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.1), layout="constrained")
    panels = list(figure.subplots(1, count, sharey=True, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3)
    return figure, panels
