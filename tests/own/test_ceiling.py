"""A plugin of one's own never passes +12 dBFS, unless its input does."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fdfaudio as fdf
from support import require_toolchain
from support.plugin_hosts import in_pedalboard

pytestmark = pytest.mark.slow
RATE, CEILING = 48_000, 10 ** (12 / 20)


class Gain(fdf.Effect):
    gain = fdf.Number("Of the output.", 10.0, 0, 10)

    def tick(self, x):
        return self.gain * x


class Swell(fdf.instruments.Instrument):
    def tick(self, note):
        return note.age / 500


def test_a_chain_is_clipped_at_its_end_alone_and_an_instrument_too(tmp_path):
    require_toolchain()
    chain = fdf.Chain(Gain(RATE, 2), Gain(RATE, 2, gain=0.5))
    bundles = fdf.plugin.build(formats=["vst3"], effects=[chain, Swell])
    for bundle in bundles:
        bundle.write(tmp_path / "vst3")
    names = sorted(path.stem.removeprefix("fdfaudio-") for path in (tmp_path / "vst3").iterdir())
    instrument, effect = (
        in_pedalboard(tmp_path, n) for n in sorted(names, key=lambda n: "swell" not in n)
    )

    x = np.random.default_rng(0).uniform(-1, 1, (3 * RATE, 2)).astype(np.float32)
    x[100] = 9
    y, expected = effect(x, RATE, buffer_size=512), chain.process(x)
    assert y[100, 0] == 9
    is_below = abs(expected) < 3.98
    assert_array_equal(y[is_below], expected[is_below])
    assert 3.98 < abs(y[2 * RATE :]).max() <= CEILING

    y = instrument([(bytes([0x90, 60, 100]), 0.0)], 1, RATE)
    assert 3.98 < abs(y).max() <= CEILING
