"""Every demo runs, and so does every example in the manual."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
import soundfile

from fdfaudio.effects import EFFECTS
from fdfaudio.instruments import INSTRUMENTS
from jack_rig import Performance, Server, require_jack, require_midi
from signals import RATE, noise
from support import COMMAND, ROOT, require, require_toolchain

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def examples(page):
    """The page's Python blocks and `$ fdfaudio` lines, in order."""
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8")):
        if language == "python":
            yield language, block
        elif language == "console":
            for line in re.findall(r"(?m)^\$ (.*)", block.replace("\\\n", " ")):
                yield "live" if line.startswith("fdfaudio live") else "shell", line


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noise(RATE, 2) * np.hanning(RATE)[:, None] / 2, RATE, "PCM_24")
    found, script = list(examples(page)), ["import subprocess as _subprocess"]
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
        (tmp_path / "page.py").write_text("\n".join(script), "utf-8")
        subprocess.run([sys.executable, "page.py"], env=environment, check=True, timeout=400)
        for line in (text for kind, text in found if kind == "live"):
            arguments = [*shlex.split(line, comments=True)[1:], "--device", "system"]
            if {"--midi", "karplus.py", *INSTRUMENTS} & set(arguments):
                require_midi()
            with Performance(server, *COMMAND, *arguments) as performance:
                performance.expect("Playing")
                assert performance.end() == 0


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


@pytest.mark.slow
@pytest.mark.parametrize("demo", sorted(ROOT.glob("demos/*.py")), ids=lambda demo: demo.name)
def test_demos_run_and_write_something(demo, tmp_path):
    subprocess.run([sys.executable, demo, tmp_path], check=True, timeout=400)
    assert any(path.stat().st_size for path in tmp_path.iterdir())


@pytest.mark.parametrize("kind", EFFECTS.values())
def test_the_manual_lists_the_declared_parameters(kind):
    section = (ROOT / "docs/effects.md").read_text("utf-8").split(f"## {kind.__name__}\n")[1]
    rows = re.findall(r"(?m)^\| `(\w+)`[^|]*\| (.*?) \| (.*?) \|", section.split("\n## ")[0])
    own = [n for n in kind.parameters if n not in kind.__base__.parameters]
    assert [name for name, _, _ in rows] == [n for n in own if not re.search(r"_[2-8](_|$)", n)]
    for name, allowed, default in rows:
        parameter = kind.parameters[name]
        alike = [kind.parameters[n] for n in own if re.sub(r"_[2-8]", "_1", n) == name]
        defaults = [each.format(each.default) for each in alike]
        assert default == (", ".join(defaults) if len({*defaults}) > 1 else defaults[0])
        assert allowed.startswith(parameter.format(parameter.from_knob(0)))
        assert allowed.endswith(parameter.format(parameter.from_knob(1)))
