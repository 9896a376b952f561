"""The tape echo, against the physics of a tape."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

import fdfaudio as fdf
from support.character_measures import FLAWLESS, pitch_hz, tape_aliases_db, wavering
from support.signals import RATE, db, impulse, noise, played, sine


def tape(channels=1, **settings):
    return fdf.Tape(RATE, channels, **FLAWLESS | {"feedback": 0, "mix": 1} | settings)


def tone(hz, seconds):
    return sine(hz, int(seconds * RATE)).astype(np.float32) / 4


@pytest.mark.parametrize(("before", "after"), [(300, 200), (200, 500)])
def test_a_step_of_speed_bends_the_pitch_for_exactly_the_new_time(before, after):
    y = played(tape(time_ms=before), tone(1000, 2), {RATE: {"time_ms": after}})
    ratio = pitch_hz(y)[RATE // 2 : -RATE // 4] / 1000
    bent = np.flatnonzero(abs(ratio - before / after) < abs(ratio - 1))
    assert (bent[0] - RATE // 2, len(bent)) == pytest.approx((0, 48 * after), abs=12)
    assert np.median(ratio[bent]) == pytest.approx(before / after, rel=1e-4)
    assert np.median(ratio[-9000:]) == pytest.approx(1, rel=1e-4)


def test_stepping_back_restores_what_was_recorded():
    x = np.pad(tone(1000, 0.2) * np.hanning(9600).astype(np.float32), (0, 4 * RATE))
    steps = {RATE: {"time_ms": 125}, RATE + 4 * 6000: {"time_ms": 250}}
    y = played(tape(time_ms=250, feedback=1), x, steps)
    assert abs(np.fft.rfft(y[RATE : RATE + 24_000], RATE)).argmax() == pytest.approx(2000, abs=8)
    untouched = tape(time_ms=250, feedback=1).process(x)
    assert_allclose(y[2 * RATE : 3 * RATE], untouched[2 * RATE + 24_000 :][:RATE], atol=0.01)


def test_the_motor_takes_its_inertia_to_go_most_of_the_way():
    y = played(tape(time_ms=4000, inertia_ms=100), tone(1000, 6), {5 * RATE: {"time_ms": 2000}})
    assert pitch_hz(y)[5 * RATE + 4800] == pytest.approx(1000 * (2 - 1 / np.e), rel=2e-3)


def test_the_heads_lie_at_quarters_and_spread_to_the_sides():
    y = tape(2, time_ms=100, head=(0.1, 0.2, 0.3, 0.4), spread=1).process(
        impulse(5000).astype("f4")
    )
    expected = np.array([[0.1, 0], [0, 0.2], [0.3, 0], [0, 0.4]]) * 2**0.5
    assert_allclose(y[1200::1200], expected, atol=2e-3)


def test_it_wavers_as_the_measured_machine_and_not_at_multiples_of_one_over_the_time():
    errors = wavering(30, time_ms=160)
    assert 0.0014 < errors.std() < 0.0018
    hz, power = welch(errors, 1000, nperseg=4000)
    for peak in (2.75, 8, 27):
        assert power[hz == peak] > 3 * power[hz == 16]
    for null in (6.25, 12.5, 18.75, 25):
        assert power[hz == null] < power[abs(hz - null) == 2].min() / 15


@pytest.mark.parametrize("amplitude", [0.25, 1])
def test_its_saturation_is_heard_and_does_not_alias(amplitude):
    aliases, third = tape_aliases_db(amplitude)
    assert aliases < -100 < -80 < third


@pytest.mark.parametrize("drive_db", [0, 6, 18])
def test_feedback_past_one_runs_away_and_stays_bounded(drive_db):
    echo = fdf.Tape(RATE, time_ms=50, feedback=1.5, mix=1, drive_db=drive_db)
    y = echo.process(np.pad(noise(2400).astype("f4") / 100, (0, 4 * RATE)))[-RATE:]
    assert 0.05 < y.std() < abs(y).max() < 4
    assert abs(y.mean()) < 0.01


def test_loss_and_hiss_are_off_at_zero():
    assert not tape().process(np.zeros(RATE, "f4")).any()
    assert -50 < db(tape(hiss=1).process(np.zeros(RATE, "f4"))[20_000:].std()) < -40
    clean, worn = (tape(loss=loss).process(tone(10_000, 1))[20_000:].std() for loss in (0, 0.5))
    assert db(clean * 4 * 2**0.5) == pytest.approx(0, abs=0.05)
    assert db(worn / clean) < -10


def test_a_freeze_holds_the_loop_and_ignores_the_input():
    x = np.concatenate([tone(440, 1), noise(20 * RATE).astype("f4")])
    y = played(fdf.Tape(RATE, time_ms=211.11, mix=1), x, {RATE - 2000: {"freeze": True}})
    assert np.ptp(db(y[RATE:].reshape(4, -1).std(axis=1))) < 0.1


@pytest.mark.parametrize("kind", [fdf.Tape, fdf.MultiTap, fdf.Reverse])
def test_the_repeats_duck_under_the_input(kind):
    x = np.pad(tone(440, 2), (0, RATE))
    plain, ducked = (kind(RATE, 2, mix=1, feedback=0.6, duck=d).process(x) for d in (0, 1))
    assert ducked[RATE : 2 * RATE].std() < plain[RATE : 2 * RATE].std() / 20
    assert_allclose(ducked[-9000:], plain[-9000:], rtol=0.01, atol=1e-6)


def test_a_note_value_sets_the_time_and_the_tail():
    synced, free = tape(time_note="1/4d", bpm=90), tape(time_ms=1000)
    assert synced.tail_frames == free.tail_frames
    assert synced.process(impulse(RATE + 9).astype("f4")).argmax() == RATE


def test_the_direct_head_wavers_with_the_tape_and_has_no_delay_of_its_own():
    assert 0.0025 < wavering(20, head=0, direct=1, wow=0.9, flutter=0.7).std() < 0.004
    x = noise(4800).astype("f4")
    assert_allclose(tape(head=0, direct=1).process(x), x, atol=0.02)  # less what is below 5 Hz
