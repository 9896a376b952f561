"""`fdfaudio demo`: a tune through each effect, and a plot of a fractional delay."""

from pathlib import Path

import click
import numpy as np

import fdfaudio as fdf
from fdfaudio.cli.shared.console import printable
from fdfaudio.common.atomic import check_target, replacing
from fdfaudio.filters import NAMES
from fdfaudio.presets import shipped_headings

_RATE = 48_000
_NOTES = (45, 52, 57, 60, 64, 71, 69, 64, 41, 48, 53, 57, 60, 67, 64, 60)  # MIDI note numbers
_STEP_S, _RING_S = 0.25, 1.8
_PRESETS = """dotted-eighth ensemble jet warped-record racetrack space-echo string-ensemble cascade
swells tremolo-cabinet hall"""  # one for each effect


@click.command()
@click.argument("folder", type=Path, required=False)
@click.option("--force", is_flag=True, help="Replace the files of an earlier demo.")
def demo(folder: Path | None, force: bool) -> None:
    """Write a tune before and after each effect, and a plot. It needs no sound card.

    The files go in FOLDER, by default a new folder named fdfaudio-demo.
    """
    folder = folder or _default_folder(force)
    folder.mkdir(parents=True, exist_ok=True)
    before, plot = folder / "before.wav", folder / "plot.png"
    commands = {preset: name for name, preset, _ in shipped_headings()}
    after = {"theorem-2": folder / "after-theorem-2.wav"}
    after |= {preset: folder / f"after-{commands[preset]}.wav" for preset in _PRESETS.split()}
    for path in (before, *after.values(), plot):
        check_target(path, force)

    click.echo(f"Writing to {printable(folder.resolve())}")
    tune = _plucked_tune()
    fdf.files.write(before, tune, _RATE)
    click.echo(f"  {before.name:21}a tune on plucked strings")
    for preset, path in after.items():
        effect = fdf.load_preset(preset, _RATE, channels=2)
        padded = np.pad(tune, ((0, effect.tail_frames), (0, 0)))
        fdf.files.write(path, effect.process(padded), _RATE)
        click.echo(f"  {path.name:21}fdfaudio {commands[preset]} IN OUT --preset {preset}")
    _plot_delay(plot)
    click.echo(f"  {plot.name:21}what a fractional delay does, and how accurately")


def _default_folder(force: bool) -> Path:
    folder, number = Path("fdfaudio-demo"), 1
    while folder.exists() and not force:
        number += 1
        folder = Path(f"fdfaudio-demo-{number}")
    return folder


def _plucked_tune() -> np.ndarray:
    """Return a few seconds of plucked strings at `_RATE`, as (frames, 2)."""
    tune = np.zeros(round((len(_NOTES) * _STEP_S + _RING_S) * _RATE), np.float32)
    string = fdf.instruments.Pluck(_RATE, decay_s=_RING_S)
    for step, note in enumerate(_NOTES):
        sound = string.render(fdf.instruments.frequency(note), _RING_S)
        tune[round(step * _STEP_S * _RATE) :][: len(sound)] += sound
    return np.column_stack([tune, tune]) * (0.4 / abs(tune).max())


def _plot_delay(path: Path) -> None:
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
    waveform.plot(n, fdf.delay(burst(n), lag, "closed-form"), "x", color="C0", label="closed-form")
    waveform.plot(n, fdf.delay(burst(n), lag), "o", color="C4", label="transparent")
    waveform.set(title=f"A delay of {lag} samples", xlabel="sample", xlim=(t[0], t[-1]))

    hz = np.linspace(50, _RATE / 2, 500)
    spectrum = np.exp(-2j * np.pi * np.outer(hz / _RATE, n - 64 - lag))
    for name in NAMES:
        response = spectrum @ fdf.delay((n == 64).astype(np.float32), lag, name)
        errors.plot(hz / 1000, 20 * np.log10(abs(response - 1)), label=name)
    errors.set(title="Its error, at 48 kHz", xlabel="kHz", ylabel="dB", ylim=(-160, 5))
    errors.grid(alpha=0.3)
    waveform.legend(loc="upper left")
    errors.legend(loc="lower right")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
