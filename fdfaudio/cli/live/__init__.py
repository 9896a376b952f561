"""`fdfaudio live` and `fdfaudio devices`"""

from typing import Any

import click

from fdfaudio.cli.live.session import perform
from fdfaudio.cli.shared.console import warn
from fdfaudio.cli.shared.groups import ProcessorGroup
from fdfaudio.cli.shared.options import (
    build_processor,
    parameter_options,
    processor_options,
    together,
)
from fdfaudio.common.text import printable
from fdfaudio.core.processor import Processor
from fdfaudio.core.source_file import SourceFile
from fdfaudio.core.units import Duration, parse_duration
from fdfaudio.live import LiveError
from fdfaudio.live.inlet import Inlet
from fdfaudio.live.midi import midi_ports
from fdfaudio.live.osc import LOOPBACK
from fdfaudio.live.portaudio import all_devices, find_device, set_client_name


@click.command()
def devices() -> None:
    """List the audio devices and the MIDI inputs."""
    found = all_devices()
    click.echo("Audio devices" if found else "There is no audio device.")
    for device in found:
        channels = f"{device.inputs} in, {device.outputs} out"
        click.echo(
            f"{device.number:4}  {printable(device.name)} ({device.host}): {channels}, "
            f"{device.sample_rate:.12g} Hz"
        )
    try:
        ports = [*map(printable, midi_ports())]
    except LiveError as error:
        return warn(str(error))
    click.echo("\n      ".join(["MIDI inputs", *ports]) if ports else "There is no MIDI input.")


def _device(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _address(text: str) -> tuple[int, str]:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"{text!r} is not a port like 9000, or an address like 0.0.0.0:9000")
    return int(port), host.strip("[]") or LOOPBACK


def _assignment(text: str) -> tuple[int, str]:
    number, _, name = text.partition("=")
    if not number.isdecimal() or not name:
        raise ValueError(f"{text!r} is not a control number and a parameter, like 1=mix")
    return int(number), name


def _channels(text: str) -> list[int]:
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise ValueError(f"{text!r} is not a channel like 2, or several like 3,4")
    return [*map(int, text.split(","))]


def _length(text: str) -> Duration:
    try:
        length = Duration(float(text), in_samples=False)
    except ValueError:
        length = parse_duration(text)
    if not length.value >= 0:
        raise ValueError(f"it must be 0 or more, not {text}")
    return length


def _latency(text: str) -> Duration | str:
    return text.lower() if text.lower() in ("low", "high") else parse_duration(text)


_input_options = together(
    click.option("--input", "source", metavar="FILE", help="Play a file in place of live input."),
    click.option("--loop", is_flag=True, help="Repeat that file."),
    click.option(
        "--input-device", type=_device, metavar="NAME|N", help="If it is not that of --device."
    ),
    click.option("--mono-input", is_flag=True, help="Feed the first input to every channel."),
    click.option(
        "--input-channel",
        type=_channels,
        metavar="N[,N]",
        help="The input to feed to every channel, from 1, or one for each.",
    ),
    parameter_options(Inlet),
    click.option("--record-dry", is_flag=True, help="Record the input too, as further channels."),
)
_stream_options = together(
    click.option("--gui", is_flag=True, help="Show the editor in a window, in place of the panel."),
    click.option("--device", type=_device, metavar="NAME|N", help="See `fdfaudio devices`."),
    click.option("--name", metavar="NAME", help="What JACK calls it.  [default: fdfaudio]"),
    click.option("--channels", type=int, metavar="N", help="Output channels.  [default: 2]"),
    click.option("--sample-rate", type=float, metavar="HZ", help="[default: the device's]"),
    click.option("--block-size", default=0, metavar="FRAMES", help="[default: the device's]"),
    click.option(
        "--latency",
        type=_latency,
        metavar="TIME|low|high",
        help="What to ask of the device each way, such as 5ms.  [default: low]",
    ),
    click.option("--high-latency", is_flag=True, help="Larger buffers, if there are xruns."),
    click.option("--record", metavar="FILE", help="Record the output."),
    click.option("--force", is_flag=True, help="Let the recording replace a file."),
    click.option("--seconds", type=_length, metavar="TIME", help="Stop after this."),
    click.option(
        "--bank",
        multiple=True,
        metavar="NAME|FILE|FOLDER",
        help="Presets for the keys 1 to 9 and program changes.  [default: the shipped ones]",
    ),
    click.option(
        "--midi",
        is_flag=False,
        flag_value="",
        metavar="[PORT]",
        help="Listen to MIDI: to the ports with this in their name, or to all.",
    ),
    click.option(
        "--cc",
        type=_assignment,
        multiple=True,
        metavar="N=NAME",
        help="Let a MIDI control change turn a parameter, tap, or toggle-NAME. Implies --midi.",
    ),
    click.option(
        "--osc",
        type=_address,
        metavar="[HOST:]PORT",
        help="Listen to OSC: from this machine only, unless a host is given.",
    ),
)


def _command_for(name: str, kind: type[Processor]) -> click.Command:
    keys = "" if kind.has_input else " Play it from a MIDI keyboard or the computer's."

    @click.command(name, help=f"{kind.__doc__ or kind.__name__}{keys}")
    @together(processor_options(kind), *[_input_options] * kind.has_input, _stream_options)
    @click.option("--watch", is_flag=True, help="With FILE.py: play it anew whenever it is saved.")
    def command(**options: Any) -> None:
        if (
            options["watch"]
            and not (options := options | {"watch": SourceFile.named(name)})["watch"]
        ):
            raise click.UsageError("--watch needs a file to watch, as in: fdfaudio live comb.py")
        if options["name"] is not None:
            set_client_name(options["name"])
        inputs = _inputs(options) if kind.has_input else {}
        perform(build_processor(kind, *_format(options), options), options, **inputs)

    return command


@click.group(cls=ProcessorGroup, command_for=_command_for)
def live() -> None:
    """Play an effect or an instrument live, by keys, MIDI or OSC."""


def _inputs(options: dict[str, Any]) -> dict[str, Any]:
    if options["loop"] and options["source"] is None:
        raise click.UsageError("--loop needs a file to repeat: give it with --input")
    if options["source"] is not None and options["input_device"] is not None:
        raise click.UsageError("give either --input or --input-device: a file replaces the device")
    if options["record_dry"] and options["record"] is None:
        raise click.UsageError("--record-dry needs a file: give it with --record")
    keys = ("source", "loop", "input_device", "input_channel", "record_dry")
    return {key: options[key] for key in keys} | {
        "input_channels": 1 if options["mono_input"] else None
    }


def _format(options: dict[str, Any]) -> tuple[float, int]:
    """The sample rate and the channels to play at."""
    if options["latency"] and options["high_latency"]:
        raise click.UsageError("give either --latency or --high-latency")
    device = find_device(options["device"], "output")
    rate, channels = options["sample_rate"], options["channels"]
    return (
        device.sample_rate if rate is None else rate,
        min(2, device.outputs) if channels is None else channels,
    )
