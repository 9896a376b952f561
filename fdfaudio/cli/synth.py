"""`fdfaudio synth`: play notes or a MIDI file on an instrument, into an audio file."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from fdfaudio import files
from fdfaudio.cli.shared import console, string_options
from fdfaudio.cli.shared.coding import coding_options, coding_settings
from fdfaudio.cli.shared.console import plain_warnings
from fdfaudio.cli.shared.groups import ProcessorGroup
from fdfaudio.cli.shared.options import build_processor, is_tempo_given, processor_options, together
from fdfaudio.common.atomic import check_target
from fdfaudio.core.units import HERTZ, parse_quantity
from fdfaudio.instruments import Instrument, Score, frequency
from fdfaudio.instruments.fit_report import Fit, plot_format
from fdfaudio.instruments.general_midi import DRUMS
from fdfaudio.instruments.smf import MAX_TRACKS, read_midi
from fdfaudio.instruments.tempo import has_tempo, playable_tempo
from fdfaudio.instruments.tracks import count_notes
from fdfaudio.presets import save_preset

_NOTE_S = 2.0
_PLOT_OPTION = click.option(
    "--plot", metavar="FILE", help="Draw the partials of --like and its model: .png, .svg or .pdf."
)


def _chords(text: str) -> list[list[float]]:
    if re.search(r"(?:^|[\s,+])\d+,\d", text):
        raise ValueError(f"{text!r} is unclear: write 261.6 for one note, or 220Hz,440Hz for two")
    joined = re.sub(r" ?\+ ?", "+", re.sub(r"(?i) (?=k?hz)", "", " ".join(text.split())))
    chords = joined.replace(",", " ").split() or [text]
    return [[] if c.lower() == "rest" else [*map(frequency, c.split("+"))] for c in chords]


def _seconds(text: str) -> float:
    return parse_quantity(text, {"s": 1, "ms": 0.001, "min": 60})


def _tracks(text: str) -> list[int | str]:
    chosen: list[int | str] = []
    for item in map(str.strip, text.split(",")):
        if span := re.fullmatch(r"(\d{1,5})(?:\s*-\s*(\d{1,5}))?", item):
            first, last = sorted((int(span[1]), int(span[2] or span[1])))
            chosen += range(first, last + 1)
        else:
            chosen.append(item)
        if len(chosen) > MAX_TRACKS:
            raise ValueError(f"the list is too long: the limit is {MAX_TRACKS:,}")
    return chosen


def _channels(text: str) -> list[int | str]:
    if not all(isinstance(item, int) for item in _tracks(text)):
        raise ValueError(f"{text!r} is not a list of numbers like 1,3-5")
    return _tracks(text)


def _command_for(name: str, kind: Any) -> click.Command | None:
    if kind.has_input:
        return None
    can_fit = string_options.can_fit(kind)
    low, high = kind.compass_hz
    summary = f"{kind.__doc__ or kind.__name__} It plays from {low:g} to {high:g} Hz."
    without = f"With {'--like or ' * can_fit}--save-preset it may be left out."

    @click.command(name, help=f"{summary}\n\nOUT is an audio file, or - for a pipe. {without}")
    @click.argument("output", metavar="OUT", required=False)
    @click.option(
        "--note",
        "-n",
        "notes",
        type=_chords,
        multiple=True,
        metavar="NOTES",
        help='Such as A4, 440Hz, or "C4 E4 rest C4+E4+G4" for a tune that ends on a chord.',
    )
    @click.option(
        "--seconds", type=_seconds, metavar="TIME", help=f"Of each note.  [default: {_NOTE_S:g}]"
    )
    @click.option("--velocity", type=click.FloatRange(0, 1), help="Of each note.  [default: 1]")
    @click.option("--midi", metavar="FILE", help="A standard MIDI file, to play instead.")
    @click.option("--transpose", type=int, metavar="SEMITONES", help="Move the MIDI file's notes.")
    @click.option(
        "--midi-channels",
        type=_channels,
        metavar="LIST",
        help="Those to play, such as 1,3-5.  [default: all but the drums]",
    )
    @click.option(
        "--tracks",
        type=_tracks,
        metavar="LIST",
        help="Those to play, such as 2,Bass: see `fdfaudio synth tracks`.  [default: all]",
    )
    @click.option(
        "--tail",
        type=_seconds,
        metavar="TIME",
        help="What follows the last note's end.  [default: none, or with --midi its release]",
    )
    @processor_options(kind)
    @click.option("--save-preset", metavar="FILE", help="Keep the instrument, for --preset.")
    @together(*[_PLOT_OPTION] * can_fit)
    @click.option("--seed", type=int, default=0, help="Of the noise.  [default: 0]")
    @click.option(
        "--sample-rate",
        type=lambda text: round(parse_quantity(text, HERTZ)),
        default="48000",
        metavar="HZ",
        help="[default: 48000]",
    )
    @click.option("--channels", type=click.IntRange(1, 2), help="[default: 1, or 2 with --midi]")
    @click.option(
        "--bits",
        type=click.Choice([depth.value for depth in files.Depth], case_sensitive=False),
        default="24",
        help="The bit depth.  [default: 24]",
    )
    @click.option("--normalize", is_flag=True, help="Bring the peak to -1 dB.")
    @coding_options
    @click.option("--force", "-f", is_flag=True, help="Replace a file that exists.")
    def command(**options: Any) -> None:
        is_midi, is_like = options["midi"] is not None, options.get("like") is not None
        _check_targets(options)
        has_music = bool(options["notes"]) or is_midi
        if options["output"] is None and (has_music or not (is_like or options["save_preset"])):
            raise click.UsageError("Missing argument 'OUT'.")
        score = _score(options) if has_music or (options["output"] and not is_like) else None
        channels = options["channels"] or (2 if is_midi else 1)
        build = partial(build_processor, kind, options["sample_rate"], channels, options)
        try:
            instrument = build()
        except ValueError:  # a note value may be too long at 120 BPM, and fit at the file's tempo
            if not (score and score.tempos and has_tempo(kind)) or is_tempo_given(options):
                raise
            instrument = build(bpm=playable_tempo(kind, score.tempos[0][1]))
            score = replace(score, overrides_bpm=True)
        fit = instrument.fitted if can_fit else None
        if options["output"] is not None:
            tail_s = options["tail"] if is_midi or name == "chain" else options["tail"] or 0.0
            _write(score or _score(options, fit), instrument, tail_s, options)
        if options["save_preset"] is not None:
            save_preset(instrument, options["save_preset"], options["force"])
        if fit and options["plot"] is not None:
            fit.plot(options["plot"])

    return command


def _check_targets(options: dict[str, Any]) -> None:
    """Refuse before any work what could not be written, or would replace a source."""
    if options.get("plot") is not None:
        if options["like"] is None:
            raise click.UsageError("--plot goes with --like")
        plot_format(options["plot"])
    taken = {os.path.realpath(p) for key in ("like", "body", "midi") if (p := options.get(key))}
    for key in ("output", "save_preset", "plot"):
        if (path := options.get(key)) is not None and (key, path) != ("output", "-"):
            if os.path.realpath(path) in taken:
                raise ValueError(f"{path} is named twice: each result needs a file of its own")
            taken.add(os.path.realpath(path))
            check_target(path, options["force"])


def _score(options: dict[str, Any], fit: Fit | None = None) -> Score:
    """What the flags ask for, or else the note that the string was fitted to."""
    seconds, velocity = options["seconds"], options["velocity"]
    if fit:
        options = options | {"notes": [[[fit.frequency_hz]]]}
        seconds = fit.seconds if seconds is None else seconds
    if bool(options["notes"]) == (options["midi"] is not None):
        raise click.UsageError("give either --note, such as --note A4, or --midi FILE")
    if options["midi"] is not None:
        if seconds is not None or velocity is not None:
            raise click.UsageError(
                "--seconds and --velocity go with --note: a MIDI file has its own"
            )
        chosen = {"channels": options["midi_channels"], "tracks": options["tracks"]}
        return Score.from_midi(options["midi"], options["transpose"] or 0, **chosen)
    for name in ("transpose", "midi_channels", "tracks"):
        if options[name] is not None:
            raise click.UsageError(f"--{name.replace('_', '-')} goes with --midi")
    chords = [chord for some in options["notes"] for chord in some]
    return Score.from_notes(
        chords, _NOTE_S if seconds is None else seconds, 1.0 if velocity is None else velocity
    )


def _write(score: Score, instrument: Instrument, tail_s: float | None, options: Any) -> None:
    frames = score.frames(instrument, tail_s)
    with plain_warnings():
        writer = files.Writer(
            options["output"],
            instrument.sample_rate,
            instrument.channels,
            depth=options["bits"],
            dither=options["bits"] in ("8", "16"),
            frames=frames,
            overwrite=options["force"],
            peak_db=-1.0 if options["normalize"] else None,
            **coding_settings(options),
        )
        with writer, console.progress(writer.name) as report:
            for block in score.blocks(instrument, tail_s):
                writer.write(block)
                report(writer.position, frames)


@click.group(cls=ProcessorGroup, command_for=_command_for)
def synth() -> None:
    """Play notes or a MIDI file on a waveguide instrument."""


@synth.command()
@click.argument("path", metavar="FILE", type=Path)
def tracks(path: Path) -> None:
    """List the tracks and channels of a MIDI file that have notes."""
    file = read_midi(path)
    click.echo("track  channel   notes  name")
    for (track, channel, port, is_drums), count in sorted(count_notes(file).items()):
        remarks = [f"(port {port + 1})"] * bool(port) + ["(drums)"] * (
            is_drums and channel != DRUMS
        )
        name = " ".join([file.names[track - 1], *remarks]).strip()
        click.echo(f"{track:5}{channel:9}{count:8}  {name}".rstrip())
