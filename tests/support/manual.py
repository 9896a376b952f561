"""Find the examples on a page of the manual, and run them as a reader would."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile

from fdfaudio.instruments import INSTRUMENTS
from support import COMMAND, require, require_toolchain
from support.jack_rig import Performance, Server, require_jack, require_midi
from support.signals import RATE, noise


def pages(root):
    return [root / "README.md", *sorted(root.glob("docs/**/*.md"))]


def examples(page):
    """The page's Python blocks and `$ fdfaudio` lines, in order."""
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8")):
        if language == "python":
            yield language, block
        elif language == "console":
            for line in re.findall(r"(?m)^\$ (.*)", block.replace("\\\n", " ")):
                yield "live" if line.startswith("fdfaudio live") else "shell", line


def run_examples(found):
    """Run one page's examples in the current folder, beside a stereo file `in.wav`."""
    soundfile.write("in.wav", noise(RATE, 2) * np.hanning(RATE)[:, None] / 2, RATE, "PCM_24")
    script = ["import subprocess as _subprocess"]
    for kind, text in found:
        if kind == "python":
            if named := re.match(r"# (\w+\.py)\n", text):  # a file for the commands after it
                script.append(f"open({named[1]!r}, 'w', encoding='utf-8').write({text!r})")
            script.append(text)
        elif kind == "shell":
            require("bash", *re.findall(r"\b(ffmpeg|sox)\b", text))
            if text.startswith("fdfaudio plugin"):
                require_toolchain()
            line = f'set -o pipefail; fdfaudio() {{ {shlex.join(COMMAND)} "$@"; }}; {text}'
            script.append(f"_subprocess.run(['bash', '-c', {line!r}], check=True)")
    with ExitStack() as stack:
        environment = os.environ
        if any(re.search(r"fdfaudio (live|devices)|LiveStream", text) for _, text in found):
            require_jack()
            server = stack.enter_context(Server())
            environment = server.environment
            script.insert(0, "import sounddevice; sounddevice.default.device = 'system'")
        Path("page.py").write_text("\n".join(script), "utf-8")
        subprocess.run([sys.executable, "page.py"], env=environment, check=True, timeout=400)
        for line in (text for kind, text in found if kind == "live"):
            arguments = [*shlex.split(line, comments=True)[1:], "--device", "system"]
            if {"--midi", "karplus.py", *INSTRUMENTS} & set(arguments):
                require_midi()
            with Performance(server, *COMMAND, *arguments) as performance:
                performance.expect("Playing")
                assert performance.end() == 0
