"""The flags for file formats, headerless PCM and lossy codecs."""

from collections.abc import Mapping
from typing import Any

import click

from fdfaudio.cli.shared.options import together
from fdfaudio.core.units import parse_value
from fdfaudio.files.codecs.pcm import parse_raw
from fdfaudio.files.formats import FORMATS, WRITTEN

Options = Mapping[str, Any]


def _kbps(text: str) -> float:
    """A bare number is in kbit/s, as for LAME, or from 6000 up in bit/s, as for FFmpeg."""
    number = parse_value(text, "kbit/s")
    return number / 1000 if number >= 6000 and text.strip()[-1].isdigit() else number


def _raw(text: str) -> str:
    parse_raw(text)
    return text.strip().lower()


# The flags that `coding_settings` reads.
coding_options = together(
    click.option(
        "--format",
        type=click.Choice(list(WRITTEN), case_sensitive=False),
        metavar="NAME",
        help=f"{', '.join(FORMATS)}; or with no header raw, or a type such as s16le.  "
        "[default: by OUT's extension; wav on a pipe]",
    ),
    click.option("--bitrate", type=_kbps, metavar="RATE", help="For MP3, Opus or AAC, like 192k."),
    click.option(
        "--quality",
        type=click.FloatRange(0, 10),
        metavar="0..10",
        help="For Vorbis or MP3, at a variable bit rate.  [default: 8 and 10]",
    ),
    click.option(
        "--allow-clipping", is_flag=True, help="Clip peaks over full scale, and keep the level."
    ),
)
raw_option = click.option(
    "--raw",
    type=_raw,
    metavar="TYPE:RATE:CHANNELS",
    help="Pipes and .raw files hold samples with no header, such as s16:44100:2 or f32le:48000:1.",
)


def coding_settings(options: Options) -> dict[str, Any]:
    """Keyword arguments of `files.process` and `files.Writer`."""
    settings = {name: options[name] for name in ("format", "quality", "allow_clipping")}
    return settings | {"bitrate_kbps": options["bitrate"]}
