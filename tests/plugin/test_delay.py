"""The Delay plugin, against the library's delay and against tones that are delayed by formula."""

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from support import ROOT
from support.plugin_hosts import Lv2, Vst3Host, assert_same, lv2apply, music, points

pytestmark = pytest.mark.slow
RATE, LATENCY = 48000, 2400 + 51
X = music(24000)
START, PLAY = f"start {RATE}", f"process {len(X)}"


@pytest.fixture
def vst3(vst3_program, all_bundles, tmp_path):
    return Vst3Host(vst3_program, all_bundles, tmp_path)


def tone(hz, delay=0.0):
    return np.sin(2 * np.pi * hz / RATE * (np.arange(len(X))[:, None] - np.zeros(2) - delay))


def test_a_host_that_makes_up_for_latency_hears_negative_delays(load_vst3, all_bundles):
    plugin = load_vst3(all_bundles, "delay", right_time_ms=-50, right_invert=True)
    plugin.parameters["left_fine_smp"].raw_value = 0.135  # -7.3 samples
    y = plugin(tone(19000).astype(np.float32), RATE)
    assert plugin.reported_latency_samples == LATENCY
    assert_same(y[3000:-3000], (tone(19000, [-7.3, -2400]) * [1, -1])[3000:-3000])


def test_a_sides_delays_add_up(all_bundles, tmp_path):
    soundfile.write(tmp_path / "in.wav", X, RATE, "FLOAT")
    settings = {
        "left_samples": 10.25,
        "left_fine": -1,
        "left_time_ms": 2,
        "right_distance_m": -3.43,
    }
    y = lv2apply(all_bundles, "delay", settings, tmp_path / "in.wav", tmp_path / "out.wav")
    assert_same(y, fdf.delay(X, [[LATENCY + 105.25, LATENCY - 480]]))


def test_the_longest_delay_fits(vst3):
    most = {"left_samples": 2400, "left_fine": 10, "left_time_ms": 50, "left_distance_m": 17}
    y = vst3("delay", "speakers 1 1", START, *points("delay", **most), PLAY, x=X[:, 0]).samples
    assert_same(y, fdf.delay(X[:, 0], LATENCY + 4810 + 17 / 343 * RATE))


@pytest.mark.parametrize(("lookahead", "position", "latency"), [("off", 0, 0), ("5 ms", 0.5, 291)])
def test_a_shorter_lookahead_is_reported_and_limits_the_delay(vst3, lookahead, position, latency):
    changes = points("delay", lookahead=lookahead, left_time_ms=-20, right_samples=3)
    run = vst3(
        "delay", START, "latency", f"show {{lookahead}} {position}", "latency", *changes, PLAY, x=X
    )
    assert run.answers[1:4:2] == [f"{LATENCY} 0", f"{latency} 8"]
    assert_same(run.stereo, fdf.delay(X, [[max(latency - 240, 0), latency + 3]]))


def test_a_state_with_another_lookahead_is_reported(vst3, tmp_path):
    vst3("delay", START, *points("delay", lookahead="5 ms"), PLAY, f"save {tmp_path / 'a'}", x=X)
    for load in ("load", "load-controller"):
        run = vst3("delay", START, "latency", f"{load} {tmp_path / 'a'}", "latency")
        assert run.answers[1::2] == [f"{LATENCY} 0", "291 8"]


def test_turning_it_makes_no_click_and_bypass_keeps_the_latency(all_bundles):
    x, parts = 0.5 * tone(110), []
    changes = [{"left_time_ms": 3.3}, {"right_fine": 9}, {"left_invert": 1}, {"enabled": 0}]
    with Lv2(all_bundles, "delay", RATE) as plugin:
        for part, change in zip(np.split(x, 4), changes, strict=True):
            plugin.set(**change)
            parts.append(plugin.process(part))
    y = np.concatenate(parts)
    assert abs(np.diff(y, axis=0)).max() < 0.009  # the tone steps by 0.0072
    assert_same(y[9000:12000], 0.5 * tone(110, np.add(LATENCY, [158.4, 9]))[9000:12000])
    assert np.array_equal(y[-4000:], np.float32(x[-4000 - LATENCY : -LATENCY]))


def test_the_size_of_blocks_is_not_heard(vst3):
    def played(*sizes):
        commands = [START, "in-place", "process 3000", *points("delay", left_time_ms=-9.87)]
        return vst3("delay", *commands, *(f"process {n}" for n in sizes), x=X).stereo

    assert_same(played(1, 15, 257, 17, 9710), played(10000))


def test_the_manual_gives_the_declared_ranges():
    page, declared = (ROOT / "docs/plugins.md").read_text("utf-8"), fdf.Delay.parameters
    titles = {"samples": "Samples", "fine": "Fine", "time_ms": "Time", "distance_m": "Distance"}
    for name, title in titles.items():
        parameter = declared[f"left_{name}"]
        assert parameter.low == -parameter.high
        assert f"| **{title}** | ±{parameter.high:g} {parameter.unit} |" in page
    for lookahead in ("50 ms", "5 ms"):
        assert f"{fdf.Delay(48000, lookahead=lookahead).latency_frames} samples" in page
