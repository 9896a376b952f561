"""A program that follows the last release's manual keeps working: its examples all run."""

import tomllib

import pytest

from release.recorded import RELEASES
from support import ROOT
from support.manual import run_examples

EXAMPLES = RELEASES[-1].entries("examples")


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_the_last_release_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(EXAMPLES[page])


def test_the_version_is_past_every_release():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert tuple(map(int, version.split("."))) > max(release.version for release in RELEASES)
