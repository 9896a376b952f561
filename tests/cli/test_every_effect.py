"""Each effect's command writes what its class plays."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from fdfaudio import Effect, registry
from support import invoke, slow_if_it_ticks

RATE = 48_000
EFFECTS = registry.subclasses_of(Effect)


@pytest.mark.parametrize("name", [slow_if_it_ticks(kind, name) for name, kind in EFFECTS.items()])
def test_a_file_gets_the_samples_and_the_tail_of_the_class(name, tmp_path):
    x = np.random.default_rng(0).uniform(-0.1, 0.1, (RATE // 2, 2)).astype(np.float32)
    soundfile.write(tmp_path / "in.wav", x, RATE, "FLOAT")
    result = invoke(name, tmp_path / "in.wav", tmp_path / "out.wav")
    assert not result.exit_code, result.stderr

    effect = EFFECTS[name](RATE, 2)
    expected = effect.process(np.pad(x, ((0, effect.tail_frames), (0, 0))))
    y, _ = soundfile.read(tmp_path / "out.wav", dtype="float32")
    assert_array_equal(y, expected[effect.latency_frames :])
