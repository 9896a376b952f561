"""`fdfaudio delay`: move a file in time, by any fraction of a sample."""

import re
from functools import partial
from typing import Any

import click

from fdfaudio import files
from fdfaudio.cli.batch import PATHS_HELP, file_options, process_files
from fdfaudio.cli.console import plain_warnings
from fdfaudio.cli.options import filter_option
from fdfaudio.common.units import Duration, parse_duration


def _times(text: str) -> list[Duration]:
    if re.search(r"\d,", text):
        raise ValueError(f"{text!r} is unclear: write 0.5ms for one delay, or 0ms,5ms for two")
    return [parse_duration("0s" if part == "0" else part) for part in text.split(",")]


@click.command(help=f"Delay or advance audio by any fraction of a sample.\n\n{PATHS_HELP}")
@click.option(
    "--time",
    "--distance",
    "-t",
    "times",
    type=_times,
    multiple=True,
    metavar="TIME[,TIME...]",
    help="Such as 10.25smp, 3.2ms, -0.5s or 34cm. One for all channels, or one for each.",
)
@click.option("--curve", metavar="FILE", help="A CSV file of times and delays, to follow instead.")
@click.option("--invert", is_flag=True, help="Invert the polarity too.")
@filter_option("hinf32")
@file_options
def delay(
    times: tuple[list[Duration], ...], curve: str | None, invert: bool, filter: Any, **options: Any
) -> None:
    if bool(times) == (curve is not None):
        raise click.UsageError("give either --time, such as --time 3.2ms, or --curve")
    with plain_warnings():
        delays = [time for some in times for time in some] or files.read_curve(str(curve))
    process_files(partial(files.Shift, delay=delays, filter=filter, invert=invert), options)
