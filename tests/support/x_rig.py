"""An X server of the tests' own, with a mouse and a keyboard."""

import os
import subprocess
from contextlib import contextmanager

from support import require


class Display:
    def __init__(self, number):
        self.name = f":{number}"
        self.environment = {k: v for k, v in os.environ.items() if k != "FDFAUDIO_ZOOM"}
        self.environment["DISPLAY"] = self.name

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        return done.stdout

    def click(self, x, y, button=1):
        self.xdotool("mousemove", round(x), round(y), "click", button)

    def drag(self, x, y, up):
        x, y = round(x), round(y)
        steps = [w for n in range(1, 5) for w in ("mousemove", x, y - up * n // 4, "sleep", 0.05)]
        self.xdotool("mousemove", x, y, "sleep", 0.1, "mousedown", 1, *steps, "mouseup", 1)

    def corner_of(self, width, height):
        """Where a window of this size can be seen, if one can."""
        listing = self._xwininfo("-root", "-tree").splitlines()
        for line in reversed([line for line in listing if f" {width}x{height}+" in line]):
            if "IsViewable" in self._xwininfo("-id", line.split()[0]):
                return tuple(map(int, line.split()[-1].split("+")[1:]))
        return None

    def _xwininfo(self, *words):
        command = ["xwininfo", *words]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout


@contextmanager
def x_server():
    require("Xvfb", "xdotool", "xwininfo")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1200x24", "-noreset"]
    command += ["-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield Display(int(server.stdout.readline()))
        finally:
            server.terminate()
