"""Ctrl-C, `kill` and closed streams, at any moment."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from fdfaudio import files
from fdfaudio.files.codecs.feeding import piped
from support import become_command, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

SOUND = np.random.default_rng(0).uniform(-0.1, 0.1, (48000, 2))
# None of these would end by itself for a long while.
ENDLESS = [
    "long.mp3 out/a.mp3 --tail 45min",
    "in.wav out/a.ogg --tail 45min",
    "long.mp3 in.wav out --format opus --tail 45min --jobs 2",
    "- out/a.wav",  # the pipe stalls after its header
    "long.mp3 - --tail 45min",  # and nobody reads this one
]
PROMPT_S = 10  # on a machine that may be very busy


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SOUND, 48000)


@pytest.mark.slow
def test_a_signal_at_any_moment_ends_the_run_and_leaves_no_draft():
    soundfile.write("long.mp3", np.tile(SOUND, (20, 1)), 48000)
    Path("out").mkdir()
    Path("out/a.wav").write_text("precious")
    # Each run is forked with its imports done, so that the moments fall in its work.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support", "fdfaudio.cli.delay", "soundfile"])
    random, with_a_draft = np.random.default_rng(28), 0
    for n, wait_s in enumerate(np.exp(random.uniform(np.log(0.001), np.log(0.3), 200))):
        line, number = ENDLESS[n % 5], (signal.SIGINT, signal.SIGTERM)[n % 2]
        (stdin, feeder), (listener, stdout) = context.Pipe(False), context.Pipe(False)
        os.write(feeder.fileno(), Path("in.wav").read_bytes()[:4000])
        arguments = ["delay", *line.split(), "-t", "0", "--force"]
        process = context.Process(target=become_command, args=[arguments, stdin, stdout, "said"])
        with stdin, feeder, listener, stdout:
            process.start()
            listener.recv()
            time.sleep(wait_s)
            with_a_draft += any(Path("out").glob(".*"))
            os.kill(process.pid, number)
            process.join(PROMPT_S)
            status = process.exitcode
            process.kill()
        which = f"{number.name} after {wait_s:.4f} s of {line}"
        assert status in (-number, 128 + number), which
        assert Path("said").read_text() == "", which
        assert [path.read_text() for path in Path("out").iterdir()] == ["precious"], which
    assert 10 < with_a_draft < 190


def test_a_signal_is_heard_while_the_main_thread_is_stuck_in_c():
    program = """if True:
        import os, signal, threading
        from fdfaudio.cli.shared.signals import exit_cleanly_on_signals
        from fdfaudio.common.atomic import replacing
        with exit_cleanly_on_signals(), replacing("out.txt"):
            threading.Timer(0.05, signal.raise_signal, [signal.SIGTERM]).start()
            os.read(os.pipe()[0], 1)
    """
    status = subprocess.run([sys.executable, "-c", program], timeout=60).returncode
    assert status in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert [path.name for path in Path().iterdir()] == ["in.wav"]


def test_an_interrupted_decoder_that_keeps_its_pipe_does_not_hold_up_the_feeder():
    with pytest.raises(KeyboardInterrupt), piped(iter(lambda: bytes(2**16), None)) as descriptor:
        kept = os.dup(descriptor)
        raise KeyboardInterrupt
    assert os.read(kept, 1) == b""
    os.close(kept)


@pytest.mark.parametrize(
    ("closed", "line", "status", "said"),
    [
        ([0, 1, 2], "delay in.wav out.wav -t 0 --bits 8 --peak 0", 0, ""),
        ([0], "delay - out.wav -t 0", 1, "Error: standard input: it is closed\n"),
        ([0], "align in.wav -", 1, "Error: standard input: it is closed\n"),
        ([1], "delay in.wav - -t 0", 1, "Error: standard output: it is closed\n"),
        (
            [1],
            "presets",
            0,
            "Warning: standard output is closed, so what is printed there is lost\n",
        ),
    ],
)
def test_closed_streams(closed, line, status, said):
    result = run(*line.split(), preexec_fn=lambda: [*map(os.close, closed)])
    assert (result.returncode, result.stderr) == (status, said)
    assert Path("out.wav").exists() == (len(closed) == 3)


def test_a_warning_that_cannot_be_written_does_not_stop_the_work():
    files.write("loud.wav", SOUND * 20, 48000, depth="float")
    outlet, inlet = os.pipe()
    os.close(outlet)
    line = "delay loud.wav out.flac -t 0"
    result = run(*line.split(), capture_output=False, stderr=inlet)
    os.close(inlet)
    assert result.returncode == 0
    assert len(files.read("out.flac")[0]) == len(SOUND)
