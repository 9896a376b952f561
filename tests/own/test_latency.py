"""A tick that looks ahead declares how late it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio import parts
from fdfaudio.plugin import build
from support import require_toolchain
from support.signals import noise

RATE, X = 48_000, noise(3000, 2).astype(np.float32) / 4


class Ahead(fdf.Effect):
    latency_s, tail_s = 0.01, 0
    line = parts.Line(max_ms=10)

    def tick(self, x):
        self.line.write(x)
        return self.line.at(round(self.latency_s * self.sample_rate))


class Mean(fdf.Effect):
    latency_frames = 1
    line = parts.Line(max_samples=2)

    def tick(self, x):
        self.line.write(x)
        return (x + 2 * self.line.at(self.latency_frames) + self.line.at(2)) / 4


def test_a_bypass_is_as_late_and_its_fades_add_up_to_one():
    ahead, blocks = Ahead(RATE, 2), []
    for block in np.array_split(X, 3):
        blocks.append(ahead.process(block))
        ahead.bypass = not ahead.bypass
    assert (ahead.latency_frames, ahead.tail_frames) == (480, 480)
    assert_allclose(np.concatenate(blocks)[480:], X[:-480], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Ahead, Mean])
def test_it_keeps_the_contract(kind):
    fdf.testing.check_processor(kind)


@pytest.mark.slow
def test_files_chains_and_plugins_make_up_for_it(tmp_path):
    import pedalboard

    require_toolchain()
    fdf.files.write(tmp_path / "in.wav", X, 44_100, depth="float")
    fdf.files.process(tmp_path / "in.wav", tmp_path / "out.wav", Ahead)
    assert_array_equal(fdf.files.read(tmp_path / "out.wav")[0], X)
    assert fdf.Chain(Ahead(RATE), Mean(RATE)).latency_frames == 481
    (bundle,) = build(effects=[Ahead], formats=["vst3"])
    bundle.write(tmp_path)
    plugin = pedalboard.load_plugin(str(tmp_path / "fdfaudio-ahead.vst3"))
    assert_array_equal(plugin(X.T, 96_000).T, X)
    assert plugin.reported_latency_samples == 960
