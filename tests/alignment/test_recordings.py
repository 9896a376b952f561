"""The promises of the manual, on public recordings."""

from itertools import combinations

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from fdfaudio import estimate_sync
from fdfaudio.alignment import NoMatchError
from support import AUDIO, needs_audio
from support import alignment_scenes as scenes
from support.alignment_scenes import Scene, residue_db

pytestmark = [
    needs_audio,
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::fdfaudio.alignment.SyncWarning"),
]


@pytest.fixture(scope="module", params=[scenes.music, scenes.speech])
def source(request):
    return request.param(AUDIO)


@pytest.mark.parametrize("ppm", [2, -1000])
def test_a_drifting_take_cancels_the_reference(source, ppm):
    x = Scene(ppm, 1234).take(source)
    assert residue_db(source, estimate_sync(source, x).apply(x)) < -40


def test_the_drift_is_found_through_a_room_and_noise(source):
    x = Scene(20, 1234, snr_db=20).take(scenes.in_the_room(source, AUDIO))
    assert estimate_sync(source, x).drift_ppm == pytest.approx(20, abs=0.1)


def test_a_take_that_drops_samples_cancels_on_both_sides(source):
    half = len(source) // 2
    x = np.delete(Scene(50).take(source), slice(half, half + 512))
    y = estimate_sync(source, x, track=True).apply(x)
    for side in (slice(half - 512), slice(half + 1024, None)):
        assert residue_db(source[side], y[side]) < -30


def test_no_exact_result_is_a_sample_out():
    trials = list(scenes.sweep(AUDIO, seed=0, each=1))
    errors = [trial.error for trial in trials if trial.is_exact]
    assert max(errors) < 1
    assert len(errors) > 0.75 * len(trials)


def test_tape_is_steadied_as_well_as_by_its_pulses():
    for _, reference, x, by_pulses in scenes.tapes(AUDIO):
        sync = estimate_sync(reference, x)
        assert abs(sync.delay - 7068) < 2 * sync.error < 20
        assert "track=True" in sync.caveats[0]
        y = estimate_sync(reference, x, track=True).apply(x)
        assert scenes.coherence(reference, y) > scenes.coherence(reference, by_pulses) - 0.04


def test_a_kit_is_lined_up_by_first_arrival():
    top, *others = soundfile.read(AUDIO / "drums" / "snare.flac")[0].T
    syncs = [estimate_sync(top, x, drift=False, first_arrival=True) for x in others]
    assert_allclose([syncs[k].delay for k in (1, 2, 3, 5, 6)], [105, 119, 38, 338, 335], atol=7)
    assert [sync.inverted for sync in syncs] == [True] + [False] * 6


def test_no_recording_matches_another():
    for first, second in combinations(scenes.recordings(AUDIO).values(), 2):
        with pytest.raises(NoMatchError):
            estimate_sync(first[: 3 * scenes.RATE], second[: 3 * scenes.RATE])
