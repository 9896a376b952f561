"""The pitch shifter."""

import numpy as np
import pytest
import soundfile

import fdfaudio as fdf
from support import invoke
from support.effect_measures import pitch_and_ripple, shifted_tone
from support.signals import RATE, db, impulse, noise, played, sine, spectrum


@pytest.mark.parametrize("semitones", [-24, -12, -5, -0.1, 0, 0.1, 1, 7, 12, 19, 24])
@pytest.mark.parametrize("hz", [41.2, 110, 440, 1234.5, 4186])
def test_a_tone_is_in_tune_and_steady(hz, semitones):
    cents, ripple = shifted_tone(hz, semitones)
    assert abs(cents) < 0.2
    assert ripple < (1 if hz > 4000 else 0.1)


@pytest.mark.parametrize("semitones", [-12, 7])
def test_splices_keep_to_the_period_of_a_rich_tone_and_its_place_in_the_image(semitones):
    x = sum(sine(196 * k, RATE) / 10 for k in (2, 3, 4, 7, 11))  # with no fundamental
    y = fdf.PitchShift(RATE, 3, semitones=semitones).process(np.outer(x, [0, 1, -0.5]))
    np.testing.assert_allclose(y[:, 2], -0.5 * y[:, 1])
    hz, level = spectrum(y[10_000:, 1])
    partial = hz / (196 * 2 ** (semitones / 12))
    assert level[abs(partial - partial.round()) > 0.1].max() < -50


def test_each_trip_round_the_loop_is_shifted_again():
    x = np.concatenate([sine(400, 12_000) * np.hanning(12_000), np.zeros(60_000)])
    y = fdf.PitchShift(RATE, semitones=3, cents=50, time_ms=400, feedback=0.5).process(x)
    for trip in (1, 2, 3):
        repeat = y[trip * 20_400 - 2400 :][:16_800]
        hz, level = spectrum(repeat)
        assert hz[level.argmax()] == pytest.approx(400 * 2 ** (3.5 * trip / 12), rel=1e-3)
        assert abs(repeat).max() == pytest.approx(0.5 ** (trip - 1), rel=0.05)


@pytest.mark.parametrize("semitones", [-24, -1, 1, 24])
@pytest.mark.parametrize("window_ms", [5, 200])
def test_it_is_never_later_than_a_window_and_a_quarter(semitones, window_ms):
    shift = fdf.PitchShift(RATE, filter="linear", semitones=semitones, window_ms=window_ms)
    ramp = np.arange(5.0 * RATE)
    late = ramp - shift.process(ramp)
    assert 1 <= late[RATE:].min() < late.max() <= 1.25 * window_ms * 48 + 2 < shift.tail_frames


def test_a_dive_through_every_interval_keeps_its_level():
    dive = {256 * n: {"semitones": 24 - 48 * n / 375} for n in range(376)}
    y = played(fdf.PitchShift(RATE), sine(880, 120_000), dive)
    assert pitch_and_ripple(y[-16_000:])[0] == pytest.approx(220, abs=0.1)
    assert np.ptp(db(abs(y[4800:]).reshape(-1, 480).max(axis=1))) < 0.5


def test_silence_stays_silent_and_a_tail_ends():
    shift = fdf.PitchShift(RATE, semitones=-3, feedback=0.5)
    y = shift.process(impulse(3 * shift.tail_frames, 5000))
    assert not y[:5000].any()
    assert abs(y[5000 + shift.tail_frames :]).max() < 2**-16 < abs(y).max()


def test_on_a_file(tmp_path):
    soundfile.write(tmp_path / "in.wav", sine(440, RATE) / 2, RATE)
    paths = tmp_path / "in.wav", tmp_path / "out.wav"
    assert invoke("pitchshift", *paths, "--semitones", "-1oct", "--tail", "cut").exit_code == 0
    assert pitch_and_ripple(soundfile.read(paths[1])[0])[0] == pytest.approx(220, abs=0.05)


@pytest.mark.parametrize(
    ("semitones", "hz", "anti_alias"),
    [(12, 15_000, "auto"), (24, 6100, "auto"), (7, 18_000, "auto"), (5, 19_000, "on")],
)
def test_what_would_fold_back_is_removed_first_and_the_rest_is_kept(semitones, hz, anti_alias):
    def level(hz, anti_alias):
        shift = fdf.PitchShift(RATE, semitones=semitones, anti_alias=anti_alias)
        return db(shift.process(sine(hz, RATE))[RATE // 2 :].std() * 2**0.5)

    assert level(hz, "off") > -3
    assert level(hz, anti_alias) < -90
    assert abs(level(20_000 / 2 ** (semitones / 12), anti_alias)) < 0.3


@pytest.mark.parametrize("semitones", [0.25, *range(1, 26)])
@pytest.mark.parametrize("feedback", [0, 0.9])
def test_nothing_folds_back_at_any_interval(semitones, feedback):
    whole, lowest = min(int(semitones), 24), RATE / 2 / 2 ** (semitones / 12)
    x = (sine(lowest + 20, 24_000) + sine((lowest + RATE / 2) / 2, 24_000)) * np.hanning(24_000)
    interval = {"semitones": whole, "cents": 100 * (semitones - whole)}
    assert db(abs(fdf.PitchShift(RATE, feedback=feedback, **interval).process(x)).max()) < -80


@pytest.mark.parametrize("semitones", [-24, -12, -1, 3, 7, 12])
@pytest.mark.parametrize("time_ms", [0, 10.5])
def test_a_hit_in_the_first_millisecond_is_played_once(semitones, time_ms):
    hit = sine(1500, 480) * np.exp(-np.arange(480) / 48)
    for place in (0, 1, 20, 47):
        x = np.pad(hit, (place, 9600))
        y = fdf.PitchShift(RATE, semitones=semitones, time_ms=time_ms).process(x)
        assert len(hits_in(y)) == 1
        assert (y**2).sum() * 2 ** (semitones / 12) == pytest.approx((x**2).sum(), rel=0.1)


def hits_in(y):
    """The frames at which the level passes a quarter of its peak, after 15 ms below that."""
    loud = np.flatnonzero(abs(y) > abs(y).max() / 4)
    return loud[np.diff(loud, prepend=-RATE) > 0.015 * RATE]


@pytest.mark.parametrize("semitones", [-12, -5, 3, 7, 12, 24])
@pytest.mark.parametrize("decay_ms", [1, 4, 12])
def test_each_hit_is_played_once_and_on_time(semitones, decay_ms):
    places, n = 2000 + 6211 * np.arange(32), np.arange(6000)
    x = np.zeros(places[-1] + 9000)
    for place in places:
        x[place : place + len(n)] = sine(1500, len(n)) * np.exp(-n / (48 * decay_ms))
    found = hits_in(fdf.PitchShift(RATE, semitones=semitones).process(x))
    assert len(found) == 32
    assert 0 < (found - places).min() <= (found - places).max() < 0.005 * RATE
    late = hits_in(fdf.PitchShift(RATE, semitones=semitones, attacks=False).process(x))
    assert len(late) != 32 or (late - places).max() > 0.005 * RATE


def test_the_detune_preset_is_wide():
    left, right = fdf.load_preset("detune", RATE, 2).process(noise(RATE)).T
    assert np.corrcoef(left, right)[0, 1] < 0.7
