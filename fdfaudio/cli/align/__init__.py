"""`fdfaudio align`: its flags, and its three forms: one file, many files, and a file's channels."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from fdfaudio.alignment import MIN_CONFIDENCE, Sync, SyncWarning
from fdfaudio.alignment.files import Aligner, AlignOptions, AlignResult
from fdfaudio.alignment.files.output import writes_video
from fdfaudio.alignment.files.source import with_videos
from fdfaudio.alignment.take import FILTER
from fdfaudio.cli.align.results import as_json, as_table, in_words
from fdfaudio.cli.resample import parse_rate
from fdfaudio.cli.shared import console
from fdfaudio.cli.shared.batch import describe, output_options, output_settings
from fdfaudio.cli.shared.coding import raw_option
from fdfaudio.cli.shared.hints import with_flags
from fdfaudio.cli.shared.options import filter_option
from fdfaudio.common.atomic import check_target, is_same_place
from fdfaudio.common.figures import figure_format, save_figure
from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.files import formats
from fdfaudio.files.batch import Pair, pair_up, sources_in
from fdfaudio.files.info import STANDARD_STREAM
from fdfaudio.files.processing import Progress

Options = Mapping[str, Any]
Row = tuple[AlignResult, dict[str, Any]]  # with the fields that only its JSON has

_MANY = "to align several takes, end with a folder: fdfaudio align REFERENCE IN... FOLDER/"


def _rate(text: str) -> str | float:
    return text.lower() if text.lower() in ("reference", "input") else parse_rate(text)


def _number(flag: str, help: str) -> Any:
    return click.option(flag, type=click.IntRange(1, MAX_CHANNELS), metavar="NUMBER", help=help)


@click.command()
@click.argument("paths", nargs=-1, metavar="REFERENCE IN... [OUT]")
@click.option("--track", is_flag=True, help="Follow a delay that bends, jumps or flutters.")
@click.option("--drift/--no-drift", default=True, help="Estimate clock drift.  [default: on]")
@click.option("--each-channel", is_flag=True, help="Line up the channels of one file.")
@_number("--to-channel", "Line them up with this channel.  [default: the first not dead]")
@click.option(
    "--first-arrival",
    is_flag=True,
    help="The files are microphones on one instrument, and start together.",
)
@_number("--channel", "Compare this channel of IN alone.")
@_number("--reference-channel", "Compare this channel of REFERENCE alone.")
@_number("--audio-track", "Read this audio track of IN, and not its default track.")
@_number("--reference-track", "Read this audio track of REFERENCE.")
@click.option("--dry-run", "-n", is_flag=True, help="Only measure: no path is taken as OUT.")
@click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
@click.option("--report", metavar="FILE", help="Plot the delay over time: .png, .svg or .pdf.")
@click.option("--save-curve", metavar="FILE", help="Save the correction for `delay --curve`.")
@click.option("--max-delay", metavar="TIME", help="The largest delay to look for, early or late.")
@click.option("--listen", metavar="TIME", help="Compare only this much of each file's start.")
@click.option("--start", metavar="TIME", help="Compare and write from this time in the reference.")
@click.option("--duration", metavar="TIME", help="Compare and write only this much.")
@click.option("--cut", is_flag=True, help="Make OUT as long as the reference.")
@click.option(
    "--time-stamp",
    type=click.Choice(["own", "reference"]),
    default="own",
    help="Whose clock a Broadcast WAV time stamp follows.  [default: own]",
)
@click.option(
    "--min-confidence",
    type=click.FloatRange(0, 1),
    default=MIN_CONFIDENCE,
    metavar="0..1",
    help=f"Below this, the recordings count as unrelated.  [default: {MIN_CONFIDENCE}]",
)
@click.option("--keep-polarity", is_flag=True, help="Leave an inverted recording inverted.")
@click.option(
    "--rate",
    "-r",
    type=_rate,
    default="reference",
    metavar="reference|input|HZ",
    help="The sample rate of OUT.  [default: reference]",
)
@filter_option(FILTER)
@output_options
@raw_option
def align(paths: tuple[str, ...], **options: Any) -> None:
    """Line recordings up with a reference, to a fraction of a sample and from end to end.

    Reports how late IN is, how its clock drifts and whether it is inverted. OUT, if named, is IN
    with all three corrected. If OUT is a video, it has the reference's picture.

    \b
    fdfaudio align REFERENCE IN [OUT]
    fdfaudio align REFERENCE IN... FOLDER/
    fdfaudio align --each-channel IN [OUT]
    """
    if "" in paths:
        raise ValueError("a file's name is empty")
    if options["report"]:
        figure_format(options["report"])
    for extra in filter(None, (options["report"], options["save_curve"])):
        if formats.name_of(extra) or any(is_same_place(extra, path) for path in paths):
            raise ValueError(f"{extra} names a recording, so no curve or report is saved as it")
        check_target(extra, options["force"])
    with console.plain_warnings():
        warnings.simplefilter("always", SyncWarning)
        if options["each_channel"] or options["to_channel"]:
            _align_channels(paths, options)
        else:
            _align_files(paths, options)


def _align_files(paths: Sequence[str], options: Options) -> None:
    if len(paths) < 2:
        raise click.UsageError("name a reference and a recording, or one file with --each-channel")
    reference, *inputs = paths
    output = None if options["dry_run"] or len(inputs) == 1 else inputs.pop()
    if [reference, *inputs].count(STANDARD_STREAM) > 1:
        raise click.UsageError("only one of the recordings can come from standard input")
    is_one = len(inputs) == 1 and not Path(inputs[0]).is_dir()
    inputs = [path for each in inputs for path in with_videos(each)]
    if output is None:
        pairs = [Pair(source, "") for source in sources_in(inputs)]
    else:
        if not is_one and writes_video(output, options["format"]):
            raise ValueError(f"several inputs need a folder to go to, and {output} is not one")
        is_new_folder = not (is_one or Path(output).suffix or output == STANDARD_STREAM)
        pairs = pair_up(inputs, output + "/" * is_new_folder, options["format"])
        is_one = pairs[0].target == output
    if is_one:
        _align_one(reference, pairs[0].source, output, options)
    else:
        _align_many(reference, pairs, output, options)


def _align_one(reference: str, path: str, target: str | None, options: Options) -> None:
    if target and target != STANDARD_STREAM:
        if Path(target).is_file() and not options["force"]:
            raise ValueError(f"{target} exists, and would be replaced as the third file; {_MANY}")
        check_target(target)
    with _aligner(reference, target, options) as aligner:
        result, rate = aligner.align(path, target, options["save_curve"]), aligner.sample_rate
    _tell_rates(result.name, result, rate)
    _save_report([result], rate, options)
    if options["as_json"]:
        written = {"output_rate": result.output_rate} if result.output_rate else {}
        click.echo(json.dumps(as_json(result, rate) | written), err=target == STANDARD_STREAM)
    elif result.sync:
        click.echo(in_words(result.name, result.sync, rate), err=target == STANDARD_STREAM)
    if not result.sync:
        raise click.ClickException(f"{result.name} against {aligner.name}: {result.reason}")


def _align_many(reference: str, pairs: list[Pair], folder: str | None, options: Options) -> None:
    if options["save_curve"]:
        raise click.UsageError("--save-curve holds the path of one file, and there are several")
    for source, target in pairs:
        if target and is_same_place(target, reference) and not is_same_place(source, reference):
            raise ValueError(f"{source} would become {target}, which is the reference")
    rows: list[Row] = []
    with _aligner(reference, folder, options) as aligner:
        for source, target in pairs:
            try:
                result = aligner.align(source, target)
            except Exception as error:  # one file's failure does not stop the others
                reason = describe(error, source, target or source).removeprefix(f"{source}: ")
                result = AlignResult(source, reason=reason)
            if not result.sync:
                console.tell(f"Error: {console.printable(f'{result.name}: {result.reason}')}")
            _tell_rates(source, result, aligner.sample_rate)
            written = {"output": target, "output_rate": result.output_rate}
            rows.append((result, {"file": source} | (written if result.output_rate else {})))
    _print_rows(rows, aligner.sample_rate, None, "files", options)


def _align_channels(paths: Sequence[str], options: Options) -> None:
    if not 1 <= len(paths) <= 2 - options["dry_run"]:
        raise click.UsageError("name one file whose channels to align, and perhaps OUT")
    if options["channel"] or options["reference_channel"]:
        raise click.UsageError("among one file's channels, --to-channel names the reference")
    if (target := paths[1] if paths[1:] else None) and target != STANDARD_STREAM:
        check_target(target, options["force"])
    with _aligner(paths[0], target, {**options, "reference_track": options["audio_track"]}) as file:
        results = file.align_channels(target, options["save_curve"], options["to_channel"])
    for result in results:
        if not result.sync:
            console.warn(f"{result.name} is left alone: {result.reason}")
    _tell_rates(file.name, results[0], file.sample_rate)
    rows = [(each, {"channel": n, "dead": each.is_dead}) for n, each in enumerate(results, 1)]
    _print_rows(rows, file.sample_rate, target, "channels", options)
    if sum(bool(result.sync) for result in results) < 2:
        raise click.ClickException(f"{file.name}: fewer than two channels are alive")


def _aligner(reference: str, target: str | None, options: Options) -> Aligner:
    given = dict(options, output=output_settings(options), monitor=_monitor, temp_near=target)
    return Aligner(reference, **{field.name: given[field.name] for field in fields(AlignOptions)})


@contextmanager
def _monitor(name: str, is_quiet: bool) -> Iterator[Progress]:
    with console.capture_decoder_stderr() as relay, console.progress(name) as progress:
        yield progress
        if not is_quiet:
            relay(name)


def _tell_rates(name: str, result: AlignResult, reference_rate: float) -> None:
    old, new = result.input_rate, result.output_rate
    if new and not old == new == reference_rate:
        change = f"stays at {old:g}" if old == new else f"goes from {old:g} to {new:g}"
        console.tell(f"{name} {change} Hz (see --rate).")


def _save_report(results: Sequence[AlignResult], rate: float, options: Options) -> None:
    if options["report"]:
        from fdfaudio.alignment.plots import draw_report

        def row(result: AlignResult) -> Sync | str:
            if not (sync := result.sync):
                return with_flags(result.reason)
            return replace(sync, caveats=tuple(map(with_flags, sync.caveats)))

        figure = draw_report({console.printable(each.name): row(each) for each in results}, rate)
        save_figure(figure, options["report"], options["force"])


def _print_rows(
    rows: Sequence[Row], rate: float, target: str | None, what: str, options: Options
) -> None:
    results = [result for result, _ in rows]
    _save_report(results, rate, options)
    listing = [facts | as_json(result, rate) for result, facts in rows]
    text = json.dumps(listing) if options["as_json"] else as_table(results, rate)
    click.echo(text, err=target == STANDARD_STREAM)
    if failures := sum(not (result.sync or result.is_dead) for result in results):
        raise click.ClickException(f"{failures} of {len(results)} {what} could not be aligned")
