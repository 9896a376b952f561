import json
import shlex
import subprocess
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from numpy.testing import assert_allclose, assert_array_equal

from fdfaudio import estimate_sync, files
from fdfaudio.alignment.plots import draw_report
from fdfaudio.files.metadata import Chunk
from support import AUDIO, COMMAND, invoke, needs_audio
from support.alignment_scenes import RATE, Scene, noisy, residue_db, tune

SOUND = np.random.default_rng(0).integers(-5000, 5000, (4800, 2)) / 32768
TUNE = tune(3)
INSIDE = slice(6000, len(TUNE) - 1000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SOUND, 48000, "PCM_24")
    save("ref.wav", TUNE)


def save(name, x, rate=RATE):
    soundfile.write(name, x, rate, "PCM_24")


def samples(path):
    return soundfile.read(path)[0]


def run(line, status=0):
    result = invoke(*shlex.split(line))
    assert result.exit_code == status, result.output
    return result


def left_of(path):
    return residue_db(TUNE[INSIDE], samples(path)[INSIDE])


def listing():
    return sorted(path.as_posix() for path in Path().rglob("*"))


def test_reports_and_corrects_delay_and_polarity():
    tone = np.cumsum(SOUND, axis=0) / 40 * np.hanning(4800)[:, None]
    save("near.wav", tone, 48000)
    run("delay near.wav far.wav -t 47.58smp --invert")
    report = json.loads(run("align near.wav far.wav out.wav --json").stdout)
    assert report["delay_samples"] == pytest.approx(47.58, abs=0.001)
    assert report["delay_ms"] == pytest.approx(47.58 / 48, abs=1e-4)
    assert (report["match"], report["inverted"], report["drift_ppm"]) == (True, True, 0)
    assert np.std(samples("out.wav")[:4800] - tone) < 0.01 * np.std(tone)

    words = run("align far.wav near.wav kept.wav --keep-polarity").stdout
    assert "near.wav is 47.58" in words
    assert "early (0.991" in words
    assert "34.0 cm of air), with inverted polarity" in words
    assert np.std(samples("kept.wav") + samples("far.wav")) < 0.01 * np.std(tone)


def test_what_follows_the_part_it_listens_to_is_corrected_too():
    run("delay in.wav late.wav -t 9smp")
    run("align in.wav late.wav out.wav --listen 40ms --max-delay 1ms")
    assert_array_equal(samples("out.wav")[:4800], SOUND)


@pytest.mark.parametrize(("other", "cause"), [(SOUND[::-1], "unrelated"), (0 * SOUND, "silent")])
def test_what_does_not_match_is_reported_and_not_written(other, cause):
    save("other.wav", other, 48000)
    result = run("align in.wav other.wav out.wav --json --save-curve c.csv", 1)
    assert json.loads(result.stdout)["match"] is False
    assert cause in result.stderr
    assert listing() == ["in.wav", "other.wav", "ref.wav"]


@pytest.mark.parametrize(
    ("flag", "hint"),
    [
        ("--max-delay 48smp", "up to 1 ms were tried (see --max-delay)"),
        ("--listen 50ms", "first 0.05 s were compared (see --listen)"),
        ("--no-drift", "drift was ruled out (see --no-drift)"),
    ],
)
def test_a_refusal_names_the_flag_that_narrowed_the_search(flag, hint):
    save("other.wav", SOUND[::-1], 48000)
    assert hint in run(f"align in.wav other.wav {flag}", 1).stderr
    assert flag.split()[0] not in run("align in.wav other.wav", 1).stderr


@pytest.mark.parametrize("scene", [Scene(20), Scene(145, 20_000), Scene(-900, -5000)], ids=str)
def test_a_drifting_take_is_in_step_throughout(scene):
    save("take.wav", scene.take(TUNE))
    result = run("align ref.wav take.wav out.wav --json")
    report = json.loads(result.stdout)
    assert report["drift_ppm"] == pytest.approx(scene.ppm, abs=0.01)
    assert 0 < report["drift_error_ppm"] < 0.01
    assert left_of("out.wav") < -70
    assert not result.stderr


@pytest.mark.parametrize(
    ("late", "flag", "rate"),
    [(700, "", RATE), (-30_000, "-r input", 48000), (30_000, "-r 96k", 96000)],
)
def test_a_take_at_another_rate_is_written_at_the_one_that_is_asked_for(late, flag, rate):
    scene = Scene(77, late)
    save(
        "take.wav",
        soxr.resample(np.c_[scene.take(TUNE), scene.take(TUNE)], RATE, 48000, "VHQ"),
        48000,
    )
    result = run(f"align ref.wav take.wav out.wav --json {flag}")
    report = json.loads(result.stdout)
    assert (report["sample_rate"], report["output_rate"]) == (RATE, rate)
    assert report["delay_samples"] == pytest.approx(scene.delay_at(0), abs=0.002)
    assert f"{rate} Hz" in result.stderr
    y, written = soundfile.read("out.wav")
    assert written == rate
    back, inside = soxr.resample(y[:, 1], rate, RATE, "VHQ"), slice(31_000, len(TUNE) - 1000)
    assert residue_db(TUNE[inside], back[inside]) < -70


def test_a_take_that_is_cut_keeps_its_length_and_markers_follow_the_sound():
    scene = Scene(1000, -20_000)
    take, marker = scene.take(TUNE), round(90_000 + scene.delay_at(90_000))
    files.write("take.wav", take, RATE, metadata=files.Metadata(markers=(files.Marker(1, marker),)))
    assert "runs fast" in run("align ref.wav take.wav out.wav --tail cut").stdout
    with files.Reader("out.wav") as reader:
        assert (reader.info.frames, reader.info.metadata.markers[0].frame) == (len(take), 90_000)
    assert residue_db(TUNE[21_000:110_000], samples("out.wav")[21_000:110_000]) < -70


@pytest.mark.parametrize("rate", [RATE, 48000])
def test_a_time_stamp_tells_the_time_of_the_first_sample(rate):
    """Rescaled by the drift, a stamp at noon would move by 43 s."""
    noon_s, stamp = 12 * 3600, slice(338, 346)  # its place in a `bext` chunk
    bext = bytearray(602)
    bext[stamp] = (noon_s * RATE).to_bytes(8, "little")
    metadata = files.Metadata(chunks=(Chunk(b"bext", bytes(bext), ("wav",)),))
    files.write("take.wav", Scene(1000, 500).take(TUNE), RATE, metadata=metadata)
    assert "runs fast" in run(f"align ref.wav take.wav out.wav --rate {rate}").stdout
    written = Path("out.wav").read_bytes().partition(b"bext")[2][4:]
    first_s = noon_s + 500 / RATE
    assert int.from_bytes(written[stamp], "little") == pytest.approx(first_s * rate, abs=1)

    assert "no time stamp" in run("align ref.wav take.wav no.wav --time-stamp reference", 1).stderr
    run(f"align take.wav ref.wav lent.wav --rate {rate} --time-stamp reference")
    written = Path("lent.wav").read_bytes().partition(b"bext")[2][4:]
    assert int.from_bytes(written[stamp], "little") == noon_s * rate


def test_a_film_speed_is_named_and_undone_and_the_take_is_cut_to_the_reference():
    save("take.wav", Scene(-40_000, 9000).take(np.r_[TUNE, TUNE[::-1][:RATE]]))
    assert "a film sped up by 25/24" in run("align ref.wav take.wav out.wav --cut").stdout
    assert len(samples("out.wav")) == len(TUNE)
    assert left_of("out.wav") < -70


def test_only_a_stretch_of_the_reference_is_compared_and_written():
    save("take.wav", np.r_[TUNE[: 2 * RATE], np.zeros(300), TUNE[2 * RATE :]])
    result = run("align ref.wav take.wav out.wav --start 2.2s --duration 0.5s --json")
    assert (json.loads(result.stdout)["delay_samples"], result.stderr) == (300, "")
    assert_allclose(samples("out.wav"), TUNE[round(2.2 * RATE) :][: RATE // 2], atol=2e-7)
    assert "ends at 3 s, before --start" in run("align ref.wav take.wav --start 4s", 1).stderr


def test_a_channel_of_each_can_be_chosen():
    save("two.wav", np.c_[SOUND[:-5, 0], SOUND[5:, 1]], 48000)
    for channel, late in ((1, 0), (2, -5)):
        line = f"align in.wav two.wav --channel {channel} --reference-channel {channel} --json"
        assert json.loads(run(line).stdout)["delay_samples"] == late


def test_a_gap_is_warned_of_or_tracked_and_its_curve_does_the_same():
    save("take.wav", np.delete(Scene(50, 100).take(TUNE), slice(RATE, RATE + 512)))
    warning = run("align ref.wav take.wav").stderr
    assert "take.wav: no straight line fits" in warning
    assert "-512.0 samples at 0:01.00; --track" in warning

    result = run("align ref.wav take.wav out.wav --track --save-curve path.csv --json")
    (jump,) = json.loads(result.stdout)["jumps"]
    assert (jump["time_s"], jump["samples"]) == pytest.approx((1, -512), abs=0.01)
    assert not result.stderr + run("delay take.wav again.wav --curve path.csv").stderr
    for side in (slice(RATE - 200), slice(RATE + 500, len(TUNE) - 100)):
        assert residue_db(TUNE[side], samples("out.wav")[side]) < -70
        assert_allclose(samples("again.wav")[side], samples("out.wav")[side], atol=1e-6)
    assert not samples("out.wav")[RATE : RATE + 300].any()


@pytest.mark.slow
def test_a_clip_is_found_ten_minutes_in_and_put_there_in_little_memory():
    rate, start = RATE, 600 * RATE + 17
    with soundfile.SoundFile("long.wav", "w", rate, 1, "PCM_16") as long:
        other = tune(10, seed=1)
        for block in [other] * 60 + [other[:17], TUNE, other]:
            long.write(block)
    save("clip.wav", Scene(100).take(TUNE))
    run("align ref.wav clip.wav")  # so that the kernels are loaded
    tracemalloc.start()
    report = json.loads(run("align long.wav clip.wav out.wav --json").stdout)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert report["delay_samples"] == pytest.approx(-start * 1.0001, abs=1)
    placed = soundfile.read("out.wav", len(TUNE), start)[0]
    assert residue_db(TUNE[INSIDE], placed[INSIDE]) < -70
    assert peak < 4 * start  # less than one copy of the take


class TestMany:
    @pytest.fixture(autouse=True)
    def takes(self, folder):
        Path("takes").mkdir()
        save("takes/a.wav", Scene(30, 100).take(TUNE))
        save("takes/b.flac", -np.c_[TUNE, TUNE][50:])

    def test_they_go_into_a_folder_with_one_table(self):
        save("other.wav", tune(1, seed=5))
        result = run("align ref.wav other.wav takes none.wav out", 1)
        header, other, a, b, none = (line.split() for line in result.stdout.splitlines())
        assert "drift," in header
        assert (a[0], float(a[1]), float(a[3])) == (
            "takes/a.wav",
            pytest.approx(100, abs=0.01),
            pytest.approx(30, abs=0.01),
        )
        assert b[:5] == ["takes/b.flac", "-50.0000", "-1.1338", "0", "inverted"]
        assert other[-2:] == none[-2:] == ["not", "aligned"]
        assert "other.wav: no offset stands out" in result.stderr
        assert "2 of 4 files" in result.stderr
        assert sorted(path.name for path in Path("out").iterdir()) == ["a.wav", "b.flac"]
        assert left_of("out/a.wav") < -70
        assert_allclose(samples("out/b.flac")[50:, 1], TUNE[50:], atol=2e-7)

    def test_a_dry_run_writes_nothing(self):
        before = listing()
        rows = json.loads(run("align ref.wav takes/a.wav takes/b.flac -n --json").stdout)
        assert [(row["file"], row["inverted"]) for row in rows] == [
            ("takes/a.wav", False),
            ("takes/b.flac", True),
        ]
        assert listing() == before

    def test_a_third_take_is_not_taken_for_the_output(self):
        before = Path("takes/b.flac").read_bytes()
        message = run("align ref.wav takes/a.wav takes/b.flac", 1).stderr
        assert "REFERENCE IN... FOLDER/" in message
        assert "--force" not in message
        assert Path("takes/b.flac").read_bytes() == before

    def test_the_reference_is_never_replaced_by_a_namesake(self):
        save("takes/ref.wav", TUNE[9:])
        assert "is the reference" in run("align ref.wav takes . --force", 1).stderr


class TestChannels:
    @pytest.fixture(autouse=True)
    def array(self, folder):
        dead = np.random.default_rng(0).standard_normal(RATE) * 10 ** (-96 / 20)
        at = [TUNE[100 - late :][:RATE] for late in (0, 7, -12)]
        save("array.wav", np.c_[dead, at[0], -at[1], at[2]])

    def test_the_dead_are_named_and_left_alone(self):
        result = run("align --each-channel array.wav out.wav --json --save-curve c.csv")
        rows = json.loads(result.stdout)
        assert [row.get("delay_samples") for row in rows] == [None, 0, 7, -12]
        assert [row["dead"] for row in rows] == [True, False, False, False]
        assert "channel 1 is left alone: it is dead (at -96 dB)" in result.stderr
        before, after = samples("array.wav"), samples("out.wav")[:RATE]
        assert_array_equal(after[:, :2], before[:, :2])
        assert_allclose(after[12:-7, 2:], before[12:-7, [1, 1]], atol=2e-7)
        run("delay array.wav again.wav --curve c.csv")
        assert_array_equal(samples("again.wav")[:RATE] * [1, 1, -1, 1], after)

    def test_any_that_is_alive_may_be_the_reference(self):
        rows = json.loads(run("align --to-channel 4 array.wav --json").stdout)
        assert [row.get("delay_samples") for row in rows] == [None, 12, 19, 0]
        assert "channel 1 is dead" in run("align --to-channel 1 array.wav", 1).stderr

    def test_one_that_is_unrelated_is_left_alone_and_fails_the_run(self):
        save("odd.wav", np.c_[samples("array.wav")[:, 1:3], noisy(TUNE[:RATE], 0)[::-1] / 4])
        assert "1 of 3 channels" in run("align --each-channel odd.wav out.wav", 1).stderr
        assert_array_equal(samples("out.wav")[:RATE, 2], samples("odd.wav")[:, 2])

    @needs_audio
    @pytest.mark.slow
    def test_real_arrays(self):
        def measured(name):
            return json.loads(run(f"align --each-channel '{AUDIO}/rooms/{name}' --json").stdout)

        delays = [row["delay_samples"] for row in measured("array-noise.wav")]
        assert_allclose(delays, [0, -5, -9, -11, -11, -10, -7, -3], atol=0.6)
        assert [row["match"] for row in measured("array-two-dead.wav")] == [False] * 2 + [True] * 6


def test_the_report_shows_the_readings_the_fit_and_what_remains():
    scene = Scene(200, 50)
    sync = estimate_sync(TUNE, take := scene.take(TUNE))
    delay, rest = draw_report({"$take": sync, "other": "unrelated"}, RATE).axes
    for line in delay.lines:
        seconds, delays = line.get_data()
        assert_allclose(delays, scene.delay_at(seconds * RATE), atol=0.01)
    assert 0 < np.abs(rest.lines[0].get_ydata()).max() < 0.01

    (row,) = draw_report({"take": replace(sync, caveats=("it echoes",))}, RATE).subfigs
    assert row.get_supxlabel() == "Warning: it echoes"

    save("take.wav", take)
    run("align ref.wav take.wav --report report.png")
    assert Path("report.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("reference", ["ref.wav", "ref.raw"])
def test_headerless_takes_come_by_pipe_or_file_and_leave_as_they_came(reference):
    tune = np.round(TUNE * 16000).astype("<i2")
    Path("ref.raw").write_bytes(tune.tobytes())
    late = np.pad(-tune, (100, 0)).tobytes()
    command = [*COMMAND, "align", reference, "-", "-", "--raw", f"s16:{RATE}:1", "--cut"]
    done = subprocess.run(command, input=late, capture_output=True)
    assert done.stdout == tune.tobytes(), done.stderr
    Path("late.pcm").write_bytes(late)
    run(f"align {reference} late.pcm out.wav --raw s16:{RATE}:1 --cut")
    assert_array_equal(samples("out.wav"), tune / 32768)
    assert "--raw s16:44100:2" in run("align ref.wav late.pcm", 1).output


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("align in.wav", "--each-channel"),
        ("align - -", "only one"),
        ("align in.wav in.wav ''", "empty"),
        ("align in.wav in.wav out.xyz", "names no format"),
        ("align in.wav in.wav --report plot.bmp", ".png, .svg"),
        ("align in.wav in.wav --save-curve ref.wav --force", "names a recording"),
        ("align in.wav in.wav ref.wav out/ --save-curve c.csv", "one file"),
        ("align in.wav in.wav out.wav --rate fast", "give a rate"),
        ("align ref.wav in.wav out.flac --bits float", "out.flac: FLAC cannot hold"),
        ("align ref.wav in.wav out.wav --cut --tail 1s", "--tail cannot"),
        ("align ref.wav in.wav --channel 3", "only 2 channels"),
        ("align --each-channel ref.wav", "only 1 channel"),
        ("align --to-channel 3 in.wav", "only 2 channels"),
        ("align --each-channel in.wav ref.wav out.wav", "name one file"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(line, cause):
    result = invoke(*shlex.split(line))
    assert result.exit_code != 0
    assert cause in result.stderr
    assert listing() == ["in.wav", "ref.wav"]
