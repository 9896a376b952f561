import pytest

from support.jack_rig import Server, require_jack, require_midi


@pytest.fixture
def server():
    require_jack()
    with Server() as running:
        yield running


@pytest.fixture
def send_midi(server):
    require_midi()
    with server.midi_output() as send:
        yield send
