"""`fdfaudio design`: a filter for one delay, or a table for all, from a model of the signal."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdfaudio.cli.shared.console import progress
from fdfaudio.common.atomic import check_target
from fdfaudio.common.figures import figure_format, save_figure
from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked
from fdfaudio.core.units import HERTZ, parse_duration, parse_quantity, split_quantity

if TYPE_CHECKING:
    from fdfaudio.design import Design, Weight

_DEFAULT_RATE = 48_000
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
@click.option("--fine", is_flag=True, help="Make its second stage as exact as that of precise.")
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
@click.option("--zeros", metavar="LIST", help="Its zeros, likewise: -0.5,0+3j,0-3j.")
@click.option("--gain", type=float, help="Its gain.  [default: for a peak of 1]")
@click.option("--weight", metavar="NAME|FILE", help="The W(s) of a table, or of a JSON design.")
@click.option("--rate", metavar="HZ", help="The sample rate.  [default: that of --fit, or 48000]")
@_file_option("-o", "--output", help="Save the coefficients as .json, .csv or .h.")
@_file_option("--report", help="Draw the responses as .png, .svg or .pdf.")
@click.option("-f", "--force", is_flag=True, help="Replace files that exist.")
def design(
    delay: str | None,
    taps: int | None,
    centred: bool,
    passive: bool,
    iir: bool,
    table: Path | None,
    two_stage: bool,
    fine: bool,
    output: Path | None,
    report: Path | None,
    force: bool,
    **model: Any,
) -> None:
    """Design an H∞-optimal filter for your own signals.

    W(s) models the signal: it is large where the signal is. If several options describe it, they
    multiply; if none does, it is the model of recorded music that hinf16 is designed for,
    or for two stages the flat band of transparent.
    """
    from fdfaudio.design import design_fir, design_iir, measure_baselines, save_design

    if delay is None and (output or not table):
        raise click.UsageError("give --delay for one filter, or --table for one at every delay")
    if iir and (table or passive):
        raise click.UsageError("--iir goes with neither --table nor --passive: those are FIR")
    if two_stage and not table:
        raise click.UsageError("--two-stage goes with --table")
    if fine and not two_stage:
        raise click.UsageError("--fine goes with --two-stage")
    _check_outputs(table, output, report, force)
    taps = (128 if fine else 96 if two_stage else 16) if taps is None else taps
    weight, rate = _model("precise" if fine else "transparent" if two_stage else "hinf16", **model)
    samples = (taps + 8 * (two_stage + fine) - 1) / 2 if delay is None else _samples(delay, rate)

    if table:
        name, result = "H∞ table", _design_table(weight, taps, two_stage, fine, samples, table)
    elif iir:
        result = design_iir(weight, samples)
        name = f"H∞ IIR, order {max(len(result.b) - result.skip, len(result.a)) - 1}"
    else:
        result = design_fir(weight, samples, taps, passive=passive, centred=centred)
        name = "H∞ FIR, passive" if passive else "H∞ FIR"
    baselines = measure_baselines(weight, samples, taps, centred=bool(centred or iir or table))
    designs = {name: result} | baselines

    click.echo(f"A delay of {samples:.12g} samples, {taps} taps, W(s) of order {weight.order}\n")
    _print_errors(designs)
    if output:
        save_design(result, output)
    elif not table:
        _print_coefficients(result)
    if report:
        from fdfaudio.design.report import draw_report

        save_figure(draw_report(designs, rate), report)


def _check_outputs(
    table: Path | None, output: Path | None, report: Path | None, force: bool
) -> None:
    """Refuse before the work what could not be written after it."""
    from fdfaudio.design.export import formatter

    if output:
        formatter(output)
    if report:
        figure_format(report)
    paths = [path for path in (table, output, report) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise click.UsageError("--table, --output and --report must be different files")
    for path in paths:
        check_target(path, overwrite=force)


def _design_table(
    weight: "Weight", taps: int, two_stage: bool, fine: bool, delay: float, path: Path
) -> "Design":
    """Design and save a table, and return the filter that it plays at one delay."""
    import numpy as np

    from fdfaudio.design import Design, design_table, design_two_stage
    from fdfaudio.design.checks import checked_delay
    from fdfaudio.filters import FilterTable

    checked_delay(delay)
    with progress("Designing") as report:
        if two_stage:
            table: FilterTable = design_two_stage(weight, taps, fine=fine, progress=report)
        else:
            table = design_table(weight, taps, progress=report)
    table.save(path)
    click.echo(f"Saved {path}, for --filter. Its worst error is {table.error:.6g}", nl=False)
    short = f", or {table.short_delay_error:.6g} at delays below {table.taps // 2 - 1}"
    click.echo(f"{short if taps > 2 else ''}.\n")
    skip, b = table.taps_at(delay)
    return Design.measure(weight, delay, b, np.ones(1), skip)


def _print_errors(designs: dict[str, "Design"]) -> None:
    bound = next(iter(designs.values())).lower_bound
    click.echo(f"{'':22}{'H∞ error':>12}{'over bound':>13}{'RMS error':>13}")
    click.echo(f"{'lower bound':22}{bound:12.6g}")
    for name, each in designs.items():
        excess = f"{20 * math.log10(each.error / bound):z.2f} dB" if bound and each.error else "-"
        click.echo(f"{name:22}{each.error:12.6g}{excess:>13}{each.rms_error():13.6g}")


def _print_coefficients(result: "Design") -> None:
    click.echo(f"\nskip = {result.skip}\nb = {result.b[result.skip :].tolist()}")
    if len(result.a) > 1:
        click.echo(f"a = {result.a.tolist()}")


def _samples(text: str, rate: float) -> float:
    number, unit = split_quantity(text)
    return parse_duration(text).samples(rate) if unit else number


def _model(
    usual: str,
    lowpass: tuple[str, ...],
    fit: Path | None,
    order: int | None,
    poles: str | None,
    zeros: str | None,
    gain: float | None,
    weight: str | None,
    rate: str | None,
) -> tuple["Weight", float]:
    """W(s) and the sample rate, from the options that describe them."""
    from fdfaudio.design import Weight, load_weight

    if order is not None and not fit:
        raise click.UsageError("--order goes with --fit")
    if poles is None and (zeros is not None or gain is not None):
        raise click.UsageError("--zeros and --gain go with --poles")
    hz = checked("--rate", parse_quantity(rate or f"{_DEFAULT_RATE}", HERTZ), 1, MAX_SAMPLE_RATE)
    factors = []
    if fit:
        from fdfaudio.files import read

        audio, recorded_hz = read(fit, "float32")
        if rate and hz != recorded_hz:
            raise ValueError(f"--rate is {hz:g} Hz, but {fit} is at {recorded_hz:g} Hz")
        factors.append(Weight.fit(audio) if order is None else Weight.fit(audio, order))
        hz = recorded_hz
    if poles is not None:
        shape = Weight(_roots("--zeros", zeros or ""), _roots("--poles", poles), 1)
        factors.append(shape.normalised() if gain is None else shape * gain)
    factors += [_lowpass(text, hz) for text in lowpass]
    if weight or not factors:
        factors.append(load_weight(weight or usual))
    return math.prod(factors[1:], start=factors[0]), hz


def _roots(option: str, text: str) -> list[complex]:
    plain = text.lower().replace("−", "-").replace("i", "j").replace(" ", "").strip("[]")
    try:
        return [complex(root) for root in plain.split(",") if root]
    except ValueError:
        raise ValueError(f"{option} takes a list like -0.1,-1+2j,-1-2j, not {text!r}") from None


def _lowpass(text: str, rate: float) -> "Weight":
    from fdfaudio.design import Weight

    parts = [part.strip() for part in text.lower().split(":")]
    if len(parts) != 3 or not parts[1].isdecimal():
        raise ValueError(f"--lowpass takes FAMILY:ORDER:CUTOFF, like bessel:4:8kHz, not {text!r}")
    family, order, (cutoff, unit) = parts[0], int(parts[1]), split_quantity(parts[2])
    if unit == "rad":
        return Weight.lowpass(family, order, cutoff=cutoff)
    if unit not in HERTZ:
        raise ValueError(f"the cutoff in {text!r} needs a unit: Hz, kHz, or rad (per sample)")
    return Weight.lowpass(family, order, cutoff_hz=cutoff * HERTZ[unit], sample_rate=rate)
