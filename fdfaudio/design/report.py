"""A page of plots for a design: weight, magnitude, phase delay and error gain."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from fdfaudio.design.lifting import lift
from fdfaudio.design.norm import Target, response
from fdfaudio.design.peaks import frequency_grid
from fdfaudio.design.result import Design
from fdfaudio.design.weight import Weight

Array = NDArray[np.float64]


def draw_report(designs: Mapping[str, Design], sample_rate: float = 48_000) -> Figure:
    """Plot named filters for one W(s) and one delay. The first is the subject, drawn in bold."""
    subject = next(iter(designs.values()))
    weight, delay = subject.weight, subject.delay
    theta = frequency_grid(32, weight.poles)[1:-1]
    khz_per_radian = sample_rate / 2000 / np.pi
    khz = theta * khz_per_radian

    figure = Figure(figsize=(10, 6.8), layout="constrained")
    figure.suptitle(f"A delay of {delay:.12g} samples at {sample_rate:g} Hz")
    model, magnitude, phase, error = figure.subplots(2, 2).flat
    _draw_weight(model, weight, khz_per_radian)
    for name, design in designs.items():
        b, rest = design.b[design.skip :], delay - design.skip
        ratio = response(b, design.a, theta) * np.exp(1j * theta * rest)  # to the exact delay
        width, layer = (2.2, 3) if design is subject else (1, 2)
        curves = {
            magnitude: decibels(ratio),
            phase: delay - np.unwrap(np.angle(ratio)) / theta,
            error: decibels(design.error_gain(theta)),
        }
        for axes, curve in curves.items():
            axes.plot(khz, curve, label=name, linewidth=width, zorder=layer)
    floor = Target.of(lift(weight, delay % 1), theta).floor
    error.plot(khz, decibels(floor), "k:", label="lower bound", zorder=4)

    worst = decibels(subject.error)
    magnitude.set(title="Magnitude", ylabel="dB", ylim=(-6, 2))
    phase.set(title="Phase delay", ylabel="samples", ylim=(delay - 0.25, delay + 0.25))
    phase.ticklabel_format(axis="y", useOffset=False)
    error.set(title="Error gain", ylabel="dB", ylim=(worst - 40, worst + 30))
    for axes in figure.axes:
        axes.set_xlabel("kHz")
        axes.grid(alpha=0.3)
    figure.legend(handles=error.get_lines(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def decibels(gain: ArrayLike) -> Array:
    return 20 * np.log10(np.maximum(np.abs(gain), 1e-20))


def _draw_weight(axes: Axes, weight: Weight, khz_per_radian: float) -> None:
    omega = np.geomspace(0.003, 4 * np.pi, 2000)
    level = decibels(weight.response(omega))
    axes.semilogx(omega * khz_per_radian, level, "k")
    axes.axvline(np.pi * khz_per_radian, color="grey", linestyle="--", label="Nyquist")
    axes.set(title="Weight W(s)", ylabel="dB")
    axes.set_ylim(bottom=max(level.min(), level.max() - 160) - 3, top=level.max() + 3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower left")
