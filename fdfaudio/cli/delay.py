"""`fdfaudio delay`: move a file in time, by any fraction of a sample."""

import re
from contextlib import nullcontext
from itertools import chain
from typing import Any

import click

from fdfaudio import files
from fdfaudio.cli.shared.batch import PATHS_HELP, file_options, process_files
from fdfaudio.cli.shared.console import plain_warnings
from fdfaudio.cli.shared.options import filter_option
from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.core.units import Duration, parse_duration
from fdfaudio.files.info import naming
from fdfaudio.filters import Filter


def _times(text: str) -> list[Duration]:
    # A comma between digits may be a decimal comma, except in a list like 0,1.5ms.
    if re.search(r"\d,\d", re.sub(r"(?<![\d.])0,(?=\d+\.)", "", text)):
        raise ValueError(f"{text!r} is unclear: write 0.5ms for one delay, or 0ms,5ms for two")
    return [parse_duration("0s" if part.strip() == "0" else part) for part in text.split(",")]


def _numbers(text: str) -> list[int]:
    if not re.fullmatch(r"[1-9]\d*(,[1-9]\d*)*", text.replace(" ", "")):
        raise ValueError(f"channels count from 1, such as 2 or 1,3, not {text!r}")
    return [int(part) for part in text.split(",")]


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
@click.option("--curve", metavar="FILE", help="A CSV file of times and delays, in place of --time.")
@click.option("--invert", is_flag=True, help="Invert the polarity.")
@click.option(
    "--invert-channel",
    "inverted",
    type=_numbers,
    multiple=True,
    metavar="N[,N...]",
    help="Invert only these channels, counted from 1.",
)
@click.option(
    "--channels",
    type=click.IntRange(1, MAX_CHANNELS),
    metavar="COUNT",
    help="Make this many channels from a mono input, each with its own delay.",
)
@filter_option("transparent")
@file_options
def delay(
    times: tuple[list[Duration], ...],
    curve: str | None,
    invert: bool,
    inverted: tuple[list[int], ...],
    channels: int | None,
    filter: Filter,
    **options: Any,
) -> None:
    if (times and curve is not None) or not (times or curve is not None or invert or inverted):
        raise click.UsageError("give either --time, such as --time 3.2ms, or --curve")
    if invert and inverted:
        raise click.UsageError("give either --invert, for all channels, or --invert-channel")
    with plain_warnings():
        delays = ([*chain(*times)] or 0) if curve is None else files.read_curve(curve)
    numbers = {*chain(*inverted)}

    def shift(sample_rate: float, inputs: int) -> files.Shift:
        count = channels or inputs
        if max(numbers, default=0) > count:
            raise ValueError(f"there is no channel {max(numbers)} to invert: the audio has {count}")
        signs = [invert or number in numbers for number in range(1, count + 1)]
        with naming(curve) if curve else nullcontext():
            return files.Shift(sample_rate, inputs, delays, filter, signs, channels)

    process_files(shift, options)
