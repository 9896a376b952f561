"""Every instrument, for the tests that they share. Those that tick are slow to compile."""

import pytest

from fdfaudio.instruments import INSTRUMENTS

_MARKS = {name: [pytest.mark.slow] * bool(kind.tick) for name, kind in INSTRUMENTS.items()}
each_kind = pytest.mark.parametrize(
    "kind", [pytest.param(INSTRUMENTS[name], marks=marks) for name, marks in _MARKS.items()]
)
