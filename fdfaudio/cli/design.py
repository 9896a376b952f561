"""`fdfaudio design`: a filter for one delay, or a table for all, from a model of the signal."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

import fdfaudio as fdf  # the designer loads on first use, so that --help stays quick
from fdfaudio.cli.shared.console import progress
from fdfaudio.common.atomic import check_target
from fdfaudio.common.figures import figure_format, save_figure
from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked
from fdfaudio.core.units import find_unit, parse_duration, parse_value, split_quantity

_DEFAULT_RATE = 48_000
_NEEDS = {"fine": "two_stage", "order": "fit", "zeros": "poles", "gain": "poles"}
# For one stage, two, and two fine ones: W(s), the taps, and those that the second stage adds.
_DEFAULTS = [("hinf16", 16, 0), ("transparent", 96, 8), ("precise", 128, 16)]
_EXAMPLES = """\b
Examples:
  fdfaudio design --delay 5.5 --taps 12 --lowpass butterworth:4:8kHz -o fir.h
  fdfaudio design --delay 0.3 --iir --poles=-0.1,-0.1 --report iir.png
  fdfaudio design --fit cello.wav --taps 16 --table cello.npz
  fdfaudio design --two-stage --taps 48 --lowpass elliptic:19:20kHz --table 48k.npz
"""


def _file_option(*names: str, help: str) -> Callable[[Any], Any]:
    return click.option(*names, type=click.Path(path_type=Path), metavar="FILE", help=help)


@click.command(epilog=_EXAMPLES)
@click.option("--delay", metavar="TIME", help="The delay: 5.5 (samples), or with a unit: 0.3ms.")
@click.option(
    "--taps", type=int, help="The FIR filter's length.  [default: 16; two stages: 96; fine: 128]"
)
@click.option("--centred", "--centered", is_flag=True, help="Centre the taps on the delay.")
@click.option("--passive", is_flag=True, help="Keep the gain at most 1, as feedback needs.")
@click.option("--iir", is_flag=True, help="Design the best causal filter of any length instead.")
@_file_option("--table", help="Design for every delay, and save a table for --filter.")
@click.option("--two-stage", is_flag=True, help="Make that table in two stages, as transparent is.")
@click.option("--fine", is_flag=True, help="Make the second stage as exact as precise's.")
@click.option(
    "--lowpass",
    metavar="FAMILY:ORDER:CUTOFF",
    multiple=True,
    help="W(s) as a butterworth, chebyshev, elliptic, bessel or repeated-pole low-pass: "
    "butterworth:4:8kHz, repeated:1:0.1rad. May be given more than once.",
)
@_file_option("--fit", help="W(s) fitted to the spectrum of this recording.")
@click.option("--order", type=int, help="The order of the fitted W(s).  [default: 8]")
@click.option("--poles", metavar="LIST", help="W(s) by its poles, in radians per sample.")
@click.option("--zeros", metavar="LIST", help="The zeros of W(s), likewise: -0.5,0+3j,0-3j.")
@click.option("--gain", type=float, help="The gain of W(s).  [default: for a peak of 1]")
@click.option("--weight", metavar="NAME|FILE", help="The W(s) of a table, or of a JSON design.")
@click.option("--rate", metavar="HZ", help="The sample rate.  [default: that of --fit, or 48000]")
@_file_option("-o", "--output", help="Save the coefficients as .json, .csv or .h.")
@_file_option("--report", help="Draw the responses as .png, .svg or .pdf.")
@click.option("-f", "--force", is_flag=True, help="Replace files that exist.")
def design(delay: str | None, table: Path | None, output: Path | None, **options: Any) -> None:
    """Design an H∞-optimal filter for your own signals.

    W(s) is an analog filter whose gain follows your signal's spectrum. If several options describe
    it, they multiply. The default is that of hinf16, or for two stages that of transparent.
    """
    if delay is None and (output or not table):
        raise click.UsageError("give --delay for one filter, or --table for one at every delay")
    iir, passive, centred = options["iir"], options["passive"], options["centred"]
    if iir and (table or passive):
        raise click.UsageError("--iir goes with neither --table nor --passive: those are FIR")
    given = {key for key, value in options.items() if value is not None and value is not False}
    if options["two_stage"] and not table:
        raise click.UsageError("--two-stage goes with --table")
    for option, needed in _NEEDS.items():
        if option in given and needed not in given:
            raise click.UsageError(f"--{option} goes with --{needed}".replace("_", "-"))
    _check_outputs(table, output, options)
    usual_weight, taps, added_taps = _DEFAULTS[options["two_stage"] + options["fine"]]
    taps = taps if options["taps"] is None else options["taps"]
    weight, rate = _weight(usual_weight, options)
    samples, unit = ((taps + added_taps - 1) / 2, "") if delay is None else split_quantity(delay)
    if delay and unit:
        samples = parse_duration(delay).samples(rate)

    if table:
        fdf.design.checks.checked_delay(samples)
        skip, b = _design_table(weight, taps, table, options).taps_at(samples)
        name, result = "H∞ table", fdf.design.Design.measure(weight, samples, b, skip=skip)
    elif iir:
        result = fdf.design_iir(weight, samples)
        name = f"H∞ IIR, order {max(len(result.b) - result.skip, len(result.a)) - 1}"
    else:
        result = fdf.design_fir(weight, samples, taps, passive=passive, centred=centred)
        name = "H∞ FIR, passive" if passive else "H∞ FIR"
    baselines = fdf.design.measure_baselines(
        weight, samples, taps, centred=bool(centred or iir or table)
    )
    designs = {name: result} | baselines

    click.echo(f"A delay of {samples:.12g} samples, {taps} taps, W(s) of order {weight.order}\n")
    _print_errors(designs)
    if output:
        fdf.design.save_design(result, output)
    elif not table:
        click.echo(f"\nskip = {result.skip}\nb = {result.b[result.skip :].tolist()}")
        if len(result.a) > 1:
            click.echo(f"a = {result.a.tolist()}")
    if options["report"]:
        save_figure(fdf.design.plots.draw_report(designs, rate), options["report"])


def _check_outputs(table: Path | None, output: Path | None, options: dict) -> None:
    """Refuse before the work what could not be written after it."""
    if output:
        fdf.design.export.formatter(output)
    if report := options["report"]:
        figure_format(report)
    paths = [path for path in (table, output, report) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise click.UsageError("--table, --output and --report must be different files")
    for path in paths:
        check_target(path, options["force"])


def _design_table(weight: "fdf.Weight", taps: int, path: Path, options: dict) -> "fdf.FilterTable":
    two_stage = partial(fdf.design_two_stage, fine=options["fine"])
    method = two_stage if options["two_stage"] else fdf.design_table
    with progress("Designing") as report:
        table = method(weight, taps, progress=report)
    table.save(path)
    click.echo(f"Saved {path}, for --filter. Its worst error is {table.error:.6g}", nl=False)
    short = f", or {table.short_delay_error:.6g} at delays below {table.taps // 2 - 1}"
    click.echo(f"{short if taps > 2 else ''}.\n")
    return table


def _print_errors(designs: dict[str, "fdf.design.Design"]) -> None:
    bound = next(iter(designs.values())).lower_bound
    click.echo(f"{'':22}{'H∞ error':>12}{'over bound':>13}{'RMS error':>13}")
    click.echo(f"{'lower bound':22}{bound:12.6g}")
    for name, each in designs.items():
        excess = f"{20 * math.log10(each.error / bound):z.2f} dB" if bound and each.error else "-"
        click.echo(f"{name:22}{each.error:12.6g}{excess:>13}{each.rms_error():13.6g}")


def _weight(usual: str, options: dict) -> tuple["fdf.Weight", float]:
    """The product of the W(s) that the options describe, or the `usual` one, and the rate in Hz."""
    rate, gain, order, factors = options["rate"], options["gain"], options["order"], []
    hz = checked("--rate", parse_value(rate, "Hz") if rate else _DEFAULT_RATE, 1, MAX_SAMPLE_RATE)
    if fit := options["fit"]:
        audio, recorded_hz = fdf.files.read(fit, "float32")
        if rate and hz != recorded_hz:
            raise ValueError(f"--rate is {hz:g} Hz, but {fit} is at {recorded_hz:g} Hz")
        factors.append(fdf.Weight.fit(audio) if order is None else fdf.Weight.fit(audio, order))
        hz = recorded_hz
    if (poles := options["poles"]) is not None:
        shape = fdf.Weight(_roots("--zeros", options["zeros"] or ""), _roots("--poles", poles), 1)
        factors.append(shape.normalised() if gain is None else shape * gain)
    factors += [_lowpass(text, hz) for text in options["lowpass"]]
    if options["weight"] or not factors:
        factors.append(fdf.design.load_weight(options["weight"] or usual))
    return math.prod(factors[1:], start=factors[0]), hz


def _roots(option: str, text: str) -> list[complex]:
    plain = text.lower().replace("−", "-").replace("i", "j").replace(" ", "").strip("[]")
    try:
        return [complex(root) for root in plain.split(",") if root]
    except ValueError:
        raise ValueError(f"{option} takes a list like -0.1,-1+2j,-1-2j, not {text!r}") from None


def _lowpass(text: str, rate: float) -> "fdf.Weight":
    parts = [part.strip() for part in text.lower().split(":")]
    if len(parts) != 3 or not parts[1].isdecimal():
        raise ValueError(f"--lowpass takes FAMILY:ORDER:CUTOFF, like bessel:4:8kHz, not {text!r}")
    family, order, (cutoff, unit) = parts[0], int(parts[1]), split_quantity(parts[2])
    if unit == "rad":
        return fdf.Weight.lowpass(family, order, cutoff=cutoff)
    if not find_unit(unit, "frequency"):
        raise ValueError(f"the cutoff in {text!r} needs a unit: Hz, kHz, or rad (per sample)")
    return fdf.Weight.lowpass(
        family, order, cutoff_hz=parse_value(parts[2], "Hz"), sample_rate=rate
    )
