"""Programs keep working: the names, flags and sounds of the release are all still there."""

import pkgutil

import click
import pytest

from fdfaudio.cli import main
from release import subjects
from release.recorded import assert_sounds_as, entries

# The one default that has changed, to a filter that is more exact at every delay.
NEW_DEFAULTS = {
    ("fdfaudio:delay", "filter"): "'transparent'",
    ("fdfaudio.files:Shift", "filter"): "'transparent'",
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks_in_signature(name, old, new):
    now = {
        parameter: (place, kind, default) for place, (parameter, kind, default) in enumerate(new)
    }
    for place, (parameter, kind, default) in enumerate(old):
        if parameter not in now:
            yield f"{name} lost {parameter}"
            continue
        new_place, new_kind, new_default = now.pop(parameter)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} takes {parameter} in another way"
        if kind in POSITIONAL and new_place != place:
            yield f"{name} moved {parameter}"
        if default is not None and new_default not in (
            default,
            NEW_DEFAULTS.get((name, parameter)),
        ):
            yield f"{name} changed the default of {parameter}"
    for parameter, (_, kind, default) in now.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} now needs {parameter}"


def breaks_in_commands():
    today = subjects.commands()
    for path, old in entries("commands").items():
        new = today[path]
        yield from (f"{path} lost {f}" for f, n in old["flags"].items() if new["flags"].get(f) != n)
        yield from (f"{path} now needs {f}" for f in new["required"] if f not in old["required"])
        for flag, choices in old["choices"].items():
            lost = set(choices) - set(new["choices"].get(flag, choices))
            yield from (f"{path} {flag} lost {choice}" for choice in lost)


def test_names_and_signatures():
    breaks = []
    for name, old in entries("names").items():
        new = subjects.signature(pkgutil.resolve_name(name))
        if old is not None:
            breaks += breaks_in_signature(name, old, new)
    assert not breaks
    assert set(entries("names")) <= set(subjects.public_names())


@pytest.mark.parametrize(
    "changed",
    [
        lambda x, y, gain=1: None,
        lambda x, gain=1, delay=0: None,
        lambda x, delay, gain=2: None,
        lambda x, delay, *, gain=1: None,
        lambda x, delay, gain=1, *, rate: None,
    ],
)
def test_a_changed_signature_is_noticed(changed):
    old = subjects.signature(lambda x, delay, gain=1: None)
    assert list(breaks_in_signature("f", old, subjects.signature(changed)))


def test_commands_and_flags():
    assert not list(breaks_in_commands())


def test_a_renamed_flag_is_noticed(monkeypatch):
    echo = main.get_command(click.Context(main), "echo")
    (feedback,) = (option for option in echo.params if "--feedback" in option.opts)
    monkeypatch.setattr(feedback, "opts", ["--regeneration"])
    assert list(breaks_in_commands()) == ["fdfaudio echo lost --feedback"]


@pytest.mark.parametrize(("kind", "old"), entries("parameters").items())
def test_parameters_keep_their_places_defaults_and_ranges(kind, old):
    for then, now in zip(old, subjects.declarations()[kind][: len(old)], strict=True):
        assert (now["name"], now["default"]) == (then["name"], then["default"])
        assert now["options"][: len(then["options"])] == then["options"]
        if then["range"]:
            assert now["range"][0] <= then["range"][0] <= then["range"][1] <= now["range"][1]


@pytest.mark.parametrize("name", subjects.sounds())
def test_reference_outputs(name):
    assert_sounds_as(subjects.sounds()[name](), name)


def test_moved_modules_answer_to_their_old_paths():
    from fdfaudio.common import units

    assert pkgutil.resolve_name("fdfaudio.units:Duration") is units.Duration
