"""A run of `fdfaudio live`: the stream, the hands on it, and what is said before and after."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fdfaudio import registry
from fdfaudio.cli.shared.console import plain_warnings, tell, warn
from fdfaudio.cli.shared.options import is_tempo_given, typed_settings
from fdfaudio.cli.shared.signals import stop_event
from fdfaudio.common.diversion import diverted
from fdfaudio.core.processor import Processor
from fdfaudio.live import Controller, LiveError, LiveStream, MidiInput, OscServer, portaudio
from fdfaudio.live.inlet import Inlet
from fdfaudio.live.servers import THROUGH_A_SERVER
from fdfaudio.live.watching import Watcher
from fdfaudio.presets import SHIPPED, Preset, read_preset, shipped_headings

_HOWL = "speakers that a microphone can hear will howl: use headphones"
_SLOW_S = 0.015

Options = Mapping[str, Any]


def perform(player: Processor, options: Options, **inputs: Any) -> None:
    has_keys = options["gui"] or (sys.stdin.isatty() and sys.stdout.isatty())
    rate, has_panel = player.sample_rate, has_keys and not options["gui"]
    alarms: list[str] = []

    def raise_alarm(reason: str) -> None:
        alarms.append(reason)
        controller.status = f"{reason}. {'m' if has_keys else 'Setting mute off'} unmutes it"

    with plain_warnings(), ExitStack() as stack:
        stream = _stream(player, options, on_runaway=raise_alarm, **inputs)
        inlet = stream.inlet if player.has_input else None
        stream.inlet.update(**typed_settings(Inlet, rate, options))
        controller = Controller(player, inlet, _bank(player, options["bank"]))
        names = [name.lower() for name, _ in controller.bank]
        if (first := Path(options["preset"] or "").stem.lower()) in names:
            controller.chosen = 1 + names.index(first)
        gui = None
        if options["gui"]:
            from fdfaudio.live.gui import Gui

            gui = stack.enter_context(Gui(stream, controller))
        midi = _midi(controller, options, has_keys, stack)
        if options["osc"]:
            server = stack.enter_context(OscServer(controller, *options["osc"]))
            tell("OSC on {}:{}".format(*server.address))
        if stream.listens:
            warn(_HOWL)
        stopping = stack.enter_context(stop_event())
        length, is_in_frames = options["seconds"] or (math.inf, True)
        last_frame = length if is_in_frames else length * rate

        def goes_on() -> bool:
            return not (stopping.is_set() or stream.frames >= last_frame or stream.wait(0.005))

        # PortAudio prints without end once its server has died.
        stack.enter_context(diverted(lasts=portaudio.has_abandoned))
        stack.enter_context(stream)
        if options.get("watch"):
            stack.enter_context(Watcher(options["watch"], stream, controller))
        while not stream.frames and goes_on():
            pass
        hint = _quicker_way(stream) if _latency(options, rate) == "low" else ""
        if has_panel:
            from fdfaudio.live.panel import Panel

            advice = ". ".join(filter(None, [_HOWL * stream.listens, hint]))
            controller.status = controller.status or advice
            with Panel(stream, controller, midi).shown() as panel:
                while goes_on() and panel.step():
                    pass
        else:
            _play_plainly(stream, controller, hint, lambda: goes_on() and (not gui or gui.step()))
    _sum_up(stream, alarms, has_panel)


def _stream(player: Processor, options: Options, **inputs: Any) -> LiveStream:
    return LiveStream(
        player,
        record=options["record"],
        overwrite=options["force"],
        device=options["device"],
        block_size=options["block_size"],
        latency=_latency(options, player.sample_rate),
        **inputs,
    )


def _latency(options: Options, rate: float) -> float | str:
    latency = options["latency"] or ("high" if options["high_latency"] else "low")
    return latency if isinstance(latency, str) else latency.samples(rate) / rate


def _bank(player: Processor, named: tuple[str, ...]) -> list[tuple[str, Preset]]:
    """The presets that were named, with a folder for all its files, or else the shipped ones."""
    kind, rate = type(player), player.sample_rate
    if not named:
        ours = [name for what, name, _ in shipped_headings() if what == registry.name_of(kind)]
        shipped = ((name, read_preset(name, None, rate)) for name in ours)
        return [(name, preset) for name, preset in shipped if preset.kind is kind]
    bank: list[tuple[str, Preset]] = []
    for name in named:
        is_folder = name.lower() not in SHIPPED and Path(name).is_dir()
        files: list[Any] = sorted(Path(name).glob("*.toml")) if is_folder else [name]
        if not files:
            raise ValueError(f"{name} holds no preset: there is no .toml file in it")
        bank += [(Path(file).stem, read_preset(file, kind, rate)) for file in files]
    return bank


def _midi(
    controller: Controller, options: Options, has_keys: bool, stack: ExitStack
) -> MidiInput | None:
    is_asked_for = options["midi"] is not None or bool(options["cc"])
    if not is_asked_for and controller.inlet:
        return None
    port, numbers = options["midi"] or "", dict(options["cc"])
    try:
        midi = MidiInput(controller, port, numbers, follows_clock=not is_tempo_given(options))
    except LiveError:
        if is_asked_for or not has_keys:
            raise
        return None  # the computer's keys will do
    tell(f"MIDI from {', '.join(midi.names)}" if midi.names else "There is no MIDI input.")
    return stack.enter_context(midi)


def _quicker_way(stream: LiveStream) -> str:
    """Advice, if a server is running that would answer sooner than the way that was taken."""
    device = stream.device
    if "JACK" in device.host:
        return ""
    others = [other for other in portaudio.all_devices() if other.outputs]
    if jack := next((other for other in others if "JACK" in other.host), None):
        return f"JACK is running, and is quicker: add --device {jack.number}"
    if device.name == "pulse" and any(other.name == "pipewire" for other in others):
        return "PipeWire is running, and is quicker: add --device pipewire --latency 3ms"
    if device.name in THROUGH_A_SERVER and stream.latency_s > _SLOW_S:
        return "the sound server may answer sooner with --latency 3ms"
    return ""


def _play_plainly(
    stream: LiveStream, controller: Controller, hint: str, goes_on: Callable[[], bool]
) -> None:
    rate, latency = stream.player.sample_rate, stream.latency_s * 1000
    if said := controller.status:
        warn(said)
    if hint:
        tell(f"Hint: {hint}")
    tell(
        f"Playing at {rate:.12g} Hz on {stream.device_name}, with {latency:.1f} ms of latency. "
        "Ctrl-C stops."
    )
    while goes_on():
        if (news := stream.player.fault or controller.status) != said:
            tell(said := news)


def _sum_up(stream: LiveStream, alarms: list[str], had_panel: bool) -> None:
    player = stream.player
    if alarms and had_panel:  # whose screen is gone
        warn(alarms[-1])
    if player.fault and had_panel:
        warn(player.fault)
    if stream.limited_db and not alarms:
        advice = "a lower --volume" if "volume" in player.parameters else "a lower --input-gain"
        if (gain_db := player.settings.get("output_gain_db")) is not None:
            advice = f"--output-gain {math.floor(gain_db - stream.limited_db)}dB"
        over = f"{stream.limited_db:.1f} dB over full scale"
        warn(f"the output was limited, where it would have been {over}: {advice} avoids that")
    tell(f"Played {stream.frames / player.sample_rate:.1f} s with {stream.xruns} xruns.")
