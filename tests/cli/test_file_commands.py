import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio.cli.shared import console
from support import AUDIO, COMMAND, ROOT, invoke, needs_audio, require, run

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

SOUND = np.random.default_rng(0).integers(-5000, 5000, (4800, 2)) / 32768


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SOUND, 48000, "PCM_24")


def succeed(line):
    result = invoke(*shlex.split(line))
    assert result.exit_code == 0, result.output
    return result


def samples(path):
    return soundfile.read(path, always_2d=True)[0]


def listing(folder="."):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def test_the_tail_is_kept_at_the_files_own_rate():
    soundfile.write("slow.wav", np.full(22050, 0.5), 22050)
    succeed("delay slow.wav out.wav --time 0.5s")
    assert_array_equal(samples("out.wav")[:, 0], np.r_[np.zeros(11025), np.full(22050, 0.5)])


@pytest.mark.parametrize(
    ("flags", "delays"),
    [
        ("--time -3.2ms", [-153.6, -153.6]),
        ("--distance 34cm", [0.34 / 343 * 48000] * 2),
        ("--time 0smp,10.25smp", [0, 10.25]),
        ("-t 0:00.01,-0:00:00.002", [480, -96]),
        ("-t 1ms -t 0", [48, 0]),
        ("--curve curve.csv", [5.5, 96]),
    ],
)
def test_ways_to_give_a_delay(flags, delays):
    Path("curve.csv").write_text("time_s;left (smp);right (ms)\n0;5,5;2\n1;5,5;2\n")
    assert not succeed(f"delay in.wav out.wav {flags}").output
    assert_allclose(samples("out.wav")[:4800], fdf.delay(SOUND, [delays]), atol=2**-23)


@pytest.mark.parametrize("name", ["echo", "chorus", "flanger", "vibrato", "doppler"])
def test_an_effect_on_a_file_equals_the_librarys(name):
    succeed(f"{name} in.wav out.flac --mix 60%")
    effect = getattr(fdf, name.title())(48000, 2, mix=0.6)
    expected = effect.process(np.pad(SOUND, ((0, effect.tail_frames), (0, 0))).astype(np.float32))
    assert_allclose(samples("out.flac"), expected, atol=2**-23)
    assert soundfile.info("out.flac").subtype == "PCM_24"


def test_output_flags():
    succeed("delay in.wav out.dat -t 0 --invert --format aiff --bits 16 --no-dither --tail 1ms")
    assert (soundfile.info("out.dat").format, soundfile.info("out.dat").subtype) == (
        "AIFF",
        "PCM_16",
    )
    assert_array_equal(samples("out.dat"), np.pad(-SOUND, ((0, 48), (0, 0))))
    for flag, level in [("--normalize", -1), ("--peak -12dB", -12)]:
        succeed(f"delay in.wav out.wav -t 0 --force {flag}")
        assert 20 * np.log10(np.abs(samples("out.wav")).max()) == pytest.approx(level, abs=1e-4)


def test_warnings_are_plain_lines():
    soundfile.write("hot.wav", [1.5, -1.5, 0, 0], 48000, "FLOAT")
    Path("hot.wav").write_bytes(Path("hot.wav").read_bytes()[:-4])
    cut, lowered = succeed("delay hot.wav out.wav -t 0 --bits 16").stderr.splitlines()
    assert cut == "Warning: hot.wav: it is cut short; read 3 of its 4 frames"
    assert lowered.startswith("Warning: out.wav: the level is lowered by")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("delay in.wav out.wav", "give either --time"),
        ("delay in.wav -t 1ms", "name an input and an output"),
        ("delay in.wav out.wav -t 10", "needs a unit"),
        ("delay in.wav out.wav -t 0,5ms", "write 0.5ms for one delay"),
        ("delay in.wav out.wav -t 1ms,2ms,3ms", "delays for 3 channels, but the audio has 2"),
        ("delay in.wav out.wav -t 1e9s", "delay must be from -134217728 to 134217728 samples"),
        ("delay in.wav out.wav -t -1e9s", "delay must be from"),
        ("delay in.wav out.wav --curve in.wav", "in.wav is not a text file"),
        ("delay in.wav out.wav -t 1:75", "'1:75' is not a number"),
        (f"echo in.wav out.wav --preset {os.devnull}", "it is empty"),
        ("delay none.wav out.wav -t 1ms", "none.wav: No such file"),
        ("delay in.wav none/out.wav -t 1ms", "none: no such folder"),
        ("delay in.wav in.wav -t 1ms", "in.wav: exists already (--force"),
        ("delay in.wav out.xyz -t 1ms", "out.xyz: its extension names no format"),
        ("delay in.wav '' -t 1ms --force", "a file's name is empty"),
        ("align in.wav in.wav --listen 3smp", "were compared (see --listen)"),
        ("delay in.wav in.wav out.wav -t 1ms", "out.wav is not one"),
        ("echo in.wav out.wav --time 10s --feedback 0.99", "such as --tail 30s"),
        ("echo in.wav out.wav --tail 1e9s", "the limit is 2796.2 s"),
        ("echo in.wav out.wav --tail -1s", "keep, cut or a length"),
        ("echo in.wav out.wav --peak 3dB", "from -120 to 0 dB"),
        ("echo in.wav out.wav --feedback 2", "--feedback"),
        ("align in.wav in.wav --listen 1e9s", "--listen must be from"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(line, cause):
    result = invoke(*shlex.split(line))
    assert result.exit_code != 0
    assert cause in result.stderr
    assert listing() == ["in.wav"]
    assert_array_equal(samples("in.wav"), SOUND)


@pytest.mark.parametrize(
    ("size", "cause"), [(30, "a scrap of MP3"), (1000, "too few whole frames")]
)
def test_an_mp3_of_a_few_bytes(size, cause):
    succeed("delay in.wav a.mp3 -t 0 --bitrate 320k")
    os.truncate("a.mp3", size)
    assert cause in invoke("delay", "a.mp3", "out.wav", "-t", "0").stderr


def test_a_file_may_be_replaced_by_its_own_result():
    succeed("delay in.wav in.wav -t -1smp --force")
    assert_array_equal(samples("in.wav")[:-1], SOUND[1:])


@needs_audio
def test_a_field_recording_keeps_its_depth_bext_and_ixml():
    source = AUDIO / "bwf" / "A101_3.WAV"
    assert not succeed(f"delay '{source}' OUT.WAV -t 3.2ms").output
    original = source.read_bytes()
    for name, size in [(b"bext", 858), (b"iXML", 5226)]:
        assert original[original.index(name) :][: 8 + size] in Path("OUT.WAV").read_bytes()
    assert soundfile.info("OUT.WAV").subtype == "PCM_24"


def test_the_pad_byte_of_an_odd_aiff_does_not_become_a_frame():
    require("soxi")
    fdf.files.write("odd.aiff", SOUND[:4411, 0], 44100, depth=8)
    succeed("delay odd.aiff out.aiff -t 0")
    assert subprocess.check_output(["soxi", "-s", "out.aiff"]) == b"4411\n"
    assert_array_equal(samples("out.aiff")[:, 0], np.round(SOUND[:4411, 0] * 128) / 128)


@posix
def test_long_work_shows_a_bar_with_warnings_above_it():
    screen, terminal = os.openpty()
    soundfile.write("long.wav", np.zeros(10**6), 48000)
    audio = Path("long.wav").read_bytes()
    command = [*COMMAND, "delay", "-", "out.wav", "-t", "0"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=terminal, env=environment) as slow:
        slow.stdin.write(audio[:500_000])
        time.sleep(0.8)
        slow.stdin.write(audio[500_000:-2])
    shown = os.read(screen, 2**16).decode()
    os.close(screen), os.close(terminal)
    assert "%" in shown
    assert "\x1b[2KWarning: standard input: it is cut short" in shown  # on a line that was wiped


class TestManyFiles:
    @pytest.fixture(autouse=True)
    def takes(self, folder):
        Path("takes/día 2").mkdir(parents=True)
        shutil.copy("in.wav", "takes/A.WAV")
        soundfile.write("takes/día 2/b.flac", SOUND, 48000)
        Path("takes/notes.txt").write_text("not audio")
        Path("takes/._A.WAV").write_text("a resource fork")

    @pytest.mark.parametrize("jobs", [1, 3])
    def test_a_bad_file_does_not_stop_the_rest(self, jobs):
        Path("takes/0.wav").write_text("not audio")
        result = invoke("delay", "takes", "gone.wav", "in.wav", "out", "-t", "2smp", "-j", jobs)
        assert result.exit_code == 1
        assert "0.wav: it is not an audio file" in result.stderr
        assert "gone.wav: No such file" in result.stderr
        assert "2 of 5 files failed" in result.stderr
        assert listing("out") == ["A.WAV", "día 2/b.flac", "in.wav"]
        for name in listing("out"):
            assert_array_equal(samples(Path("out", name))[2:], SOUND)

    def test_each_file_starts_afresh_and_results_are_not_taken_for_inputs(self):
        for _ in range(2):
            succeed("echo takes takes/wet --format aiff --bits 16 --no-dither --force")
        first, second = listing("takes/wet")
        assert (first, second) == ("A.aiff", "día 2/b.aiff")
        assert_array_equal(samples(f"takes/wet/{first}"), samples(f"takes/wet/{second}"))

    def test_one_file_may_go_to_a_folder(self):
        succeed("delay in.wav out/ -t 0")
        assert listing("out") == ["in.wav"]

    @pytest.mark.parametrize(
        ("paths", "cause"),
        [("takes/in.flac in.wav out", "would both become"), ("takes .", "which is also an input")],
    )
    def test_clashes_are_refused_before_any_work(self, paths, cause):
        Path("takes/takes").mkdir()
        shutil.copy("in.wav", "takes/takes/A.WAV")
        soundfile.write("takes/in.flac", SOUND, 48000)
        before = listing()
        result = invoke("delay", *paths.split(), "-t", "0", "--format", "wav", "--force")
        assert result.exit_code == 1
        assert cause in result.stderr
        assert listing() == before


class TestPipes:
    def pipe(self, line):
        require("bash", "ffmpeg", "sox")
        line = line.replace("fdfaudio", shlex.join(COMMAND))
        return subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True)

    @pytest.mark.parametrize(
        "line",
        [
            "ffmpeg -v error -i in.wav -f wav - | fdfaudio delay - - -t 0 | sox -t wav - out.wav",
            "sox in.wav -t flac - | fdfaudio delay - - -t 0 | ffmpeg -v error -i - out.wav",
            "fdfaudio delay - - -t 0 --format flac < in.wav | sox -t flac - out.wav",
            "sox in.wav -t wav - trim 0 | fdfaudio delay - - -t 0 > out.wav",
        ],
    )
    def test_between_ffmpeg_and_sox(self, line):
        result = self.pipe(line)
        assert result.returncode == 0, result.stderr
        assert b"Warning:" not in result.stderr
        assert_array_equal(samples("out.wav"), SOUND)

    def test_a_reader_that_leaves_early_causes_no_noise(self):
        assert not self.pipe("fdfaudio delay in.wav - -t 0 --tail 60s | head -c 100").stderr

    def test_align_keeps_its_report_out_of_the_audio(self):
        soundfile.write("late.wav", np.pad(SOUND, ((5, 0), (0, 0))), 48000)
        result = self.pipe("cat late.wav | fdfaudio align in.wav - - --json | sox -t wav - out.wav")
        assert json.loads(result.stderr)["delay_samples"] == 5
        assert_array_equal(samples("out.wav")[:4800], SOUND)


@posix
class TestNothingIsLost:
    @pytest.mark.parametrize("name", ["out.wav", "out.flac"])
    def test_on_a_full_disk(self, name):
        import resource

        def shrink_the_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

        Path(name).write_text("precious")
        result = run("delay", "in.wav", name, "-t", "0", "--force", preexec_fn=shrink_the_disk)
        assert (result.returncode, result.stderr) == (1, f"Error: {name}: File too large\n")
        assert listing() == ["in.wav", name]
        assert Path(name).read_text() == "precious"

    @pytest.mark.parametrize(
        ("name", "target"), [("SIGINT", "out/in.ogg"), ("SIGINT", "out"), ("SIGTERM", "out")]
    )
    def test_when_interrupted(self, name, target):
        Path("out").mkdir()
        Path("out/in.ogg").write_text("precious")
        line = f"delay in.wav {target} -t 0 --tail 45min --format ogg --force"
        with subprocess.Popen(
            [*COMMAND, *line.split()],
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            while process.poll() is None and not any(
                p.stat().st_size for p in Path("out").glob(".*")
            ):
                time.sleep(0.02)
            process.send_signal(getattr(signal, name))
            assert b"Traceback" not in process.stderr.read()
        assert process.returncode != 0
        assert [path.read_text() for path in Path("out").iterdir()] == ["precious"]


@posix
def test_it_runs_for_a_user_who_can_write_only_the_output(tmp_path):
    for package in (ROOT / "fdfaudio", ROOT / "kernels" / "fdfkernels"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, tmp_path / "site" / package.name, ignore=ignore)
    Path("home").mkdir()
    for folder in [Path("home"), Path("site"), *Path("site").rglob("*/")]:
        folder.chmod(0o555)
    # Root may write anywhere, unless it gives up that capability.
    drop = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    require(*drop[:1])
    environment = {
        k: v for k, v in os.environ.items() if not k.endswith(("CACHE_DIR", "CACHE_HOME"))
    }
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path / "site")}
    command = [*drop, sys.executable, "-m", "fdfaudio", "delay", "in.wav", "out.wav", "-t", "3smp"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert_array_equal(samples("out.wav")[3:], SOUND)
    assert not list(Path("home").iterdir())


class TestUsersText:
    ESCAPE = "\x1b]0;title\x07"

    def test_a_tag_cannot_steer_the_terminal(self):
        metadata = fdf.files.Metadata({f"a{self.ESCAPE}\nb": ["1"]})
        fdf.files.write("tagged.wav", SOUND, 48000, metadata=metadata)
        (line,) = succeed("delay tagged.wav out.au -t 0").stderr.splitlines()
        assert line.endswith(r"the a\x1b]0;title\x07\nb tag")

    @pytest.mark.parametrize("output", ["out.wav", "out/"])
    def test_nor_can_a_name_in_an_error(self, output):
        result = invoke("delay", f"{self.ESCAPE}.wav", output, "-t", "0")
        assert r"\x1b]0;title\x07.wav: No such file" in result.stderr

    def test_a_bar_shows_a_name_as_it_is(self, monkeypatch, capsys):
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
        monkeypatch.setattr(console, "_PATIENCE_S", 0)
        monkeypatch.setenv("TERM", "xterm")
        with console.progress(":smile: [b]\a") as report:
            report(1, 2)
            console.warn(":smile: [/b]")
        shown = capsys.readouterr().err
        assert r":smile: [b]\x07" in shown
        assert "Warning: :smile: [/b]" in shown


def test_what_a_decoder_prints_becomes_one_warning():
    soundfile.write("a.mp3", SOUND[:, 0].repeat(9), 48000)
    data = bytearray(Path("a.mp3").read_bytes())
    starts = [match.start() for match in re.finditer(rb"\xff\xfb.\xc4", data, re.DOTALL)]
    for start in starts[5:9]:
        data[start + 6 : start + 21] = b"\xfe" * 15  # its side information
    Path("a.mp3").write_bytes(data)
    (line,) = run("delay", "a.mp3", "out.wav", "-t", "0").stderr.splitlines()
    assert line.startswith("Warning: a.mp3: the decoder met damage")


def test_no_exception_ends_a_batch(monkeypatch):
    shutil.copy("in.wav", "a.wav")
    process = fdf.files.process

    def failing(reader, *arguments, **options):
        return {}["key"] if reader.name == "a.wav" else process(reader, *arguments, **options)

    monkeypatch.setattr(fdf.files, "process", failing)
    result = invoke("delay", "a.wav", "in.wav", "out", "-t", "0")
    assert "Error: a.wav: KeyError" in result.stderr
    assert (result.exit_code, listing("out")) == (1, ["in.wav"])


def test_audio_that_a_folder_holds_under_another_name_is_mentioned():
    shutil.copy("in.wav", "take.dat")
    assert "take.dat: passed over" in succeed("delay . out -t 0").stderr


def test_a_pipe_with_more_than_its_header_announced():
    twice = 2 * Path("in.wav").read_bytes()
    result = run("delay", "-", "out.wav", "-t", "0", input=twice, text=False)
    assert b"more follows the audio" in result.stderr
