"""Every demo runs, and so does every example in the manual."""

import re
import subprocess
import sys

import pytest

from fdfaudio.effects import EFFECTS
from support import ROOT
from support.manual import examples, pages, run_examples

PAGES = pages(ROOT)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples([*examples(page)])


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


@pytest.mark.slow
@pytest.mark.parametrize("demo", sorted(ROOT.glob("demos/*.py")), ids=lambda demo: demo.name)
def test_demos_run_and_write_something(demo, tmp_path):
    subprocess.run([sys.executable, demo, tmp_path], check=True, timeout=400)
    assert any(path.stat().st_size for path in tmp_path.iterdir())


@pytest.mark.parametrize("kind", EFFECTS.values())
def test_the_manual_lists_the_declared_parameters(kind):
    section = (ROOT / "docs/effects.md").read_text("utf-8").split(f"## {kind.__name__}\n")[1]
    rows = re.findall(r"(?m)^\| `(\w+)`[^|]*\| (.*?) \| (.*?) \|", section.split("\n## ")[0])
    own = [n for n in kind.parameters if n not in kind.__base__.parameters]
    assert [name for name, _, _ in rows] == [n for n in own if not re.search(r"_[2-8](_|$)", n)]
    for name, allowed, default in rows:
        parameter = kind.parameters[name]
        alike = [kind.parameters[n] for n in own if re.sub(r"_[2-8]", "_1", n) == name]
        defaults = [each.format(each.default) for each in alike]
        assert default == (", ".join(defaults) if len({*defaults}) > 1 else defaults[0])
        assert allowed.startswith(parameter.format(parameter.from_knob(0)))
        assert allowed.endswith(parameter.format(parameter.from_knob(1)))
