"""LV2 in jalv on a JACK server, where tempo and notes come as events."""

import numpy as np
import pytest

from support import require
from support.jack_rig import PERIOD, RATE, Server, require_jack
from support.jalv_rig import exchange, jalv
from support.plugin_hosts import assert_same, library, performed

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server():
    require_jack()
    require("jalv")
    with Server() as running:
        yield running


@pytest.mark.parametrize(("follows", "spacing"), [(1, 32000), (0, 24000)])
def test_a_quarter_note_follows_the_timebase(server, bundles, follows, spacing):
    def click(port, frame):
        port.get_array()[0] = frame == 0

    with jalv(server, bundles, "echo", "-c", "note=11", "-c", f"host_tempo={follows}"):
        y = exchange(server, click, 70000, bpm=90)
    assert np.flatnonzero(abs(y) > 1e-3).tolist() == [0, spacing, 2 * spacing]


def test_a_keyboard_plays_the_string(server, all_bundles):
    timeline = [(37, [0x90, 52, 110]), (5000, [0xE0, 0, 80]), (9001, [0x80, 52, 0])]

    def play(port, frame):
        for due, message in timeline:
            if frame <= due < frame + PERIOD:
                port.write_midi_event(due - frame, message)

    with jalv(server, all_bundles, "pluck"):
        y = exchange(server, play, 12000, midi=True)
    assert_same(y, performed(library("pluck", RATE), timeline, 12000)[:, 0])
