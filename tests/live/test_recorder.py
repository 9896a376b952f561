"""The recorder, on a ring that the test fills in place of a callback."""

import numpy as np
import pytest
import soundfile

from fdfaudio.files import FileWarning
from fdfaudio.live.capture import CaptureRing, Recorder
from fdfkernels.hosts.live.shared import STEP, STREAM


def recorder_of(path):
    shared = np.zeros(1, STREAM).view(np.recarray)[0]
    shared.outputs = shared.inputs = 1
    ring = CaptureRing(shared, 1, 8000)
    recorder = Recorder(ring, path, False, has_dry=True)
    recorder.interval_s = 60
    return shared, ring, recorder


def test_a_recorder_that_is_lapped_keeps_what_is_whole_and_counts_the_rest(tmp_path):
    shared, ring, recorder = recorder_of(tmp_path / "take.wav")
    frames = np.arange(ring.frames + 500)
    with pytest.warns(RuntimeWarning, match=f"{500 + STEP} frames are missing"), recorder:
        ring._samples[frames % ring.frames] = frames[:, None] / 2**16
        shared.frames = len(frames)
    assert np.array_equal(
        soundfile.read(tmp_path / "take.wav")[0][:, 0], frames[500 + STEP :] / 2**16
    )


def test_a_dry_input_over_full_scale_lowers_the_recording_and_is_not_clipped(tmp_path):
    shared, ring, recorder = recorder_of(tmp_path / "take.wav")
    played = np.outer(np.linspace(-1, 1, 2000), [1, 2])
    with pytest.warns(FileWarning, match="lowered by 6.0"), recorder:
        ring._samples[:2000], shared.frames = played, 2000
    assert np.allclose(soundfile.read(tmp_path / "take.wav")[0], played / 2, rtol=0, atol=2e-3)
