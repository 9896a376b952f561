"""Helpers that tests share."""

import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Public recordings and format samples, which are too large to keep in the repository.
AUDIO = Path(os.environ.get("FDFAUDIO_TEST_AUDIO", ROOT.parent / "shared" / "audio"))
COMMAND = [sys.executable, "-m", "fdfaudio"]

needs_audio = pytest.mark.skipif(not AUDIO.is_dir(), reason="the public test audio is absent")


def missing(what):
    """Skip the test on a user's machine; in CI, where all is installed, fail it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def require(*programs):
    for program in programs:
        if not shutil.which(program):
            missing(program)


def require_toolchain():
    """What it takes to build plugins for this machine."""
    if not find_spec("ziglang"):
        require("cc")


def run(*arguments, **options):
    """Run the `fdfaudio` command in a process of its own."""
    options = {"capture_output": True, "text": True, "timeout": 180} | options
    return subprocess.run([*COMMAND, *map(str, arguments)], **options)


def invoke(*arguments):
    """Run the `fdfaudio` command in this process, which is quicker. A traceback fails the test."""
    from click.testing import CliRunner

    from fdfaudio.cli import main

    return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)


def become_command(arguments, stdin, stdout, log):
    """Be the `fdfaudio` command in a forked process. Its first output says that it is ready."""
    from fdfaudio.cli import main

    os.dup2(stdin.fileno(), 0)
    os.dup2(stdout.fileno(), 1)
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    sys.stdin, sys.stdout = os.fdopen(0), os.fdopen(1, "w")
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    stdout.send("ready")
    main(arguments)


def slow_if_it_ticks(kind, *values):
    """A case for `parametrize`. Each class with a tick costs seconds of compilation."""
    ticks = any(getattr(each, "tick", None) for each in getattr(kind, "kinds", [kind]))
    return pytest.param(*values, marks=[pytest.mark.slow] * ticks)
