"""`fdfaudio resample` and `fdfaudio speed`: a file at another rate, or played like a tape."""

from fractions import Fraction
from functools import partial
from typing import Any

import click

from fdfaudio import files
from fdfaudio.cli.shared.batch import PATHS_HELP, file_options, process_files
from fdfaudio.cli.shared.console import plain_warnings
from fdfaudio.cli.shared.options import together
from fdfaudio.common.edges import Edges
from fdfaudio.common.limits import FASTEST, MAX_SAMPLE_RATE, SLOWEST, checked
from fdfaudio.core.units import exactly, find_unit, parse_value, split_quantity

_SPEEDS = f"a speed from {SLOWEST:g} to {FASTEST:g}, such as 1.04, 104%, -2st, 50ppm or 25/23.976"


def parse_rate(text: str) -> float:
    try:
        hertz = round(parse_value(text, "Hz"), 9)
    except ValueError as error:
        raise ValueError(f"{error}; give a rate from 1 to {MAX_SAMPLE_RATE} Hz") from None
    return checked("the rate", hertz, 1, MAX_SAMPLE_RATE, "Hz")


def _speed(text: str) -> Fraction:
    top, slash, bottom = text.partition("/")
    try:
        number, word = split_quantity(top)
        divisor, stray = split_quantity(bottom) if slash else (1, "")
        if stray or not (unit := find_unit(word or "x", "ratio", "deviation", "interval")):
            raise ValueError(text)
        if unit.quantity == "interval":
            speed = exactly(2 ** (number * float(unit.size)))
        else:
            speed = exactly(number) * unit.size + (unit.quantity == "deviation")
        speed /= exactly(divisor)
    except (ValueError, ArithmeticError):
        raise ValueError(f"{text!r} is not {_SPEEDS}") from None
    if unit.symbol == "%" and text.lstrip()[0] in "+-−":
        raise ValueError(f"{text!r} is unclear: give {_SPEEDS}")
    checked("the speed", speed, SLOWEST, FASTEST)
    return speed


_conversion_options = together(
    click.option(
        "--loop", is_flag=True, help="Treat the file as a loop: its end leads into its start."
    ),
    click.option(
        "--filter",
        type=click.Choice(["transparent", "precise"], case_sensitive=False),
        default="transparent",
        help="Use precise for output of more than 24 bits.  [default: transparent]",
    ),
    file_options,
)


def _convert(options: dict[str, Any], **change: Any) -> None:
    edges: Edges = "wrap" if options["loop"] else "zeros"
    make = partial(files.Conversion, edges=edges, filter=options["filter"], **change)
    process_files(make, options)


@click.command(help=f"Convert audio to another sample rate.\n\n{PATHS_HELP}")
@click.option("--rate", "-r", type=parse_rate, required=True, metavar="HZ", help="Such as 48kHz.")
@_conversion_options
def resample(rate: float, **options: Any) -> None:
    _convert(options, rate=rate)


@click.command(help=f"Play audio faster or slower, like a tape: the pitch follows.\n\n{PATHS_HELP}")
@click.option("--by", type=_speed, metavar="SPEED", help=f"{_SPEEDS.capitalize()}.")
@click.option("--curve", metavar="FILE", help="A CSV file of times in the output and speeds.")
@_conversion_options
def speed(by: Fraction | None, curve: str | None, **options: Any) -> None:
    if (by is None) == (curve is None):
        raise click.UsageError("give either --by, such as --by 1.04, or --curve")
    with plain_warnings():
        given = by or files.read_speeds(str(curve))
    if not isinstance(given, Fraction):
        for extreme in given.speeds.min(), given.speeds.max():
            checked(f"{curve}: a speed", extreme, SLOWEST, FASTEST)
    _convert(options, speed=given)
