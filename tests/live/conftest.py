import ctypes.util

import pytest

from jack_rig import Server
from support import missing, require


@pytest.fixture
def server():
    require("jackd", "jack_wait")
    if not ctypes.util.find_library("portaudio"):
        missing("PortAudio")
    with Server() as running:
        yield running
