"""In hosts that others wrote, the plugins sound as the library does."""

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from support.plugin_hosts import SWEPT, assert_same, ffmpeg, knob, library, lv2apply, music

# Every parameter is changed in one of these, mostly to a number that a float cannot hold.
CHANGED = {
    "echo": {
        "time_ms": 123.456,
        "feedback": -0.83,
        "mix": 0.61,
        "ping_pong": True,
        "low_cut_hz": 151.3,
        "high_cut_hz": 4321.0,
        "depth_ms": 1.3,
        "rate_hz": 2.1,
    },
    "chorus": {
        "time_ms": 21.7,
        "depth_ms": 9.1,
        "rate_hz": 1.3,
        "shape": "square",
        "voices": 7,
        "spread": 0.3,
        "feedback": 0.4,
        "mix": 0.7,
    },
    "flanger": {
        "time_ms": 0.1,
        "depth_ms": 2.2,
        "rate_hz": 3.3,
        "shape": "parabola",
        "spread": 0.9,
        "feedback": 0.9,
        "through_zero": True,
        "invert": True,
    },
    "vibrato": {"time_ms": 0.0, "depth_ms": 3.7, "rate_hz": 7.1, "shape": "triangle", "mix": 0.9},
}
CASES = [
    *[pytest.param(effect, {}, id=f"{effect}-default") for effect in SWEPT],
    *[pytest.param(effect, CHANGED[effect], id=f"{effect}-changed") for effect in SWEPT],
    pytest.param("echo", {"note": "1/16d", "bpm": 93.7, "transition": "crossfade"}, id="echo-note"),
]


@pytest.fixture(scope="session", params=["closed-form", "designed"])
def filter(request, tmp_path_factory):
    if request.param == "closed-form":
        return request.param
    path = tmp_path_factory.mktemp("table") / "mine.npz"
    fdf.design_table(fdf.Weight([], [-0.5, -1.5], 0.75), taps=6, phases=32).save(path)
    return path


@pytest.fixture(params=[44100, 96000])
def rate(request):
    return request.param


@pytest.fixture
def x(rate):
    return music(int(0.75 * rate))  # two repeats of the echo


@pytest.mark.parametrize(("effect", "settings"), CASES)
def test_lv2_equals_the_library(bundles_with, filter, effect, settings, rate, x, tmp_path):
    soundfile.write(tmp_path / "in.wav", x, rate, "FLOAT")
    job = (bundles_with(filter), effect, settings, tmp_path / "in.wav", tmp_path / "out.wav")
    expected = library(effect, rate, filter=filter, **settings).process(x)
    assert_same(lv2apply(*job), expected)
    assert_same(ffmpeg(*job, block=8192), expected)


@pytest.mark.parametrize(("effect", "settings"), CASES)
def test_vst3_equals_the_library(load_vst3, bundles_with, filter, effect, settings, rate, x):
    plugin = load_vst3(bundles_with(filter), effect, **settings)
    expected = library(effect, rate, filter=filter, **settings).process(x)
    for block in (1, 8192):
        assert_same(plugin(x, rate, buffer_size=block), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effect", "settings"),
    [
        ("doppler", {"speed_m_s": 40.5, "start_m": 10, "distance_m": 2.2, "filter": "hinf16"}),
        ("pitchshift", {"semitones": -5, "cents": 12.5, "feedback": 0.3, "time_ms": 50}),
    ],
)
def test_the_other_motions_equal_the_library(load_vst3, all_bundles, effect, settings, tmp_path):
    soundfile.write(tmp_path / "in.wav", x := music(30000), 48000, "FLOAT")
    expected = library(effect, 48000, **settings).process(x)
    job = (all_bundles, effect, settings, tmp_path / "in.wav", tmp_path / "out.wav")
    assert_same(lv2apply(*job), expected)
    assert_same(load_vst3(all_bundles, effect, **settings)(x, 48000), expected)


def test_two_filters_play_side_by_side(load_vst3, bundles_with):
    x, filters = music(8000), ["closed-form", "hinf32"]
    plugins = [load_vst3(bundles_with(filter), "vibrato") for filter in filters]
    outputs = [plugin(x, 48000) for plugin in plugins]
    assert abs(outputs[0] - outputs[1]).max() > 1e-3
    for y, filter in zip(outputs, filters, strict=True):
        assert_same(y, library("vibrato", 48000, filter=filter).process(x))


@pytest.mark.parametrize("effect", SWEPT)
def test_vst3_plays_a_mono_track(load_vst3, bundles, effect):
    x = music(20000)[:, 0].copy()
    assert_same(load_vst3(bundles, effect)(x, 48000), library(effect, 48000, 1).process(x))


@pytest.mark.parametrize("effect", SWEPT)
def test_vst3_state_survives_a_save_and_reload(load_vst3, bundles, effect):
    played = load_vst3(bundles, effect, **CHANGED[effect])
    played(music(100), 48000)  # the processor hears of a change with the next block
    saved = played.raw_state
    plugin, x = load_vst3(bundles, effect), music(20000)
    plugin.raw_state = saved
    for name, value in CHANGED[effect].items():
        assert plugin.parameters[name].raw_value == pytest.approx(knob(effect, name, value))
    assert_same(plugin(x, 48000), library(effect, 48000, **CHANGED[effect]).process(x))


@pytest.mark.parametrize("effect", SWEPT)
def test_no_change_of_a_vst3_parameter_clicks(load_vst3, bundles, effect):
    rate, block = 48000, 12345
    plugin = load_vst3(bundles, effect)
    tone = np.sin(2 * np.pi * 110 / rate * np.arange(3 * block), dtype=np.float32)
    x = 0.25 * np.outer(tone * np.minimum(np.arange(len(tone)) / 4000, 1) ** 2, [1, 0.5])
    for name, parameter in plugin.parameters.items():
        default = parameter.raw_value
        plugin.reset()
        parts = []
        for part, position in zip(np.split(x, 3), (default, default < 0.5, default), strict=True):
            parameter.raw_value = float(position)
            parts.append(plugin(part.astype(np.float32), rate, reset=False))
        # The tone itself steps by up to 0.004, and a jump in gain or delay by some 0.1.
        assert abs(np.diff(np.concatenate(parts), axis=0)).max() < 0.02, name
