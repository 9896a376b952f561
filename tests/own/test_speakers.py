"""Beyond two channels, the sides of an effect follow the loudspeakers."""

from copy import deepcopy

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio import parts
from fdfaudio.files.metadata import Metadata
from fdfkernels.dsp.speakers import LFE, partner

RATE = 8000
NAMES = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905
OPPOSITES = [
    ("FL", "FR"),
    ("BL", "BR"),
    ("FLC", "FRC"),
    ("SL", "SR"),
    ("TFL", "TFR"),
    ("TBL", "TBR"),
]


class Cross(fdf.Effect):
    """Swaps the sides and halves them, three frames late."""

    latency_frames, tail_s = 3, 0
    lines = (parts.Line(1), parts.Line(1))

    def tick(self, left, right):
        self.lines[0].write(left)
        self.lines[1].write(right)
        return self.lines[1].at(3) / 2, self.lines[0].at(3) / 2


def noise(channels):
    return np.random.default_rng(0).uniform(-0.3, 0.3, (2000, channels)).astype(np.float32)


def crossed(x, order, lfe=None):
    return x[:, order] * [1 if k == lfe else 0.5 for k in range(len(order))]


def test_partners_in_any_mask():
    opposite = dict(OPPOSITES) | {right: left for left, right in OPPOSITES}
    for mask in np.random.default_rng(0).integers(0, 2**18, 100).tolist():
        present = [name for bit, name in enumerate(NAMES) if mask >> bit & 1]
        for channels in (max(len(present) - 1, 1), len(present) + 2):
            names = [*present, None, None][:channels]
            for k, name in enumerate(names):
                other = names.index(opposite[name]) if opposite.get(name, "") in names else k
                assert partner(mask, channels, k) == (LFE if name == "LFE" else other)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keywords", "order", "lfe"),
    [
        ({}, [1, 0, 2], None),
        ({}, [1, 0, 3, 2], None),
        ({}, [1, 0, 2, 4, 3], None),
        ({}, [1, 0, 2, 3, 5, 4], 3),
        ({}, [1, 0, 2, 3, 4, 6, 5], 3),
        ({}, [1, 0, 2, 3, 5, 4, 7, 6], 3),
        ({}, [1, 0, 3, 2, 5, 4, 7, 6, 8], None),
        ({"channel_mask": 0}, [0, 1, 2, 3, 4, 5], None),
        ({"channel_mask": 0xB}, [1, 0, 2], 2),
    ],
)
def test_in_python_and_in_a_copy(keywords, order, lfe):
    x, effect = noise(len(order)), Cross(RATE, len(order), **keywords)
    first = effect.process(x[:777])
    y = np.vstack([first, deepcopy(effect).process(x[777:])])
    assert_array_equal(y[3:], crossed(x, order, lfe)[:-3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "metadata", "order", "lfe"),
    [
        ("5.1.wav", Metadata(channel_mask=0x3F), [1, 0, 2, 3, 5, 4], 3),
        ("6.0.wav", Metadata(channel_mask=0x707), [1, 0, 2, 3, 5, 4], None),
        ("lcrs.wav", Metadata(channel_mask=0x107), [1, 0, 2, 3], None),
        ("overhead.wav", Metadata(channel_mask=0x700B), [1, 0, 2, 5, 4, 3], 2),
        ("7.1.flac", Metadata(), [1, 0, 2, 3, 5, 4, 7, 6], 3),
        ("plain.wav", Metadata(), [1, 0, 2, 3, 5, 4], 3),
        ("microphones.wav", Metadata(), [*range(8)], None),
        ("no-speakers.wav", Metadata(channel_mask=0), [*range(6)], None),
        ("b-format.wav", Metadata(channel_mask=0, ambisonic=True), [*range(4)], None),
        ("stereo.wav", Metadata(channel_mask=0), [1, 0], None),
    ],
)
def test_a_file_gives_its_layout_to_a_chain(tmp_path, name, metadata, order, lfe):
    x, source, target = noise(len(order)), tmp_path / name, tmp_path / f"out-{name}"
    fdf.files.write(source, x, RATE, depth=24, metadata=metadata)
    fdf.files.process(source, target, fdf.Chain.of([Cross] * 3))
    expected = crossed(crossed(crossed(x, order, lfe), order, lfe), order, lfe)
    assert_allclose(soundfile.read(target)[0], expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Rotary", "Reverb", "MultiTap", "Tape", "Reverse"])
def test_5_0_and_5_1_are_stereo_pairs_and_a_mono_centre(kind):
    def played(x):
        settings = {"spread": 1, "time_ms": 50} if kind == "Reverse" else {}
        return getattr(fdf, kind)(RATE, x.shape[1], **settings).process(x)

    for channels in (5, 6):
        y = played(x := noise(channels))
        for group in ([0, 1], [2], [channels - 2, channels - 1]):
            assert_array_equal(y[:, group], played(x[:, group]))
    assert_array_equal(y[:, 3], x[:, 3])


def test_an_effect_that_is_used_again_follows_each_files_layout(tmp_path):
    x, echo = noise(6), fdf.Echo(RATE, 6, time_ms=20)
    for mask in (0x60F, 0x707):  # 5.1, and then 6.0, which has no LFE
        source, target = tmp_path / "in.wav", tmp_path / f"{mask}.wav"
        fdf.files.write(source, x, RATE, depth="float", metadata=Metadata(channel_mask=mask))
        echo.reset()
        fdf.files.process(source, target, lambda *_: echo, tail="cut")
        expected = fdf.Echo(RATE, 6, time_ms=20, channel_mask=mask).process(x)
        assert_allclose(soundfile.read(target)[0], expected, atol=1e-6)
