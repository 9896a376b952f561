"""`fdfaudio live` and `fdfaudio devices`"""

import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import click

from fdfaudio.cli.console import plain_warnings, tell, warn
from fdfaudio.cli.instrument import build_instrument, instrument_options
from fdfaudio.cli.options import (
    build_effect,
    effect_options,
    together,
)
from fdfaudio.cli.signals import stop_event
from fdfaudio.effects import EFFECTS, Effect
from fdfaudio.instruments import INSTRUMENTS, Instrument
from fdfaudio.live import Controller, LiveError, LiveStream, MidiInput, OscServer
from fdfaudio.live.midi import midi_ports
from fdfaudio.live.osc import LOOPBACK
from fdfaudio.live.portaudio import all_devices, find_device

_HOWL = "speakers that a microphone can hear will howl: use headphones"


@click.group()
def live() -> None:
    """Play an effect or an instrument live, by keys, MIDI or OSC."""


@click.command()
def devices() -> None:
    """List the audio devices and the MIDI inputs."""
    found = all_devices()
    click.echo("Audio devices" if found else "There is no audio device.")
    for device in found:
        channels = f"{device.inputs} in, {device.outputs} out"
        click.echo(
            f"{device.number:4}  {device.name} ({device.host}): {channels}, "
            f"{device.sample_rate:.12g} Hz"
        )
    try:
        ports = midi_ports()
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


_input_options = together(
    click.option("--input", "source", metavar="FILE", help="Play a file in place of live input."),
    click.option("--loop", is_flag=True, help="Repeat that file."),
    click.option(
        "--input-device", type=_device, metavar="NAME|N", help="If it is not that of --device."
    ),
    click.option("--mono-input", is_flag=True, help="Feed the first input to every channel."),
)
_stream_options = together(
    click.option("--device", type=_device, metavar="NAME|N", help="See `fdfaudio devices`."),
    click.option("--channels", type=int, metavar="N", help="Output channels.  [default: 2]"),
    click.option("--sample-rate", type=float, metavar="HZ", help="[default: the device's]"),
    click.option("--block-size", default=0, metavar="FRAMES", help="[default: the device's]"),
    click.option("--high-latency", is_flag=True, help="Larger buffers, if there are xruns."),
    click.option("--record", metavar="FILE", help="Record the output."),
    click.option("--force", is_flag=True, help="Let the recording replace a file."),
    click.option("--seconds", type=click.FloatRange(0), default=math.inf, help="Stop after this."),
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
        help="Let a MIDI control change turn a parameter, or tap. Implies --midi.",
    ),
    click.option(
        "--osc",
        type=_address,
        metavar="[HOST:]PORT",
        help="Listen to OSC: from this machine only, unless a host is given.",
    ),
)


def _add_effect(name: str, kind: type[Effect]) -> None:
    @live.command(name, help=kind.__doc__)
    @effect_options(kind)
    @_input_options
    @_stream_options
    def command(**options: Any) -> None:
        if options["loop"] and options["source"] is None:
            raise click.UsageError("--loop needs a file to repeat: give it with --input")
        inputs = {key: options[key] for key in ("source", "loop", "input_device")}
        inputs["input_channels"] = 1 if options["mono_input"] else None
        _perform(build_effect(kind, *_format(options), options), options, **inputs)


def _add_instrument(name: str, kind: type[Instrument]) -> None:
    @live.command(name, help=f"{kind.__doc__} Play it from a MIDI keyboard.")
    @instrument_options(kind)
    @_stream_options
    def command(**options: Any) -> None:
        instrument = build_instrument(kind, *_format(options), options)
        _perform(instrument, options | {"midi": options["midi"] or ""})


for _name, _effect in EFFECTS.items():
    _add_effect(_name, _effect)
for _name, _instrument in INSTRUMENTS.items():
    _add_instrument(_name, _instrument)


def _format(options: dict[str, Any]) -> tuple[float, int]:
    """The sample rate and the channels to play at."""
    device = find_device(options["device"], "output")
    rate, channels = options["sample_rate"], options["channels"]
    return (
        device.sample_rate if rate is None else rate,
        min(2, device.outputs) if channels is None else channels,
    )


def _perform(player: Any, options: dict[str, Any], **inputs: Any) -> None:
    controller, numbers = Controller(player), {}
    with plain_warnings(), ExitStack() as stack:
        stream = LiveStream(
            player,
            record=options["record"],
            overwrite=options["force"],
            device=options["device"],
            block_size=options["block_size"],
            latency="high" if options["high_latency"] else "low",
            **inputs,
        )
        if options["midi"] is not None or options["cc"]:
            midi = MidiInput(controller, options["midi"] or "", dict(options["cc"]))
            numbers = stack.enter_context(midi).numbers
            tell(f"MIDI from {', '.join(midi.names)}")
        if options["osc"]:
            server = stack.enter_context(OscServer(controller, *options["osc"]))
            tell("OSC on {}:{}".format(*server.address))
        if stream.listens:
            warn(_HOWL)
            controller.status = _HOWL
        stopping = stack.enter_context(stop_event())
        stack.enter_context(stream)

        def goes_on() -> bool:
            is_time = stream.frames >= options["seconds"] * player.sample_rate
            return not (stopping.is_set() or is_time or stream.wait(0.005))

        if sys.stdin.isatty() and sys.stdout.isatty():
            from fdfaudio.live.panel import Panel

            with Panel(stream, controller, numbers).shown() as panel:
                while goes_on() and panel.step():
                    pass
        else:
            _play_plainly(stream, controller, goes_on)
    tell(f"Played {stream.frames / player.sample_rate:.1f} s with {stream.xruns} xruns.")


def _play_plainly(stream: LiveStream, controller: Controller, goes_on: Callable[[], bool]) -> None:
    while not stream.frames and goes_on():
        pass
    rate, latency = stream.player.sample_rate, stream.latency_s * 1000
    tell(f"Playing at {rate:.12g} Hz, with {latency:.1f} ms of latency. Ctrl-C stops.")
    said = _HOWL if stream.listens else ""
    while goes_on():
        if controller.status != said:
            tell(said := controller.status)
