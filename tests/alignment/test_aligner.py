"""Aligning files from Python. test_command.py covers the options, through their flags."""

from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fdfaudio import files
from fdfaudio.alignment import SyncWarning
from fdfaudio.alignment.files import Aligner, AlignOptions
from support import ROOT

SOUND = np.random.default_rng(0).normal(0, 3000, (4800, 1)).round() / 32768


@pytest.fixture
def reference(tmp_path):
    files.write(tmp_path / "reference.wav", SOUND, 48000, depth=16)
    files.write(tmp_path / "late.wav", -np.pad(SOUND, ((9, 50), (0, 0))), 48000, depth=16)
    return tmp_path / "reference.wav"


def test_a_file_is_measured_and_written_with_its_curve(reference, tmp_path):
    output, curve = tmp_path / "new" / "out.wav", tmp_path / "curve.csv"
    with Aligner(reference, cut=True, output={"depth": 24}) as aligner:
        result = aligner.align(tmp_path / "late.wav", output, curve)
        with pytest.raises(FileExistsError):
            aligner.align(tmp_path / "late.wav", output)
    assert (round(result.sync.delay, 4), result.sync.inverted) == (9, True)
    assert result.input_rate == result.output_rate == aligner.sample_rate == 48000
    assert_array_equal(files.read(output)[0], SOUND)
    assert "inverted" in curve.read_text()


def test_a_refusal_names_keywords_and_no_flags(reference, tmp_path):
    files.write(tmp_path / "other.wav", SOUND[::-1], 48000)
    with Aligner(reference, drift=False, listen="50ms", max_delay="1ms") as aligner:
        result = aligner.align(tmp_path / "other.wav", tmp_path / "out.wav")
    assert result.sync is result.output_rate is None
    assert all(word in result.reason for word in ("drift=False", "listen=", "max_delay="))
    assert "--" not in result.reason and not (tmp_path / "out.wav").exists()


def test_channels_are_aligned_and_caveats_are_warnings(tmp_path):
    tone = np.sin(np.arange(len(SOUND) - 5) / 9)[:, None] / 2
    files.write(path := tmp_path / "array.wav", np.c_[SOUND[5:], SOUND[:-5], tone], 48000)
    with Aligner(path) as aligner:
        first, second, third = aligner.align_channels(to_channel=2)
        assert (round(first.sync.delay), round(second.sync.delay), third.sync) == (-5, 0, None)
        with pytest.warns(SyncWarning, match="array.wav: channel 3 .* steady tone"):
            aligner.align(path)


@pytest.mark.parametrize(
    "options", [{"time_stamp": "mine"}, {"rate": "fast"}, {"start": "-1s"}, {"channel": 0}], ids=str
)
def test_a_bad_option_is_named(reference, options):
    with (
        pytest.raises(ValueError, match="".join(options)),
        Aligner(reference, **options) as aligner,
    ):
        aligner.align(reference)


def test_every_option_is_in_its_docstring_and_in_the_manual():
    page = (ROOT / "docs/alignment.md").read_text("utf-8").replace("--no-", "--")
    for name in (field.name for field in fields(AlignOptions)):
        assert f"`{name}" in AlignOptions.__doc__
        has_no_flag = name in ("raw", "output", "monitor", "temp_near")
        assert has_no_flag or f"`--{name.replace('_', '-')}" in page
