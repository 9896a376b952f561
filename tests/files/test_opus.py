"""Every family of Opus's channel mappings."""

import struct
import sys
from functools import partial
from io import BytesIO

import numpy as np
import pytest
from mutagen.ogg import OggPage

from fdfaudio import files
from fdfaudio.files import FileWarning

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

COPY = partial(files.Shift, delay=0)


def tones(channels):
    """All too high for an LFE channel."""
    hertz = 500 + 300 * np.arange(channels)
    return 0.3 * np.sin(2 * np.pi / 48000 * np.outer(np.arange(12000), hertz))


def family_of(path):
    return OggPage(BytesIO(path.read_bytes())).packets[0][18]


def with_head(path, change):
    page = OggPage(file := BytesIO(path.read_bytes()))
    page.packets = [change(page.packets[0])]
    path.write_bytes(page.write() + file.read())


@pytest.fixture
def encode(tmp_path, ffmpeg):
    def encode(channels, family):
        files.write(tmp_path / "a.wav", tones(channels), 48000)
        flags = ["-c:a", "libopus", "-b:a", 96000 * channels, "-mapping_family", 255]
        ffmpeg("-i", tmp_path / "a.wav", *flags, path := tmp_path / "a.opus")
        with_head(path, lambda head: head[:18] + bytes([family]) + head[19:])
        return path

    return encode


@pytest.mark.parametrize(("channels", "family"), [(6, 255), (3, 255), (10, 255), (4, 2), (6, 2)])
def test_channels_that_feed_no_loudspeakers_stay_in_order(encode, ffmpeg, channels, family):
    source = encode(channels, family)
    files.process(source, target := source.with_stem("b"), COPY)
    assert family_of(target) == family
    for decoded in (files.read(source)[0], files.read(target)[0], ffmpeg.decode(target, channels)):
        assert np.std(decoded - tones(channels), axis=0).max() < 0.02


def test_projected_ambisonics_is_demixed(encode):
    path, matrix = encode(4, 255), np.random.default_rng(0).integers(-20000, 20000, (4, 4))
    # RFC 8486: a row for each channel of the output, stored column by column.
    stored = struct.pack("<16h", *matrix.ravel(order="F"))
    with_head(path, lambda head: head[:18] + b"\3" + head[19:21] + stored)
    expected = (matrix / 2**15 @ tones(4).T).T
    assert np.std(files.read(path)[0] - expected) < 0.01


def test_the_gain_in_the_header_is_applied(encode):
    path = encode(3, 255)
    with_head(path, lambda head: head[:16] + struct.pack("<h", -20 * 256) + head[18:])
    assert np.std(files.read(path)[0] - tones(3) / 10) < 0.002


def test_a_mapping_that_cannot_be_written_is_named(encode, monkeypatch):
    source = encode(4, 2)
    with pytest.warns(FileWarning, match="to WAV: the AmbiX flag$"):
        files.process(source, source.with_name("b.wav"), COPY)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.warns(FileWarning, match="the channel layout, the AmbiX flag$"):
        files.process(source, source.with_stem("b"), COPY)
