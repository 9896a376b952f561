"""`fdfaudio echo`, `chorus`, `flanger`, `vibrato` and `doppler`: the effects on files."""

from functools import partial
from typing import Any

import click

from fdfaudio.cli.batch import PATHS_HELP, file_options, process_files
from fdfaudio.cli.options import build_effect, effect_options
from fdfaudio.effects import Chorus, Doppler, Echo, Effect, Flanger, Vibrato


def _command(kind: type[Effect]) -> click.Command:
    @click.command(kind.__name__.lower(), help=f"{kind.__doc__}\n\n{PATHS_HELP}")
    @effect_options(kind)
    @file_options
    def command(**options: Any) -> None:
        process_files(partial(build_effect, kind, options=options), options)

    return command


echo, chorus, flanger, vibrato, doppler = map(_command, (Echo, Chorus, Flanger, Vibrato, Doppler))
