"""`fdfaudio echo`, `chorus` and the other effects, on files."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import click

from fdfaudio.cli.shared.batch import PATHS_HELP, file_options, process_files
from fdfaudio.cli.shared.console import warn
from fdfaudio.cli.shared.options import build_effect, effect_options
from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.effects import EFFECTS, Effect

# What does nothing in a single channel.
_STEREO = {"ping_pong": "ping-pong", "right_time_ms": "a right time", "right_note": "a right time"}


def _command(kind: type[Effect]) -> click.Command:
    @click.command(kind.__name__.lower(), help=f"{kind.__doc__}\n\n{PATHS_HELP}")
    @effect_options(kind)
    @click.option(
        "--channels",
        type=click.IntRange(1, MAX_CHANNELS),
        metavar="COUNT",
        help="The channels to make of a mono input.  [default: the input's]",
    )
    @file_options
    def command(**options: Any) -> None:
        process_files(partial(_effect_for_file, kind, options), options)

    return command


def _effect_for_file(
    kind: type[Effect], options: Mapping[str, Any], sample_rate: float, inputs: int
) -> Effect:
    channels = options["channels"] or inputs
    if inputs not in (1, channels):
        raise ValueError(
            f"--channels {channels} needs a mono input, and this has {inputs} channels"
        )
    effect = build_effect(kind, sample_rate, channels, options)
    changed = {name for name, value in effect.settings.items() if value != kind.defaults()[name]}
    if channels == 1:
        for what in sorted({_STEREO[name] for name in changed & _STEREO.keys()}):
            warn(f"{what} does nothing in one channel: add --channels 2")
    if "freeze" in changed:
        warn("a loop that is frozen from the start stays empty: add --no-freeze")
    return effect


echo, chorus, flanger, vibrato, doppler, pitchshift = map(_command, EFFECTS.values())
