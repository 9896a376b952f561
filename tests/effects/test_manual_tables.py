"""The tables of docs/effects.md agree with the declared parameters."""

import re

import pytest

import fdfaudio as fdf
from fdfaudio import registry
from support import ROOT

SECTIONS = (ROOT / "docs/effects.md").read_text("utf-8").split("\n## ")
EFFECTS = [kind for kind in registry.subclasses_of(fdf.Processor).values() if kind.has_input]


def listed(word):
    """(range, default, meaning) by parameter, from the section with this word in its heading."""
    section = next(s for s in SECTIONS if word in re.findall(r"\w+", s.partition("\n")[0]))
    lines = re.findall(r"(?m)^\|(.*)\|$", section)
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
    column = header.index(word if word in header else "Default")
    return {row[0].split("`")[1]: (row[1], row[column], row[-1]) for row in rows if row[column]}


@pytest.mark.parametrize("kind", [kind for kind in EFFECTS if kind is not fdf.Delay])
def test_the_manual_lists_the_declared_parameters(kind):
    common = {name: row for name, row in listed("all").items() if name in kind.parameters}
    rows = common | listed(kind.__name__)
    notes = {p.overridden_by for p in kind.parameters.values()}
    first = {name: re.sub(r"_[2-8]", "_1", name) for name in kind.parameters if name not in notes}
    assert {*rows} == {*first.values()}
    for name, (allowed, default, meaning) in rows.items():
        parameter = kind.parameters[name]
        defaults = [parameter.format(kind.defaults()[n]) for n in first if first[n] == name]
        assert default == (", ".join(defaults) if len({*defaults}) > 1 else defaults[0])
        assert allowed.startswith(parameter.format(parameter.from_knob(0)))
        assert allowed.endswith(parameter.format(parameter.from_knob(1)))
        if name not in common:
            assert ("note value" in meaning) == bool(parameter.overridden_by), name
