"""`fdfaudio align`: its flags, and its three forms: one take, many, and a file's channels."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from fdfaudio.alignment import MIN_CONFIDENCE, NoMatchError
from fdfaudio.alignment.take import Take
from fdfaudio.alignment.warp import FILTER
from fdfaudio.cli.align.job import Job
from fdfaudio.cli.align.output import is_video
from fdfaudio.cli.align.results import Result, as_json, as_table, in_words
from fdfaudio.cli.align.sources import opened, with_videos
from fdfaudio.cli.resample import parse_rate
from fdfaudio.cli.shared import console
from fdfaudio.cli.shared.batch import describe, output_options
from fdfaudio.cli.shared.coding import raw_option
from fdfaudio.cli.shared.options import filter_option
from fdfaudio.common.atomic import check_target, is_same_place, is_special
from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.core.units import parse_duration
from fdfaudio.files import formats
from fdfaudio.files.batch import Pair, pair_up, sources_in
from fdfaudio.files.headerless import may_be_raw
from fdfaudio.files.info import STANDARD_STREAM

Options = Mapping[str, Any]

_MANY = "to align several takes, end with a folder: fdfaudio align REFERENCE IN... FOLDER/"


def _rate(text: str) -> str | float:
    return text.lower() if text.lower() in ("reference", "input") else parse_rate(text)


def _choice(flag: str, help: str) -> Any:
    return click.option(flag, type=click.IntRange(1, MAX_CHANNELS), metavar="NUMBER", help=help)


@click.command()
@click.argument("paths", nargs=-1, metavar="REFERENCE IN... [OUT]")
@click.option("--track", is_flag=True, help="Follow a delay that bends, jumps or flutters.")
@click.option(
    "--drift/--no-drift", default=True, help="Whether the clocks may differ.  [default: they may]"
)
@click.option("--each-channel", is_flag=True, help="Line up the channels of one file.")
@click.option(
    "--to-channel",
    type=click.IntRange(1, MAX_CHANNELS),
    metavar="NUMBER",
    help="The same, with this one as the reference.  [default: the first that is alive]",
)
@click.option(
    "--first-arrival",
    is_flag=True,
    help="The files are microphones on one instrument, and start together.",
)
@_choice("--channel", "Compare this channel of IN alone.")
@_choice("--reference-channel", "And this one of the reference.")
@_choice("--audio-track", "The track of IN, if it has several.  [default: its default]")
@_choice("--reference-track", "And that of the reference.")
@click.option("--dry-run", "-n", is_flag=True, help="Only measure: every path is a recording.")
@click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
@click.option("--report", metavar="FILE", help="Plot the delay over time: .png, .svg or .pdf.")
@click.option("--save-curve", metavar="FILE", help="Save the correction for `delay --curve`.")
@click.option(
    "--max-delay", type=parse_duration, metavar="TIME", help="Look no further, either way."
)
@click.option(
    "--listen",
    type=parse_duration,
    metavar="TIME",
    help="How much of each file's start to compare.  [default: all]",
)
@click.option(
    "--start",
    type=parse_duration,
    metavar="TIME",
    help="Compare and write from here in the reference.",
)
@click.option("--duration", type=parse_duration, metavar="TIME", help="And only so much of it.")
@click.option("--cut", is_flag=True, help="Make OUT as long as the reference.")
@click.option(
    "--time-stamp",
    type=click.Choice(["own", "reference"]),
    default="own",
    help="Whose time of day a Broadcast WAV tells.  [default: own]",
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
    _check_extras(paths, options)
    with console.plain_warnings():
        if options["each_channel"] or options["to_channel"]:
            if not 1 <= len(paths) <= 2 - options["dry_run"]:
                raise click.UsageError("name one file whose channels to align, and perhaps OUT")
            if options["channel"] or options["reference_channel"]:
                raise click.UsageError(
                    "among one file's channels, --to-channel names the reference"
                )
            _align_channels(paths[0], paths[1] if len(paths) == 2 else None, options)
        elif len(paths) < 2:
            raise click.UsageError(
                "name a reference and a recording, or add --each-channel for one file's channels"
            )
        else:
            _align_files(paths[0], paths[1:], options)


def _align_files(reference: str, paths: Sequence[str], options: Options) -> None:
    inputs, output = (
        (paths, None) if options["dry_run"] or len(paths) == 1 else (paths[:-1], paths[-1])
    )
    if [reference, *inputs].count(STANDARD_STREAM) > 1:
        raise click.UsageError("only one of the recordings can come from standard input")
    is_one = len(inputs) == 1 and not Path(inputs[0]).is_dir()
    if output is None:
        pairs = [Pair(source, "") for source in sources_in(with_videos(inputs))]
    else:
        if not is_one and is_video(output, options):
            raise ValueError(f"several inputs need a folder to go to, and {output} is not one")
        is_new_folder = not (is_one or Path(output).suffix or output == STANDARD_STREAM)
        pairs = pair_up(with_videos(inputs), output + "/" * is_new_folder, options["format"])
        is_one = pairs[0].target == output
    if not is_one:
        _align_many(reference, pairs, output, options)
        return
    if output not in (None, STANDARD_STREAM) and Path(output).is_file() and not options["force"]:
        raise ValueError(f"{output} exists, and as the third file it would be replaced; {_MANY}")
    _align_one(reference, pairs[0].source, output, options)


def _align_one(reference: str, path: str, target: str | None, options: Options) -> None:
    scratch = _prepare(target, options)
    with (
        opened(reference, scratch, options, is_reference=True) as first,
        opened(path, scratch, options, is_written=bool(target)) as source,
    ):
        job, written = Job(first, options), {}
        output = target and job.output(source, target)
        try:
            with job.reference_take() as take:
                result = job.compare(take, source)
        except NoMatchError as error:
            result = job.refusal(source.name, error, source)
        if result.sync and options["save_curve"]:
            job.save_curve(source, [result], options["save_curve"])
        if result.sync and output:
            written["output_rate"] = job.write(output, [result])
    if options["report"]:
        job.save_report([result], options["report"])
    if options["as_json"]:
        _say(json.dumps(as_json(result, job.rate) | written), target)
    elif result.sync:
        _say(in_words(source.name, result.sync, job.rate), target)
    if not result.sync:
        raise click.ClickException(f"{source.name} against {first.name}: {result.reason}")


def _align_many(reference: str, pairs: list[Pair], folder: str | None, options: Options) -> None:
    """One that fails does not stop the others."""
    if options["save_curve"]:
        raise click.UsageError("--save-curve holds the path of one file, and there are several")
    for source, target in pairs:
        if target and is_same_place(target, reference) and not is_same_place(source, reference):
            raise ValueError(f"{source} would become {target}, which is the reference")
    scratch = _scratch(folder)
    with ExitStack() as stack:
        first = stack.enter_context(opened(reference, scratch, options, is_reference=True))
        job = Job(first, options)
        take = stack.enter_context(job.reference_take())
        rows = [_align_pair(job, take, pair, scratch) for pair in pairs]
    _sum_up(job, rows, None, "files")


def _align_pair(
    job: Job, reference: Take, pair: Pair, scratch: str | None
) -> tuple[Result, dict[str, Any]]:
    facts: dict[str, Any] = {"file": pair.source}
    try:
        if Path(pair.target).is_file():
            check_target(pair.target, job.options["force"])
        with opened(pair.source, scratch, job.options, is_written=bool(pair.target)) as source:
            output = pair.target and job.output(source, pair.target)
            result = job.compare(reference, source)
            if result.sync and output:
                pair.make_folder()
                rate = job.write(output, [result])
                facts |= {"output": pair.target, "output_rate": rate}
    except Exception as error:  # whatever it is, it is this file's alone
        reason = describe(error, pair.source, pair.target or pair.source).removeprefix(
            f"{pair.source}: "
        )
        result = Result(pair.source, reason=reason)
    if not result.sync:
        console.tell(f"Error: {console.printable(f'{result.name}: {result.reason}')}")
    return result, facts


def _align_channels(path: str, target: str | None, options: Options) -> None:
    with opened(path, _prepare(target, options), options, is_written=bool(target)) as source:
        job = Job(source, options)
        output = target and job.output(source, target)
        results = job.compare_channels(options["to_channel"])
        for result in results:
            if not result.sync:
                console.warn(f"{result.name} is left alone: {result.reason}")
        is_of_use = sum(bool(result.sync) for result in results) > 1
        if is_of_use and options["save_curve"]:
            job.save_curve(source, results, options["save_curve"])
        if is_of_use and output:
            job.write(output, results)
    rows = [(each, {"channel": n, "dead": each.is_dead}) for n, each in enumerate(results, 1)]
    _sum_up(job, rows, target, "channels")
    if not is_of_use:
        raise click.ClickException(f"{source.name}: fewer than two channels are alive")


def _sum_up(
    job: Job, rows: Sequence[tuple[Result, dict[str, Any]]], target: str | None, what: str
) -> None:
    results = [result for result, _ in rows]
    if job.options["report"]:
        job.save_report(results, job.options["report"])
    listing = [facts | as_json(result, job.rate) for result, facts in rows]
    _say(json.dumps(listing) if job.options["as_json"] else as_table(results, job.rate), target)
    if failures := sum(not (result.sync or result.is_dead) for result in results):
        raise click.ClickException(f"{failures} of {len(results)} {what} could not be aligned")


def _say(text: str, target: str | None) -> None:
    click.echo(text, err=target == STANDARD_STREAM)


def _check_extras(paths: Sequence[str], options: Options) -> None:
    """Before the long work, make sure that the report and the curve can be saved."""
    if (options["cut"] or options["duration"]) and options["tail"].lower() != "keep":
        raise click.UsageError("--cut and --duration set the length of OUT, so --tail cannot")
    if options["report"]:
        from fdfaudio.design.report import report_format

        report_format(options["report"])
    for extra in filter(None, (options["report"], options["save_curve"])):
        if formats.name_of(extra) or any(is_same_place(extra, path) for path in paths):
            raise ValueError(f"{extra} names a recording, so no curve or report is saved as it")
        check_target(extra, options["force"])


def _prepare(target: str | None, options: Options) -> str | None:
    """Make sure that the target can be written, and return the folder for temporary files."""
    if target is not None:
        if not (is_video(target, options) or (options["raw"] and may_be_raw(target))):
            formats.choose(target, options["format"])
        if target != STANDARD_STREAM:
            check_target(target, options["force"])
    return _scratch(target)


def _scratch(target: str | None) -> str | None:
    """Long takes wait on the output's disk, if there is one: /tmp is often in memory."""
    if target is None or target == STANDARD_STREAM or is_special(target):
        return None
    path = Path(target).absolute()
    return str(next(folder for folder in (path, *path.parents) if folder.is_dir()))
