"""`fdfaudio align`: find the offset between two recordings of one source, and remove it."""

import json
from functools import partial
from typing import Any

import click
import numpy as np

from fdfaudio import files
from fdfaudio.alignment import MIN_CONFIDENCE, NoMatchError, Offset, estimate_delay
from fdfaudio.cli.batch import output_options, output_settings, process_file
from fdfaudio.cli.console import plain_warnings
from fdfaudio.cli.options import filter_option
from fdfaudio.common.limits import checked
from fdfaudio.common.units import SPEED_OF_SOUND_M_S, Duration, parse_duration
from fdfaudio.files.info import STANDARD_STREAM

_LISTEN_S = 60
_USUAL_SAMPLES = 2**25  # with many channels, less is heard by default
_MOST_SAMPLES = 2**27
_DECIMALS = 4  # finer than the estimate, so a whole-sample offset is corrected bit for bit


@click.command()
@click.argument("reference")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="[OUT]", required=False)
@click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
@click.option(
    "--max-delay", type=parse_duration, metavar="TIME", help="Look no further, either way."
)
@click.option(
    "--listen",
    type=parse_duration,
    metavar="TIME",
    help=f"How much of each file's start to compare.  [default: {_LISTEN_S}s]",
)
@click.option(
    "--min-confidence",
    type=click.FloatRange(0, 1),
    default=MIN_CONFIDENCE,
    metavar="0..1",
    help=f"Below this, the recordings count as unrelated.  [default: {MIN_CONFIDENCE}]",
)
@click.option("--keep-polarity", is_flag=True, help="Leave an inverted recording inverted.")
@filter_option("transparent")
@output_options
def align(reference: str, source: str, target: str | None, **options: Any) -> None:
    """Line a recording up with a reference, to a fraction of a sample.

    Reports how late IN is and whether it is inverted. OUT, if named, is IN with both corrected.
    """
    if reference == source == STANDARD_STREAM:
        raise click.UsageError("only one of the recordings can come from standard input")
    tell = partial(click.echo, err=target == STANDARD_STREAM)
    with plain_warnings(), files.Reader(reference) as first, files.Reader(source) as second:
        rate = second.info.sample_rate
        try:
            offset = _measure(first, second, options)
        except NoMatchError as error:
            if options["as_json"]:
                confidence = round(error.confidence, 3)
                tell(json.dumps({"match": False, "confidence": confidence, "reason": str(error)}))
            raise click.ClickException(f"{second.name} against {first.name}: {error}") from error
        offset = offset._replace(delay=round(offset.delay, _DECIMALS) + 0.0)  # never -0.0
        if target is not None:
            invert = offset.inverted and not options["keep_polarity"]
            undo = partial(
                files.Shift, delay=-offset.delay, filter=options["filter"], invert=invert
            )
            process_file(second, target, undo, output_settings(options))
    tell(_as_json(offset, rate) if options["as_json"] else _in_words(offset, rate, second.name))


def _measure(reference: files.Reader, source: files.Reader, options: dict[str, Any]) -> Offset:
    rate, other_rate = reference.info.sample_rate, source.info.sample_rate
    if rate != other_rate:
        raise ValueError(
            f"{reference.name} is at {rate:g} Hz and {source.name} at {other_rate:g} Hz; "
            "resample one of them first"
        )
    heard = [_start_of(reader, options["listen"]) for reader in (reference, source)]
    limit = options["max_delay"]
    try:
        return estimate_delay(
            heard[0], heard[1], limit and limit.samples(rate), options["min_confidence"]
        )
    except NoMatchError as error:
        frames = max(map(len, heard))
        if all(len(reader.peek(frames + 1)) <= frames for reader in (reference, source)):
            raise
        reason = f"{error}; only the first {frames / rate:.4g} s were compared (see --listen)"
        raise NoMatchError(reason, error.confidence) from error


def _start_of(reader: files.Reader, length: Duration | None) -> np.ndarray:
    rate, channels = reader.info.sample_rate, reader.info.channels
    if length is None:
        return reader.peek(int(min(_LISTEN_S * rate, _USUAL_SAMPLES / channels)))
    seconds = checked(
        "--listen", length.samples(rate) / rate, 0, _MOST_SAMPLES // channels // rate, "s"
    )
    return reader.peek(round(seconds * rate))


def _as_json(offset: Offset, rate: float) -> str:
    return json.dumps(
        {
            "match": True,
            "delay_samples": offset.delay,
            "delay_ms": round(1000 * offset.delay / rate, 7),
            "inverted": offset.inverted,
            "confidence": round(offset.confidence, 3),
            "sample_rate": rate,
        }
    )


def _in_words(offset: Offset, rate: float, name: str) -> str:
    samples = abs(offset.delay)
    seconds = samples / rate
    distance = f", {100 * seconds * SPEED_OF_SOUND_M_S:.1f} cm of air" if seconds < 0.1 else ""
    timing = "late" if offset.delay > 0 else "early"
    amount = f"{samples:.{_DECIMALS}f} samples {timing} ({1000 * seconds:.4f} ms{distance})"
    return (
        f"{name} is {amount if samples else 'on time'}, "
        f"with {'inverted' if offset.inverted else 'the same'} polarity. "
        f"Confidence: {offset.confidence:.2f}"
    )
