"""`fdfaudio demo`"""

from pathlib import Path

import click
import numpy as np

import fdfaudio as fdf
from fdfaudio.cli.shared.console import printable
from fdfaudio.common.atomic import check_target

_PRESETS = {  # the preset of each after-NAME.wav
    "theorem-2": "theorem-2",
    "echo": "dotted-eighth",
    "chorus": "ensemble",
    "flanger": "jet",
    "vibrato": "warped-record",
    "doppler": "racetrack",
    "tape": "space-echo",
    "bbd": "string-ensemble",
    "multitap": "cascade",
    "reverse": "swells",
    "rotary": "tremolo-cabinet",
    "reverb": "hall",
}


@click.command()
@click.argument("folder", type=Path, required=False)
@click.option("--force", is_flag=True, help="Replace the files of an earlier demo.")
def demo(folder: Path | None, force: bool) -> None:
    """Write a tune before and after each effect, and a plot. It needs no sound card.

    The files go in FOLDER, by default a new folder named fdfaudio-demo.
    """
    from fdfaudio.demo import RATE, plot_delay, plucked_tune

    folder = folder or _default_folder(force)
    folder.mkdir(parents=True, exist_ok=True)
    before, plot = folder / "before.wav", folder / "plot.png"
    after = {name: folder / f"after-{name}.wav" for name in _PRESETS}
    for path in (before, *after.values(), plot):
        check_target(path, force)

    click.echo(f"Writing to {printable(folder.resolve())}")
    tune = plucked_tune()
    fdf.files.write(before, tune, RATE)
    click.echo(f"  {before.name:21}a tune on plucked strings")
    for name, path in after.items():
        effect = fdf.load_preset(_PRESETS[name], RATE, channels=2)
        padded = np.pad(tune, ((0, effect.tail_frames), (0, 0)))
        fdf.files.write(path, effect.process(padded), RATE)
        command = type(effect).__name__.lower()
        click.echo(f"  {path.name:21}fdfaudio {command} IN OUT --preset {_PRESETS[name]}")
    plot_delay(plot)
    click.echo(f"  {plot.name:21}what a fractional delay does, and how accurately")


def _default_folder(force: bool) -> Path:
    folder, number = Path("fdfaudio-demo"), 1
    while folder.exists() and not force:
        number += 1
        folder = Path(f"fdfaudio-demo-{number}")
    return folder
