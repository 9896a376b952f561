"""LV2 in jalv on a JACK server, where tempo and notes come as events."""

import subprocess
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from jack_rig import PERIOD, RATE, Server, require_jack, until
from plugin.hosts import assert_same, library, performed
from support import require

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server():
    require_jack()
    require("jalv")
    with Server() as running:
        yield running


@contextmanager
def jalv(server, folder, plugin, *flags):
    environment = server.environment | {"LV2_PATH": f"{folder / 'lv2'}:/usr/lib/lv2"}
    command = ["stdbuf", "-o0", "jalv", "-n", "jalv", *flags, f"urn:fdfaudio:{plugin}"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        try:
            # jalv tells a position only when it changes, and to nobody before its prompt.
            said = b""
            while not said.endswith(b"> "):
                said += (more := process.stdout.read1())
                assert more, f"jalv ended: {said}"
            yield
        finally:
            process.stdin.close()  # at which it ends
            process.wait(20)


def exchange(server, send, frames, *, midi=False, bpm=None):
    """Call `send(port, frame)` for each period, and return jalv's left output in those frames."""
    import jack

    heard, sent, started = [], [], threading.Event()
    with server.client("feeder") as feeder, server.client("listener") as listener:
        output = (feeder.midi_outports if midi else feeder.outports).register("out")
        ear = listener.inports.register("in")

        @feeder.set_process_callback
        def feed(_):
            output.clear_buffer() if midi else output.get_array().fill(0)
            if started.is_set():
                send(output, len(sent) * PERIOD)
                sent.append(True)

        @listener.set_process_callback
        def listen(_):
            if len(heard) < len(sent):
                heard.append(ear.get_array().copy())

        def keep_time(state, period, position, is_new):
            position.valid, position.beats_per_minute = jack.POSITION_BBT, bpm
            position.bar = position.beat = 1
            position.beats_per_bar = position.beat_type = 4
            position.ticks_per_beat = 1920

        if bpm:
            feeder.set_timebase_callback(keep_time)
        feeder.activate()
        listener.activate()
        output.connect(feeder.get_ports("jalv:", is_midi=True)[0] if midi else "jalv:input_left")
        ear.connect("jalv:output_left")
        feeder.transport_start()
        begun = feeder.transport_frame
        until(lambda: feeder.transport_frame > begun + RATE * 1.5)  # the echo glides to the tempo
        started.set()
        until(lambda: len(heard) * PERIOD >= frames)
    return np.concatenate(heard)[:frames]


@pytest.mark.parametrize(("follows", "spacing"), [(1, 32000), (0, 24000)])
def test_a_quarter_note_follows_the_timebase(server, bundles, follows, spacing):
    def click(port, frame):
        port.get_array()[0] = frame == 0

    with jalv(server, bundles, "echo", "-c", "note=11", "-c", f"host_tempo={follows}"):
        y = exchange(server, click, 70000, bpm=90)
    assert np.flatnonzero(abs(y) > 1e-3).tolist() == [0, spacing, 2 * spacing]


def test_a_keyboard_plays_the_string(server, all_bundles):
    timeline = [(37, [0x90, 52, 110]), (5000, [0xE0, 0, 80]), (9001, [0x80, 52, 0])]

    def play(port, frame):
        for due, message in timeline:
            if frame <= due < frame + PERIOD:
                port.write_midi_event(due - frame, message)

    with jalv(server, all_bundles, "pluck"):
        y = exchange(server, play, 12000, midi=True)
    assert_same(y, performed(library("pluck", RATE), timeline, 12000)[:, 0])
