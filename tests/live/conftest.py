import pytest

from jack_rig import Server, require_jack


@pytest.fixture
def server():
    require_jack()
    with Server() as running:
        yield running
