"""What release 0.1.0 offered and stored. These files are never written again."""

import json
import lzma
import pickle
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

FOLDER = Path(__file__).with_name("0.1.0")


def entries(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


def unpickled(name):
    return pickle.loads(lzma.decompress((FOLDER / f"{name}.pickle.xz").read_bytes()))


def assert_sounds_as(y, name):
    """Equal but for rounding, which differs between processors."""
    with np.load(FOLDER / "outputs.npz") as outputs:
        expected = outputs[name]
    assert abs(expected).max() > 0.01
    assert (y.dtype, y.shape) == (expected.dtype, expected.shape)
    assert_allclose(y, expected, rtol=0, atol=1e-5)
