"""The bucket brigade, the taps, the reverse and the rotary, each against its physics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdfaudio as fdf
from support.character_measures import pitch_hz
from support.signals import RATE, db, impulse, largest_step, noise, played, sine, spectrum


def tone(hz, seconds=1.0):
    return sine(hz, int(seconds * RATE)).astype(np.float32) / 4


def click(frames):
    return impulse(frames).astype(np.float32)


def bbd(channels=1, **settings):
    return fdf.BBD(RATE, channels, **{"feedback": 0, "mix": 1, "hiss": 0, "drive_db": 0} | settings)


@pytest.mark.parametrize(("stages", "time_ms"), [(4096, 300), (4096, 150), (1024, 100)])
def test_a_brigade_samples_at_its_clock_and_its_bandwidth_follows(stages, time_ms):
    clock = stages / 2 / (time_ms / 1000)

    def heard(hz, **settings):
        return bbd(stages=stages, time_ms=time_ms, **settings).process(tone(hz))[RATE // 2 :]

    hz, level = spectrum(heard(0.65 * clock, tone=1))
    assert hz[level.argmax()] == pytest.approx(0.35 * clock, rel=0.01)  # its alias
    gains = [db(heard(share * clock, tone=0.5).std() * 4 * 2**0.5) for share in (0.1, 0.25)]
    assert gains == pytest.approx([0, -6], abs=0.3)


@pytest.mark.parametrize("time_ms", [3, 20, 300])
def test_a_brigade_is_on_time_but_for_its_filters(time_ms):
    late_ms = bbd(time_ms=time_ms, compander=0).process(click(RATE // 2)).argmax() / 48 - time_ms
    assert 0 <= late_ms < 0.5


def test_a_change_of_clock_bends_what_the_buckets_hold():
    y = played(bbd(time_ms=600, stages=8192), tone(500, 2), {RATE: {"time_ms": 400}})
    assert np.median(pitch_hz(y)[RATE + 6000 : RATE + 16_000]) == pytest.approx(750, rel=2e-3)
    assert np.median(pitch_hz(y)[-18_000:]) == pytest.approx(500, rel=2e-3)


def test_the_compander_quietens_the_hiss_and_gives_the_signal_back():
    hiss = [bbd(hiss=0.5, compander=c).process(np.zeros(RATE, "f4")).std() for c in (0, 1)]
    assert db(hiss[1] / hiss[0]) == pytest.approx(-20, abs=1)
    for x in (tone(300), tone(300) / 100):
        assert bbd().process(x)[RATE // 2 :].std() == pytest.approx(x.std(), rel=0.01)


def test_a_swept_chip_bends_the_pitch_and_an_ensemble_is_three_voices_in_stereo():
    sweep = {"time_ms": 5, "stages": 512, "depth_ms": 4, "rate_hz": 0.5, "compander": 0}
    swing = np.ptp(
        pitch_hz(bbd(**sweep).process(tone(1000, 4)))[RATE : 3 * RATE].reshape(-1, 480).mean(1)
    )
    assert swing == pytest.approx(2 * 1000 * np.pi * 0.5 * 0.004, rel=0.1)
    y = bbd(2, ensemble=1, **sweep | {"rate_hz": 0}).process(click(1000))
    for side, times_ms in zip(y.T, ([5, 8], [6, 9]), strict=True):
        sums = [side[48 * ms - 12 :][:48].sum() * 3**0.5 for ms in times_ms]
        assert sorted(sums) == pytest.approx([1, 2], abs=0.15)


def test_each_tap_has_its_time_level_and_place():
    times, levels, pans = 10.0 * np.arange(1, 9), np.linspace(0.1, 0.8, 8), np.linspace(-1, 1, 8)
    taps = fdf.MultiTap(RATE, 2, time_ms=times, level=levels, pan=pans, feedback=0, mix=1)
    expected = np.zeros((4000, 2))
    expected[480::480] = (levels * np.sqrt([1 - pans, 1 + pans])).T
    assert_allclose(taps.process(click(4000)), expected, atol=1e-5)


def one_tap(**settings):
    alone = {"level": [0, 0, 1, 0, 0, 0, 0, 0], "pan": 0, "feedback": 0, "mix": 1}
    return fdf.MultiTap(RATE, 2, **alone | settings)


@pytest.mark.parametrize("filter", ["hinf16", pytest.param("transparent", marks=pytest.mark.slow)])
def test_a_tap_may_lie_between_samples_and_follow_a_note(filter):
    x, taps = tone(5000), one_tap(time_3_note="1/16t", bpm=131, filter=filter)
    assert_allclose(taps.process(x)[9000:, 0], fdf.delay(x, RATE * 10 / 131)[9000:], atol=1e-3)


@pytest.mark.parametrize("cut", ["low_cut_3_hz", "high_cut_3_hz"])
def test_a_tap_has_its_own_filters(cut):
    y = one_tap(**{cut: 500}).process(click(RATE))[:, 0]
    assert db(abs(np.fft.rfft(y))[500]) == pytest.approx(-3, abs=0.4)


def test_any_tap_may_feed_back_though_it_is_not_heard():
    send = [0, 1, 0, 0, 0, 0, 0, 0]
    y = one_tap(time_2_ms=7, time_3_ms=10, send=send, feedback=0.5).process(click(1400))[:, 0]
    assert_allclose(y[480::336], [1, 0.5, 0.25], atol=1e-5)


def test_diffusion_spreads_a_repeat_and_keeps_its_energy():
    y = one_tap(diffusion=1).process(click(RATE))[:, 0]
    assert abs(y).max() < 0.2
    assert (y**2).sum() == pytest.approx(1, rel=1e-3)


def test_each_slice_is_played_backwards():
    x = noise(5 * 4800).astype(np.float32)
    y = fdf.Reverse(RATE, time_ms=100, fade_ms=5, mix=1).process(x)
    for join in (4800, 9600, 14_400):
        # The phase that keeps the tempo may be rounded to the next frame.
        errors = [
            abs(y[j + 250 : j + 4790] - x[j - 251 : j - 4791 : -1]).max() for j in (join, join + 1)
        ]
        assert min(errors) == 0


@pytest.mark.parametrize("fade_ms", [5, 40, 500])
def test_the_joins_do_not_click_though_the_time_jumps(fade_ms):
    x = tone(61, 4) * np.minimum(np.arange(4 * RATE, dtype="f4") / 4800, 1)
    jumps = {9000 * n: {"time_ms": ms} for n, ms in enumerate([333, 20, 4000, 75, 900, 41] * 3, 1)}
    y = played(fdf.Reverse(RATE, 2, fade_ms=fade_ms, mix=1, spread=0.7), x, jumps)
    assert largest_step(y) < 2.7 * largest_step(x)


def rotor_pitch(hz, seconds, changes={}, **settings):  # noqa: B006
    """The error of pitch at the left microphone, as a share of it, a thousand times a second."""
    rotary = fdf.Rotary(RATE, 2, reflections=0, tremolo=0, **settings)
    y = played(rotary, tone(hz, seconds + 1), changes)[:, 0]
    return (
        pitch_hz(y * np.hanning(len(y)) ** 0.1)[: seconds * RATE].reshape(-1, 48).mean(1) / hz - 1
    )


@pytest.mark.parametrize(("fast", "horn_hz"), [(False, 0.8), (True, 6.7)])
@pytest.mark.parametrize(
    ("balance", "hz", "radius_m", "pace"), [(1, 3000, 0.17, 1), (-1, 400, 0.1, 0.85)]
)
def test_a_rotor_swings_the_pitch_by_its_speed_over_that_of_sound(
    fast, horn_hz, balance, hz, radius_m, pace
):
    errors = rotor_pitch(hz, 5, fast=fast, balance=balance)[1000:]
    assert np.ptp(errors) / 2 == pytest.approx(
        2 * np.pi * horn_hz * pace * radius_m / 343, rel=0.02
    )
    assert abs(np.fft.rfft(errors, 100_000)).argmax() / 100 == pytest.approx(
        horn_hz * pace, rel=0.03
    )


@pytest.mark.parametrize(("balance", "hz", "run_up_s"), [(1, 3000, 1), (-1, 400, 5)])
def test_each_rotor_has_its_own_run_up(balance, hz, run_up_s):
    errors = abs(rotor_pitch(hz, 13, {RATE: {"fast": True}}, balance=balance)[1000:])
    arrived = np.argmax(errors > (0.8 + 0.95 * 5.9) / 6.7 * errors.max()) / 1000
    assert arrived == pytest.approx(run_up_s, rel=0.12)


def test_the_microphones_hear_the_horn_in_turn_until_it_brakes():
    rotary = fdf.Rotary(RATE, 2, fast=True, spread=1, reflections=0, balance=1)
    y = played(rotary, tone(3000, 6), {RATE: {"brake": True}})
    levels = y.reshape(-1, 240, 2).std(axis=1)
    assert np.corrcoef(levels[10:200].T)[0, 1] < -0.9
    assert np.ptp(db(levels[-100:]), axis=0).max() < 0.01
