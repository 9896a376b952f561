"""Every processor gives the same samples through every front end, at settings that are not its
defaults."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from fdfaudio import Effect, registry
from plugin.conftest import all_bundles, bundles_with, toolchain, vst3_program  # noqa: F401
from release.subjects import moved
from support import front_ends, invoke, slow_if_it_ticks
from support.front_ends import FRAMES, INPUT, RATE, Subject

COMMANDS = ("file", "pipe", "batch", "chain", "preset")
DELAY = Subject(
    "delay",
    {"left_samples": 10.25, "right_samples": -3.5, "right_invert": True},
    ["--left-samples", 10.25, "--right-samples", -3.5, "--right-invert"],
    own_flags=["--time", "10.25smp,-3.5smp", "--invert-channel", 2],
)


def shipped(name):
    """LV2's controls are float32, so the settings are too."""
    if name == "delay":
        return DELAY
    kind, settings, flags = registry.find(name), {}, []
    for key, value in moved(kind).items():
        settings[key] = value = float(np.float32(value)) if isinstance(value, float) else value
        flag = kind.parameters[key].flag
        flags += [
            f"--{'no-' * (not value)}{flag}" if isinstance(value, bool) else f"--{flag}={value}"
        ]
    return Subject(name, settings, flags)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_plays_as_in_python(y, subject, within=1e-5):
    """`within` is a share of the peak."""
    expected = front_ends.python(subject)[:, : y.shape[1]]
    peak, defaults = abs(expected).max(), front_ends.python(Subject(subject.name, {}, []))
    assert 1e-3 < peak < 1
    assert abs(expected - defaults[:, : y.shape[1]]).max() > 0.1 * peak
    assert y.shape == expected.shape
    assert abs(y - expected).max() <= within * peak


@pytest.mark.parametrize(
    ("name", "front_end"),
    [
        slow_if_it_ticks(registry.find(name), name, front_end)
        for name in registry.PROCESSORS
        for front_end in COMMANDS
        if front_end != "batch" or registry.find(name).has_input
    ],
)
def test_the_command_line(name, front_end):
    assert_plays_as_in_python(getattr(front_ends, front_end)(shipped(name)), shipped(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.PROCESSORS)
def test_live(name):
    assert_plays_as_in_python(front_ends.on_jack(shipped(name)), shipped(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.PROCESSORS)
def test_lv2(name, all_bundles):  # noqa: F811
    assert_plays_as_in_python(front_ends.lv2(shipped(name), all_bundles), shipped(name), 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.PROCESSORS)
def test_vst3(name, all_bundles, vst3_program):  # noqa: F811
    y = front_ends.vst3(shipped(name), all_bundles, vst3_program)
    assert_plays_as_in_python(y, shipped(name), 1e-3)


@pytest.mark.parametrize(
    "name", [slow_if_it_ticks(kind, name) for name, kind in registry.subclasses_of(Effect).items()]
)
def test_with_no_flags_a_file_gets_the_samples_and_the_tail_of_the_class(name):
    soundfile.write("in.wav", INPUT, RATE, "FLOAT")
    assert not invoke(name, "in.wav", "out.wav").exit_code
    effect = registry.find(name)(RATE, 2)
    expected = effect.process(np.pad(INPUT, ((0, effect.tail_frames), (0, 0))))
    y, _ = soundfile.read("out.wav", dtype="float32")
    assert len(y) > FRAMES
    assert_array_equal(y, expected[effect.latency_frames :])
