"""The panel, driven through a pseudo-terminal and read from an emulated screen."""

import os
import re
import select
import subprocess

import numpy as np
import pyte
import soundfile

import fdfaudio as fdf
from jack_rig import RATE, until
from support import COMMAND

UP, DOWN, RIGHT = "\x1b[A", "\x1b[B", "\x1b[C"


def test_keys_change_the_effect_and_the_terminal_is_restored(server, tmp_path):
    import termios

    soundfile.write(tmp_path / "in.wav", np.full(100, 0.5), RATE)
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    before, screen = termios.tcgetattr(theirs), pyte.Screen(80, 24)
    emulator = pyte.ByteStream(screen)

    def press(keys, expected):
        def is_shown():
            while select.select([ours], [], [], 0)[0]:
                emulator.feed(os.read(ours, 65536))
            return re.search(expected, "\n".join(screen.display))

        os.write(ours, keys.encode())
        until(is_shown, 120)

    process = subprocess.Popen(
        [*COMMAND, "live", "echo", "--device", "system", "--input", "in.wav", "--loop"],
        env=server.environment | {"TERM": "xterm", "LC_ALL": "C.UTF-8"},
        cwd=tmp_path,
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
    )
    try:
        press("", r"(?s)latency \d.* xruns.*▸ time +350ms.*in 1 +-6 dB +█+.*q quit")
        press(DOWN * 4 + RIGHT * 2 + "]", r"▸ mix +0\.4 ")
        press(DOWN * 9 + UP + " ", r"▸ bypass +on")
        press("s", "--preset echo-1.toml")
        press("q", r"\d xruns\.")
        assert process.wait(15) == 0
        assert termios.tcgetattr(theirs) == before
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    saved = fdf.load_preset(tmp_path / "echo-1.toml", RATE)
    assert (saved.mix, saved.bypass) == (0.4, True)
