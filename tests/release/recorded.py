"""What each release stored, and what it found in that. These files are never written again."""

import json
import lzma
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import fdfaudio as fdf


@dataclass(frozen=True)
class Release:
    folder: Path

    def entries(self, name):
        """Empty if that release had no such thing."""
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text("utf-8")) if path.exists() else {}

    def stems(self, pattern):
        return sorted(path.name.partition(".")[0] for path in self.folder.glob(pattern))

    def unpickled(self, name):
        return pickle.loads(lzma.decompress((self.folder / f"{name}.pickle.xz").read_bytes()))

    @property
    def version(self):
        return tuple(map(int, self.folder.name.split(".")))


RELEASES = [Release(folder) for folder in sorted(Path(__file__).parent.glob("[0-9]*"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda r: r.folder.name)


def each(names_in, marks=lambda name: ()):
    """A test for every release, and every name that `names_in` finds in it."""
    cases = [
        pytest.param(release, name, id=f"{release.folder.name}-{name}", marks=marks(name))
        for release in RELEASES
        for name in names_in(release)
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


def facts_of(processor):
    """Its settings, and the name of each member's filter."""
    members = processor.members if isinstance(processor, fdf.Chain) else [processor]
    names = ("closed-form", "hinf8", "hinf16", "hinf32", "transparent")
    filters = [[n for n in names if fdf.resolve_filter(n) == m.filter] for m in members]
    return {"settings": processor.settings, "filters": [(each or ["own"])[0] for each in filters]}


def level_db(y):
    return round(10 * np.log10(np.mean(np.square(y, dtype=float)) + 1e-20), 1)
