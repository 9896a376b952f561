"""The recorder, on a tape that the test fills in place of a callback."""

import numpy as np
import pytest
import soundfile

from fdfaudio.live.recorder import Recorder
from fdfaudio.live.tape import Tape
from fdfkernels.hosts.live.shared import STEP, STREAM


def test_a_recorder_that_is_lapped_keeps_what_is_whole_and_counts_the_rest(tmp_path):
    shared = np.zeros(1, STREAM).view(np.recarray)[0]
    shared.outputs = shared.inputs = 1
    tape = Tape(shared, 1, 8000)
    recorder = Recorder(shared, tape, tmp_path / "take.wav", 8000, False, has_dry=True)
    recorder.interval_s = 60
    frames = np.arange(tape.frames + 500)
    with pytest.warns(RuntimeWarning) as said, recorder:
        tape._ring[frames % tape.frames] = np.column_stack([frames / 2**16, 2 * (frames == 9000)])
        shared.frames = len(frames)
    assert f"{500 + STEP} frames are missing" in str(said[0].message)
    assert "1 samples of the dry input were clipped" in str(said[1].message)
    assert np.array_equal(
        soundfile.read(tmp_path / "take.wav")[0][:, 0], frames[500 + STEP :] / 2**16
    )
