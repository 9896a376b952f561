"""Every way in which a user plays a processor. Each function returns the samples that come out.

Effects are given `INPUT`, and instruments `NOTE`. All run in the current folder.
"""

import io
from dataclasses import dataclass, field
from pathlib import Path

import mido
import numpy as np
import soundfile

import fdfaudio as fdf
from fdfaudio import registry
from fdfaudio.plugin.description import Plugin
from support import invoke, require, run
from support.jack_rig import RATE, Server, live, require_jack, require_midi
from support.jalv_rig import exchange, jalv
from support.plugin_hosts import Vst3Host, position, run_lv2_tool

FRAMES = RATE
NOTE = (0x90, 57, 100)
_FADE_IN = np.minimum(np.arange(FRAMES) / 4800, 1)[:, None]
INPUT = (_FADE_IN * np.random.default_rng(0).uniform(-0.1, 0.1, (FRAMES, 2))).astype(np.float32)


@dataclass
class Subject:
    """A processor as the command line names it, with the same settings as keywords and as flags."""

    name: str
    settings: dict
    flags: list
    own_flags: list = field(default_factory=list)  # if its own command takes others than a chain

    def new(self):
        return registry.load(self.name)(RATE, 2, **self.settings)

    @property
    def has_input(self):
        return registry.load(self.name).has_input


def python(subject):
    """In blocks of uneven sizes, and with its latency removed."""
    processor = subject.new()
    late = processor.latency_frames
    blocks = np.split(np.pad(INPUT, ((0, late), (0, 0))), [1, 130, 5000])
    if not subject.has_input:
        processor.send(NOTE)
        blocks = map(len, blocks)
    return np.concatenate([*map(processor.process, blocks)])[late:]


def file(subject):
    _succeed(*_command(subject, subject.name, "out.wav"), *subject.own_flags or subject.flags)
    return _read("out.wav")


def pipe(subject):
    command = _command(subject, subject.name, "-", source="-")
    data = Path("in.wav").read_bytes() if subject.has_input else b""
    done = run(*command, *subject.own_flags or subject.flags, input=data, text=False)
    assert not done.returncode, done.stderr.decode()
    return _read(io.BytesIO(done.stdout))


def batch(subject):
    """The second of two files, which must not hear the first."""
    Path("dry").mkdir()
    soundfile.write("dry/1.wav", INPUT[::-1], RATE, "FLOAT")
    soundfile.write("dry/2.wav", INPUT, RATE, "FLOAT")
    _succeed(subject.name, "dry", "wet", *subject.own_flags or subject.flags)
    return _read("wet/2.wav")


def chain(subject):
    """Before an echo that is all dry."""
    members = subject.name, *subject.flags, "+", "echo", "--mix", 0, "--feedback", 0
    _succeed(*_command(subject, "chain", "out.wav"), *members)
    return _read("out.wav")


def preset(subject):
    """One that Python saved, played by the command line."""
    fdf.save_preset(subject.new(), "mine.toml")
    if subject.own_flags:
        _succeed(*_command(subject, "chain", "out.wav"), subject.name, "--preset", "mine.toml")
    else:
        _succeed(*_command(subject, subject.name, "out.wav"), "--preset", "mine.toml")
    return _read("out.wav")


def on_jack(subject):
    require_jack()
    flags = *subject.flags, "--record", "take.wav"
    with Server() as server:
        if subject.has_input:
            soundfile.write("in.wav", np.pad(INPUT, ((0, RATE), (0, 0))), RATE, "FLOAT")
            with live(server, subject.name, *flags, "--input", "in.wav", "--seconds", 1.2) as it:
                assert it.end(None) == 0, it.said
            return _read("take.wav", subject.new().latency_frames)
        require_midi()
        with server.midi_output() as send, live(server, subject.name, *flags) as it:
            send(*NOTE)
            server.play(np.zeros(FRAMES + RATE // 4))
            assert it.end() == 0, it.said
    y = soundfile.read("take.wav", dtype="float32")[0]
    return y[_onset(y) - _onset(python(subject)) :][:FRAMES]


def lv2(subject, bundles):
    """An effect in FFmpeg. An instrument in jalv, of which the left side is heard."""
    plugin = Plugin.of(subject.name)
    ports = {port.parameter.name: port for port in plugin.lv2_ports()}
    controls = [f"{ports[n].symbol}={ports[n].number(v)}" for n, v in subject.settings.items()]
    if subject.has_input:
        late = subject.new().latency_frames
        soundfile.write("in.wav", np.pad(INPUT, ((0, late), (0, 0))), RATE, "FLOAT")
        effect = "lv2=p=" + plugin.uri.replace(":", r"\\:") + ":c=" + "|".join(controls)
        run_lv2_tool(bundles, "ffmpeg", "-i", "in.wav", "-af", effect, "-c:a", "pcm_f32le", "o.wav")
        return _read("o.wav", late)
    require_jack()
    require("jalv")
    flags = [word for control in controls for word in ("-c", control)]
    with Server() as server, jalv(server, bundles, plugin.uri.split(":", 2)[2], *flags):
        strike = lambda port, frame: frame or port.write_midi_event(0, NOTE)  # noqa: E731
        return exchange(server, strike, FRAMES, midi=True)[:FRAMES, None]


def vst3(subject, bundles, program):
    """A project that is saved with its settings, and opened again."""
    plugin, late = Plugin.of(subject.name), subject.new().latency_frames
    host, ports = Vst3Host(program, bundles, Path.cwd()), plugin.vst3_ports()
    turns = [
        f"point {port.id} 0 {position(port, subject.settings[name])!r}\nprocess 0"
        for port in ports
        if (name := port.parameter.name) in subject.settings
    ]
    host(plugin, f"start {RATE}", *turns, "save state")
    notes = [] if subject.has_input else [f"note 0 0 {NOTE[1]} {NOTE[2] / 127}"]
    commands = "load state", f"start {RATE}", *notes, f"process {FRAMES + late}"
    return host(plugin, *commands, x=np.pad(INPUT, ((0, late), (0, 0)))).stereo[late:]


def _command(subject, name, target, source="in.wav"):
    """Write the input, and return the start of the command that plays it."""
    if subject.has_input:
        soundfile.write("in.wav", INPUT, RATE, "FLOAT")
        return name, source, target
    on = mido.Message.from_bytes(NOTE)
    mido.MidiFile(tracks=[[on, on.copy(velocity=0, time=1200)]]).save("in.mid")
    return "synth", name, target, "--midi", "in.mid", "--format=wav", "--bits=float"


def _succeed(*arguments):
    result = invoke(*arguments)
    assert not result.exit_code, result.stderr


def _read(source, late=0):
    return soundfile.read(source, dtype="float32")[0][late : late + FRAMES]


def _onset(y):
    return np.argmax(abs(y[:, 0]) > 1e-3)
