import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from fdfaudio import estimate_delay, estimate_sync
from fdfaudio.alignment import NoMatchError, SyncWarning
from support.alignment_scenes import RATE, Scene, noisy, residue_db, tune, warped

pytestmark = pytest.mark.filterwarnings("error")

TUNE = tune(8)
FRAMES = np.arange(len(TUNE))
INSIDE = slice(5000, -5000)


@pytest.mark.parametrize("scene", [Scene(2, 77), Scene(-145, -4000), Scene(2000, 4000)], ids=str)
def test_drift_delay_and_polarity_are_found_and_undone(scene):
    x = -scene.take(TUNE)
    sync = estimate_sync(TUNE, x)
    assert sync.drift_ppm == pytest.approx(scene.ppm, abs=0.01)
    assert sync.delay == pytest.approx(scene.delay_at(0), abs=0.002)
    assert_allclose(sync.delay_at(FRAMES), scene.delay_at(FRAMES), atol=0.002)
    assert sync.inverted
    assert residue_db(TUNE[INSIDE], sync.apply(x)[INSIDE]) < -70


def test_where_no_drift_can_be_told_none_is_applied():
    x = Scene(late=-321, snr_db=10).take(TUNE)
    sync = estimate_sync(TUNE, x, track=True)
    assert (sync.drift_ppm, sync.jumps, sync.is_straight) == (0, [], True)
    assert 0 < sync.drift_error_ppm < 0.1
    assert sync.delay == pytest.approx(estimate_delay(TUNE, x).delay, abs=1e-3)


def test_whole_samples_are_copied_in_the_shape_and_precision_that_came_in():
    x = np.pad(np.c_[TUNE, TUNE / 2], ((9, 0), (0, 0))).astype(np.float32)[:60_000]
    sync = estimate_sync(TUNE[:50_000], x)
    assert_array_equal(sync.apply(x), x[9:50_009], strict=True)
    assert_array_equal(sync.apply(x, frames=70_000), np.pad(x[9:], ((0, 10_009), (0, 0))))


def test_the_stated_error_of_the_drift_is_its_real_one():
    source, scene = TUNE[: 2 * RATE], Scene(40, snr_db=5)
    syncs = [estimate_sync(source, scene.take(source, seed)) for seed in range(8)]
    deviations = [(sync.drift_ppm - 40) / sync.drift_error_ppm for sync in syncs]
    assert 0.3 < np.sqrt(np.mean(np.square(deviations))) < 2


def test_a_room_with_no_strongest_path_gives_its_drift_and_a_warning():
    room = np.random.default_rng(0).standard_normal(6000) * np.exp(-np.arange(6000) / 1500)
    room[[0, 200]] = 6
    x = Scene(-30, snr_db=20).take(signal.oaconvolve(TUNE, room))
    with pytest.warns(SyncWarning, match="several paths"):
        sync = estimate_sync(TUNE, x)
    assert sync.drift_ppm == pytest.approx(-30, abs=0.1)
    assert min(abs(sync.delay), abs(sync.delay - 200)) < 1


@pytest.mark.parametrize(
    "stretch", [1.003, 24 / 25, pytest.param(25 / 23.976, marks=pytest.mark.slow)]
)
def test_a_take_at_another_speed_is_found_and_corrected(stretch):
    source, scene = TUNE[: 3 * RATE], Scene(1e6 * (stretch - 1), 700)
    sync = estimate_sync(source, x := scene.take(source))
    assert sync.drift_ppm == pytest.approx(scene.ppm, abs=0.01)
    assert residue_db(source[INSIDE], sync.apply(x)[INSIDE]) < -70


def test_drift_that_was_ruled_out_is_not_applied_but_is_warned_of():
    with pytest.warns(SyncWarning, match="meant to share a clock, but the delay changes"):
        assert estimate_sync(TUNE, Scene(10).take(TUNE), drift=False).drift_ppm == 0


def test_a_clap_gives_the_delay_and_says_that_it_cannot_give_the_drift():
    clap = np.zeros(10 * RATE)
    clap[RATE : RATE + 2000] = noisy(TUNE[RATE : RATE + 2000], -20) * np.geomspace(1, 0.01, 2000)
    with pytest.warns(SyncWarning, match="too brief"):
        sync = estimate_sync(noisy(clap, 10, 1), Scene(late=500, snr_db=10).take(clap, 2))
    assert (sync.delay, sync.drift_ppm) == (pytest.approx(500, abs=0.05), 0)


@pytest.mark.parametrize(
    ("frames", "scene"), [(112_580, Scene(0, -23_048)), (100_454, Scene(0, -26_499, 5))], ids=str
)
def test_a_sweep_is_not_taken_for_a_drift(frames, scene):
    sweep = signal.chirp(np.arange(frames), 0.001, frames, 0.4, "log")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the shared sound is too brief or too narrow")
        sync = estimate_sync(noisy(sweep, scene.snr_db, 1), scene.take(sweep, 2))
    assert (sync.delay, sync.drift_ppm) == (pytest.approx(scene.late, abs=0.01), 0)


class TestTracking:
    @pytest.mark.parametrize("lost", [512, -3000])
    def test_samples_that_were_lost_or_added(self, lost):
        x, half = Scene(50).take(TUNE), len(TUNE) // 2
        x = np.r_[x[:half], np.zeros(max(0, -lost)), x[half + max(0, lost) :]]
        sync = estimate_sync(TUNE, x, track=True)
        ((frame, samples),) = sync.jumps
        assert frame == pytest.approx(half + max(0, lost) / 2, abs=100)
        assert (samples, sync.drift_ppm) == pytest.approx((-lost, 50), abs=0.05)
        y = sync.apply(x)
        for side in (slice(5000, half - 200), slice(half + 700, -5000)):
            assert residue_db(TUNE[side], y[side]) < -70
        assert y[half + 100 : half + 400].any() == (lost < 0)

        with pytest.warns(
            SyncWarning, match=rf"no straight line .* jumps by {-lost:+}".replace("+", r"\+")
        ):
            assert estimate_sync(TUNE, x).drift_ppm == pytest.approx(50, abs=0.05)

    @pytest.mark.slow
    def test_a_microphone_that_sways(self):
        def sway(frames):
            return 100 + 20 * np.sin(2 * np.pi * frames / (4 * RATE))

        sync = estimate_sync(TUNE, warped(TUNE, sway), track=True)
        assert_allclose(sync.delay_at(FRAMES[INSIDE]), sway(FRAMES[INSIDE]), atol=0.1)
        assert (sync.is_straight, sync.jumps) == (False, [])

    def test_a_recorder_that_was_paused(self):
        source = tune(16, seed=1)
        x = np.delete(Scene(-20).take(source), slice(6 * RATE, 10 * RATE))
        y = estimate_sync(source, x, track=True).apply(x)
        for side in (slice(5000, 6 * RATE - 500), slice(10 * RATE + 500, -5000)):
            assert residue_db(source[side], y[side]) < -70
        assert not y[6 * RATE + 500 : 10 * RATE - 500].any()


class TestRepeats:
    LOOP = np.tile(TUNE[: RATE + 123], 10)

    def test_whole_takes_of_a_loop_overlap_as_far_as_they_can(self):
        scene = Scene(60, 700)
        with pytest.warns(SyncWarning, match="repeats"):
            sync = estimate_sync(self.LOOP, scene.take(self.LOOP))
        assert sync.delay == pytest.approx(scene.delay_at(0), abs=0.01)

    def test_one_bar_of_a_loop_is_refused_until_the_delay_is_limited(self):
        reference, bar = noisy(self.LOOP, 40), self.LOOP[10_000:50_000]
        with pytest.raises(NoMatchError, match="repeats"):
            estimate_sync(reference, bar)
        assert estimate_sync(reference, bar, 20_000).delay == pytest.approx(-10_000, abs=0.01)


def test_takes_that_share_only_their_ends():
    source = tune(20, seed=2)
    sync = estimate_sync(source[: 12 * RATE], Scene(90, -9 * RATE).take(source))
    assert sync.delay_at(10 * RATE) == pytest.approx(
        Scene(90, -9 * RATE).delay_at(10 * RATE), abs=0.01
    )


def test_another_tune_on_the_same_notes_is_unrelated():
    with pytest.raises(NoMatchError, match="unrelated"):
        estimate_sync(TUNE, tune(8, seed=3))


@pytest.mark.parametrize(("hertz", "harmonics", "level"), [(60, 150, 0.01), (50, 200, 0.05)])
def test_the_buzz_of_the_mains_makes_no_match_and_hides_none(hertz, harmonics, level):
    phase = 2 * np.pi * hertz * FRAMES / RATE
    buzz = level * sum(np.sin(k * phase + k * k) / k for k in range(1, harmonics))
    reference, later, scene = noisy(TUNE + buzz, 30, 1), np.roll(buzz, 333), Scene(40, 5000, 30)
    with pytest.raises(NoMatchError, match="unrelated"):
        estimate_sync(reference, noisy(tune(8, seed=3) + later, 30, 2))
    sync = estimate_sync(reference, scene.take(TUNE + later, 2))
    assert_allclose(sync.delay_at(FRAMES), scene.delay_at(FRAMES), atol=0.1)
