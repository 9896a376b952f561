"""Projects that were saved with the released plugins find them, their ports and their sound."""

import pytest

from plugin.hosts import assert_same, library, music
from release.recorded import FOLDER, entries
from release.subjects import lv2_ports

RELEASED = entries("plugins")


@pytest.mark.parametrize("name", RELEASED)
def test_vst3_ids_steps_and_defaults(vst3, name):
    class_id, *rows = vst3(name, "class", *(f"parameter {n}" for n in range(64))).answers
    assert class_id == RELEASED[name]["class_id"]
    released = [row.split("|")[2:5] for row in RELEASED[name]["vst3"]]
    # In their order too: Ardour keeps automation under a parameter's place in the list.
    assert [row.split("|")[2:5] for row in rows[: len(released)]] == released


@pytest.mark.parametrize("name", RELEASED)
def test_lv2_ports(bundles, name):
    turtle = bundles / "lv2" / f"fdfaudio-{name}.lv2" / f"fdfaudio-{name}.ttl"
    released = RELEASED[name]["lv2"]
    assert lv2_ports(turtle.read_text())[: len(released)] == released


@pytest.mark.parametrize("name", RELEASED)
def test_vst3_state(vst3, name):
    x = music(6000)
    played = vst3(name, f"load {FOLDER / name}.vst3state", "start 48000", f"process {len(x)}", x=x)
    assert_same(played.stereo, library(name, 48000, **RELEASED[name]["state"]).process(x))
