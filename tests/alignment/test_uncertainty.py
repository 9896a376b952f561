"""Takes that are related, but not plain copies: what is answered, and how sure it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from fdfaudio import estimate_sync
from fdfaudio.alignment import NoMatchError, SyncWarning
from support.alignment_scenes import RATE, Scene, noisy, tune, warped
from support.alignment_trials import reverberant, wow_and_flutter

pytestmark = pytest.mark.filterwarnings("error")

TUNE = tune(3)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_of_two_playings_the_delay_that_explains_both_is_taken(order):
    passage, gap = tune(7, seed=4), np.zeros(8 * RATE)
    first, second = [passage, passage + 2 * tune(7, seed=5)][::order]
    with pytest.warns(SyncWarning, match="repeats"):
        sync = estimate_sync(
            np.r_[passage, gap, passage], np.r_[np.zeros(2426), first, gap, second]
        )
    assert sync.delay == pytest.approx(2426, abs=0.01)


def test_time_code_is_left_out_and_named():
    flips = np.c_[np.ones(RATE // 22), np.random.default_rng(0).integers(2, size=RATE // 22)]
    code = signal.lfilter([0.5], [1, -0.5], np.repeat(np.cumsum(flips) % 2 - 0.5, 11))
    reference, x = (np.c_[TUNE[start:][: len(code)] / 20, code] for start in (4000, 0))
    with pytest.warns(SyncWarning, match="channel 2 of the .* holds time code"):
        assert estimate_sync(reference, x).delay == pytest.approx(4000, abs=0.01)
    assert estimate_sync(reference * [0, 1], x * [0, 1], 50).delay == pytest.approx(0, abs=0.01)


def test_a_quarter_turn_of_phase_has_no_polarity():
    with pytest.warns(SyncWarning) as heard:
        sync = estimate_sync(TUNE[:RATE], signal.hilbert(TUNE[:RATE]).imag)
    assert "polarity cannot be told" in str(heard[-1].message)
    assert (sync.inverted, sync.polarity_confidence < 0.5 < sync.confidence) == (False, True)
    assert abs(sync.delay) < 2 * sync.error < 10
    assert estimate_sync(TUNE[:RATE], -TUNE[:RATE]).polarity_confidence > 0.9


def test_flutter_is_told_with_its_error_and_followed_on_request():
    source = noisy(TUNE, 30)
    wander = wow_and_flutter(np.random.default_rng(0), 0.0015)
    x, frames = -warped(source, lambda n: 700 + wander(n)), np.arange(2000, len(TUNE) - 3000)
    with pytest.warns(SyncWarning, match="wavers .* track=True follows it .*known only to"):
        sync = estimate_sync(source, x)
    assert np.abs(sync.delay_at(frames) - 700 - wander(frames)).max() < 2 * sync.error < 100
    assert (sync.is_exact, sync.inverted) == (False, True)

    sync = estimate_sync(source, x, track=True)
    assert np.std(sync.delay_at(frames) - wander(frames)) < 0.1
    assert_allclose(sync.delay_at(frames), 700 + wander(frames), atol=0.5)
    assert (sync.is_exact, sync.inverted) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_errors_cover_the_truth_in_a_hall_with_no_direct_sound(seed):
    source = tune(8)
    x = Scene(40, 500, 30).take(reverberant(source, np.random.default_rng(seed), 2, -40))
    with pytest.warns(SyncWarning, match="polarity"), pytest.warns(SyncWarning, match="several"):
        sync = estimate_sync(source, x)
    assert abs(sync.drift_ppm - 40) < 3 * sync.drift_error_ppm < 1
    assert abs(sync.delay - 500) < 2 * sync.error


class TestFirstArrival:
    @staticmethod
    def drum(seed, starts):
        """Each microphone hears other modes of it, and all hear a push first."""
        random, time, sound = np.random.default_rng(seed), np.arange(8000), np.zeros(RATE)
        for start in starts:
            modes = np.sin(np.outer(time, random.uniform(0.02, 0.2, 8))).sum(axis=1)
            rattle = random.standard_normal(len(time)) * (time > 30)
            sound[start:][: len(time)] += (modes + rattle) * np.exp(-time / 1000)
        return noisy(sound, 60, seed)

    @pytest.mark.parametrize(("late", "sign"), [(338, 1), (-40, -1)])
    def test_microphones_on_a_drum(self, late, sign):
        starts = np.array([3000, 15_000, 31_000])
        with pytest.warns(SyncWarning, match="first arrival"):
            sync = estimate_sync(
                self.drum(0, starts), sign * self.drum(1, starts + late), first_arrival=True
            )
        assert (sync.delay, sync.inverted) == (pytest.approx(late, abs=2), sign < 0)

    def test_a_first_wave_that_hum_hides_gives_no_polarity(self):
        time = np.arange(RATE)
        push = 0.6 * np.sin(np.pi * (time - 200) / 60) * (abs(time - 230) < 30)
        ring = -10 * np.sin((time - 260) / 20) * np.exp(-abs(time - 260) / 1000) * (time > 260)
        with pytest.warns(SyncWarning, match="first arrival"), pytest.warns(match="polarity"):
            sync = estimate_sync(
                self.drum(0, [100]), push + ring - 0.5 * np.sin(time / 140), first_arrival=True
            )
        assert not sync.inverted
        assert abs(sync.delay - 100) < 2 * sync.error

    def test_hits_at_other_times_are_unrelated(self):
        first, second = self.drum(0, [3000, 15_000, 31_000]), self.drum(1, [3100, 15_900, 25_000])
        with pytest.raises(NoMatchError):
            estimate_sync(first, second, first_arrival=True)
