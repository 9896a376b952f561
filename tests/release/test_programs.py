"""Programs keep working: the names, flags and sounds of every release are all still there."""

import pkgutil
import subprocess
import sys
import tomllib

import click
import pytest

from fdfaudio.cli import main
from release import subjects
from release.recorded import RELEASES, each, each_release
from support import ROOT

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


def breaks_in_commands(release):
    today = subjects.commands()
    for path, old in release.entries("commands").items():
        new = today[path]
        yield from (f"{path} lost {f}" for f, n in old["flags"].items() if new["flags"].get(f) != n)
        yield from (f"{path} now needs {f}" for f in new["required"] if f not in old["required"])
        for flag, choices in old["choices"].items():
            lost = set(choices) - set(new["choices"].get(flag, choices))
            yield from (f"{path} {flag} lost {choice}" for choice in lost)


@each_release
def test_names_and_signatures(release):
    breaks = []
    for name, old in release.entries("names").items():
        new = subjects.signature(pkgutil.resolve_name(name))
        if old is not None:
            breaks += breaks_in_signature(name, old, new)
    assert not breaks
    assert set(release.entries("names")) <= set(subjects.public_names())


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


@each_release
def test_commands_and_flags(release):
    assert not list(breaks_in_commands(release))


def test_a_renamed_flag_is_noticed(monkeypatch):
    echo = main.get_command(click.Context(main), "echo")
    (feedback,) = (option for option in echo.params if "--feedback" in option.opts)
    monkeypatch.setattr(feedback, "opts", ["--regeneration"])
    assert list(breaks_in_commands(RELEASES[-1])) == ["fdfaudio echo lost --feedback"]


@each(lambda release: release.entries("parameters"))
def test_parameters_keep_their_places_defaults_and_ranges(release, name):
    old = release.entries("parameters")[name]
    for then, now in zip(old, subjects.declarations()[name][: len(old)], strict=True):
        assert (now["name"], now["default"]) == (then["name"], then["default"])
        assert now["options"][: len(then["options"])] == then["options"]
        if then["range"]:
            assert now["range"][0] <= then["range"][0] <= then["range"][1] <= now["range"][1]


@each(lambda release: release.entries("midi"))
def test_midi_numbers(release, name):
    assert (
        dict(release.entries("midi")[name]).items() <= dict(subjects.midi_numbers()[name]).items()
    )


@each(lambda release: [n for n in release.outputs if not n.startswith(subjects.OF_STORED_THINGS)])
def test_reference_outputs(release, name):
    release.assert_sounds_as(subjects.sounds()[name](), name)


@each(lambda release: release.stems("paths.txt"))
def test_names_keep_their_paths(release, name):
    """In a new process, and the kernels first: no other import has prepared the way."""
    paths = sorted((release.folder / "paths.txt").read_text().split(), reverse=True)
    program = "import pkgutil, sys; [pkgutil.resolve_name(path) for path in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", program, *paths], check=True)


def test_moved_modules_answer_to_their_old_paths():
    from fdfaudio.common import units

    assert pkgutil.resolve_name("fdfaudio.units:Duration") is units.Duration


def test_the_version_is_past_every_release():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert tuple(map(int, version.split("."))) > max(release.version for release in RELEASES)
