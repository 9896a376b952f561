"""The library suggests keyword arguments, and commands print them as flags."""

import pytest

from fdfaudio.cli.shared.hints import with_flags


@pytest.mark.parametrize(
    ("library", "command"),
    [
        ("it exists (overwrite=True replaces it)", "it exists (--force replaces it)"),
        ("leave it out (drift=False)", "leave it out (--no-drift)"),
        ("give a time, such as tail='30s'", "give a time, such as --tail 30s"),
        ("2 delays; outputs=2 makes them", "2 delays; --channels 2 makes them"),
        ("a stretch (start=..., duration=...)", "a stretch (--start, --duration)"),
        ("cannot read track=1.wav", "cannot read track=1.wav"),
        ("drums track=2 mix.wav: not found", "drums track=2 mix.wav: not found"),
        ("declare it with count=4", "declare it with count=4"),
    ],
)
def test_keywords_become_flags(library, command):
    assert with_flags(library) == command
