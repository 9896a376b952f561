"""A real JACK server with no sound card, and clients that feed and record a stream on it."""

import ctypes.util
import os
import queue
import signal
import subprocess
import tempfile
import threading
import time
import uuid
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from support import COMMAND, missing, require

RATE, PERIOD = 48_000, 128


def require_jack():
    require("jackd", "jack_wait")
    require_portaudio()


def require_portaudio():
    if not ctypes.util.find_library("portaudio"):
        missing("PortAudio")


def require_midi():
    if not find_spec("rtmidi"):
        missing("python-rtmidi")


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


def stop(process):
    process.terminate()
    try:
        return process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


def isolated(folder):
    """An environment whose sound servers are those of a test, and never the user's."""
    return os.environ | {
        "JACK_DEFAULT_SERVER": f"fdf-{uuid.uuid4().hex[:8]}",
        "JACK_NO_START_SERVER": "1",
        "JACK_NO_AUDIO_RESERVATION": "1",
        "XDG_RUNTIME_DIR": folder,
        "PIPEWIRE_RUNTIME_DIR": folder,
        "PIPEWIRE_REMOTE": "pipewire-0",
        "PULSE_SERVER": f"unix:{folder}/pulse/native",
        "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/bus",
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/bus",
    }


class Server:
    device = "system"

    def __init__(self, synchronous=True):
        self._folder = tempfile.TemporaryDirectory(prefix="fdf-")
        self.environment = isolated(self._folder.name)
        self.name = self.environment["JACK_DEFAULT_SERVER"]
        # A synchronous server waits for late clients, so its samples do not depend on the load.
        self._mode = ["-S", "-t", "2000"] if synchronous else []

    def __enter__(self):
        driver = ["-d", "dummy", "-r", str(RATE), "-p", str(PERIOD)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = ["jackd", "-n", self.name, "-r", *self._mode, *driver]
        self.process = subprocess.Popen(command, env=self.environment, **quiet)
        until(lambda: self._is_up() or self.process.poll() is not None)
        assert self.process.poll() is None, f"this does not start: {' '.join(command)}"
        return self

    def __exit__(self, *error):
        if stop(self.process) < 0:
            # A killed server keeps one of the machine's eight places, until its name runs again.
            stop(self.__enter__().process)
        for leftover in Path("/dev/shm").glob(f"jack_*_{self.name}_*"):
            leftover.unlink()
        self._folder.cleanup()

    def _is_up(self):
        check = subprocess.run(["jack_wait", "-c"], env=self.environment, capture_output=True)
        return check.stdout.startswith(b"running")

    @contextmanager
    def client(self, name):
        import jack

        def opened():
            with suppress(jack.JackOpenError):  # a busy server may drop a connection
                return jack.Client(name, servername=self.name, no_start_server=True)

        client = until(opened, 20)
        try:
            yield client
        finally:
            client.deactivate()
            client.close()

    def play(self, x):
        """Feed x to the stream's inputs, and return its two outputs in the same frames."""
        x = np.pad(x.reshape(len(x), -1), ((0, -len(x) % PERIOD), (0, 0)))
        blocks = list(x.astype(np.float32).reshape(-1, PERIOD, x.shape[1]))
        sent, heard, started = [], [], threading.Event()
        # Two clients, since one would close a loop and lag by a period.
        with self.client("feeder") as feeder, self.client("listener") as listener:
            outputs = [feeder.outports.register(f"out_{c}") for c in range(x.shape[1])]
            inputs = [listener.inports.register(f"in_{c}") for c in range(2)]

            @feeder.set_process_callback
            def feed(frames):
                goes = started.is_set() and len(sent) < len(blocks)
                for c, port in enumerate(outputs):
                    port.get_array()[:] = blocks[len(sent)][:, c] if goes else 0
                if goes:
                    sent.append(True)

            @listener.set_process_callback
            def listen(frames):
                if len(heard) < len(sent):
                    heard.append(np.column_stack([port.get_array() for port in inputs]))

            feeder.activate()
            listener.activate()
            for port, theirs in zip(outputs, feeder.get_ports("fdfaudio:in_"), strict=False):
                port.connect(theirs)
            outputs[0].connect(listener.inports.register("after_the_feeder"))
            for c, port in enumerate(inputs):
                port.connect(f"fdfaudio:out_{c}")
            until(lambda: inputs[-1].number_of_connections)
            time.sleep(0.1)
            started.set()
            until(lambda: len(heard) == len(blocks))
        return np.concatenate(heard)

    @contextmanager
    def midi_output(self):
        """Yield a function that sends the bytes of a message from the port `keys:out`."""
        waiting = queue.SimpleQueue()
        with self.client("keys") as client:
            port = client.midi_outports.register("out")

            @client.set_process_callback
            def send(frames):
                port.clear_buffer()
                while not waiting.empty():
                    port.write_midi_event(0, waiting.get())

            client.activate()
            yield lambda *data: waiting.put(data)


class Performance:
    """A command that plays on a server, and what it has said."""

    def __init__(self, server, *command):
        self.said = ""
        self.process = subprocess.Popen(
            [*map(str, command)],
            env=server.environment,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.said += line

    def expect(self, words):
        until(lambda: words in self.said or not self._reader.is_alive(), 90)
        assert words in self.said, self.said

    def end(self, how=signal.SIGINT):
        """Send a signal, or none, and return the exit status."""
        if how:
            self.process.send_signal(how)
        status = self.process.wait(15)
        self._reader.join(5)
        assert "Traceback" not in self.said
        return status

    def __enter__(self):
        return self

    def __exit__(self, *error):
        stop(self.process)


@contextmanager
def live(server, *arguments):
    """`fdfaudio live` on a server, once it plays."""
    with Performance(
        server, *COMMAND, "live", *arguments, "--device", server.device
    ) as performance:
        performance.expect("Playing")
        yield performance
