"""Bad blocks on a JACK server: our native callback beside a plain Python one, on the same effect.

    python benchmarks/live.py

It needs jackd and PortAudio. A block is bad if it did not arrive whole and on time: another process
listens to the output, which should be a steady tone.
"""

import gc
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np

from support.jack_rig import PERIOD, RATE, Server
from timing import machine, print_table

BLOCKS = 1875  # five seconds
STEP = 2 * np.pi * 7 / 4801  # the tone's period shares no factor with the block's
TONE = (0.5 * np.sin(STEP * np.arange(4801))).astype(np.float32)
CHORES = {
    "idle": lambda: time.sleep(0.1),
    "busy in Python": lambda: sum(n * n for n in range(10_000)),
    "collecting garbage": gc.collect,
}


def play(callback: str, chore: str) -> None:
    import sounddevice

    import fdfaudio as fdf

    echo, position = fdf.Echo(RATE, mix=0), 0

    def in_python(y: np.ndarray, frames: int, *_: object) -> None:
        nonlocal position
        echo.process(TONE.take(np.arange(position, position + frames), mode="wrap"), out=y[:, 0])
        position += frames

    echo.process(TONE)
    if callback == "native":
        stream = fdf.LiveStream(echo, source=TONE, loop=True, device="system")
    else:
        stream = sounddevice.OutputStream(RATE, 0, "system", 1, latency="low", callback=in_python)
    with stream:
        print(flush=True)
        while True:
            CHORES[chore]()


def bad_blocks(callback: str, chore: str) -> int:
    heard: list[np.ndarray] = []
    with Server(synchronous=False) as server, server.client("listener") as listener:
        command = [sys.executable, __file__, callback, chore]
        player = subprocess.Popen(command, env=server.environment, stdout=subprocess.PIPE)
        with player, ExitStack() as stack:
            stack.callback(player.kill)
            player.stdout.readline()
            port = listener.inports.register("in")
            listener.set_process_callback(lambda frames: heard.append(port.get_array().copy()))
            listener.activate()
            port.connect(listener.get_ports(":out_0$")[0])
            time.sleep(0.3)
            first = len(heard)
            time.sleep(BLOCKS * PERIOD / RATE + 0.02)
            y = np.concatenate(heard[first:])
    # A steady tone obeys y[n + 1] + y[n - 1] = 2 cos(step) y[n]. Missing blocks are bad too.
    breaks = np.pad(abs(y[2:] + y[:-2] - 2 * np.cos(STEP) * y[1:-1]) > 1e-4, (2, 0))
    good = ~breaks.reshape(-1, PERIOD).any(axis=1) & y.reshape(-1, PERIOD).any(axis=1)
    return BLOCKS - int(good[:BLOCKS].sum())


if __name__ == "__main__":
    if len(sys.argv) == 3:
        play(*sys.argv[1:])
    print(machine(), f"on {os.cpu_count()} cores")
    rows = [(chore, bad_blocks("python", chore), bad_blocks("native", chore)) for chore in CHORES]
    header = ["the main thread is", "Python callback", "LiveStream"]
    print_table(f"Bad blocks among {BLOCKS} of {PERIOD} frames", header, rows)
