"""What each release offered and stored. These files are never written again."""

import json
import lzma
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@dataclass(frozen=True)
class Release:
    folder: Path

    def entries(self, name):
        """Empty if the recorder did not yet cover it."""
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text("utf-8")) if path.exists() else {}

    def stems(self, pattern):
        return sorted(path.name.partition(".")[0] for path in self.folder.glob(pattern))

    def unpickled(self, name):
        return pickle.loads(lzma.decompress((self.folder / f"{name}.pickle.xz").read_bytes()))

    @property
    def outputs(self):
        with np.load(self.folder / "outputs.npz") as outputs:
            return list(outputs)

    def assert_sounds_as(self, y, name, within=1e-5):
        """Equal but for rounding, which differs between processors."""
        with np.load(self.folder / "outputs.npz") as outputs:
            expected = outputs[name]
        assert abs(expected).max() > 0.01
        assert (y.dtype, y.shape) == (expected.dtype, expected.shape)
        assert_allclose(y, expected, rtol=0, atol=within)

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
