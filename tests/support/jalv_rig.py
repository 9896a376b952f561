"""The LV2 host jalv on a JACK server, and clients that feed and record it."""

import subprocess
import threading
from contextlib import contextmanager

import numpy as np

from support.jack_rig import PERIOD, RATE, until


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
