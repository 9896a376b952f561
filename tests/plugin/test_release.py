"""Projects that were saved with released plugins find them, their ports and their sound."""

import pytest

from plugin.hosts import SWEPT, Vst3Host, assert_same, library, music
from release import subjects
from release.recorded import each


def each_plugin(condition=lambda release, name: True):
    return each(
        lambda release: [name for name in release.entries("plugins") if condition(release, name)],
        marks=lambda name: () if name in SWEPT else pytest.mark.slow,
    )


@pytest.fixture
def bundles(name, request, bundles_with):
    return bundles_with() if name in SWEPT else request.getfixturevalue("all_bundles")


@pytest.fixture
def vst3(vst3_program, bundles, tmp_path):
    return Vst3Host(vst3_program, bundles, tmp_path)


@each_plugin()
def test_vst3_ids_steps_and_defaults(vst3, release, name):
    old = release.entries("plugins")[name]
    class_id, *rows = vst3(name, "class", *(f"parameter {n}" for n in range(400))).answers
    assert class_id == old["class_id"]
    released = [row.split("|")[2:5] for row in old["vst3"]]
    # In their order too: Ardour keeps automation under a parameter's place in the list.
    assert [row.split("|")[2:5] for row in rows[: len(released)]] == released


@each_plugin()
def test_lv2_ports(bundles, release, name):
    turtle = bundles / "lv2" / f"fdfaudio-{name}.lv2" / f"fdfaudio-{name}.ttl"
    released = release.entries("plugins")[name]["lv2"]
    assert subjects.lv2_ports(turtle.read_text())[: len(released)] == released


@each_plugin(lambda release, name: f"plugin-{name}" in release.outputs)
def test_a_vst3_state_sounds_as_it_did(vst3, release, name):
    played = subjects.restored(vst3, name, release.folder / f"{name}.vst3state")
    release.assert_sounds_as(played.stereo, f"plugin-{name}")


@each_plugin(lambda release, name: name in SWEPT)
def test_a_vst3_state_sounds_as_the_library_does(vst3, release, name):
    x, state = music(6000), release.folder / f"{name}.vst3state"
    played = vst3(name, f"load {state}", "start 48000", f"process {len(x)}", x=x)
    settings = release.entries("plugins")[name]["state"]
    assert_same(played.stereo, library(name, 48000, **settings).process(x))
