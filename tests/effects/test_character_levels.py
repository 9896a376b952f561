"""The effects with character sound alike at every sample rate, and in mono as in stereo."""

import numpy as np
import pytest
from scipy.signal import correlate, welch

import fdfaudio as fdf
from support.signals import RATE, db, noise, played


def audible_db(y, rate):
    hz, density = welch(y, rate, nperseg=rate // 50)
    return db(density[hz < 16_000].sum()) / 2


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (fdf.Tape, {}),
        (fdf.Tape, {"loss": 0}),
        *[(fdf.BBD, {"time_ms": ms}) for ms in (300, 50, 25, 3)],
    ],
)
def test_the_hiss_is_as_loud_at_every_rate(kind, settings):
    def hiss_db(rate):
        effect = kind(rate, mix=1, hiss=0.5, **settings)
        return audible_db(effect.process(np.zeros(3 * rate, "f4"))[rate:], rate)

    assert np.ptp([hiss_db(rate) for rate in (44_100, 48_000, 96_000, 192_000)]) < 0.7


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    ("kind", "settings", "loudness"),
    [
        (fdf.Reverb, {}, 1),
        (fdf.Reverb, {"width": 0.4}, 1),
        (fdf.Rotary, {}, 1),
        (fdf.Rotary, {"fast": True, "spread": 1}, 1),
        (fdf.MultiTap, {}, 1),
        (fdf.MultiTap, {"pan": -1}, 1),
        (fdf.Tape, {"spread": 1, "head_1": 1}, 1),
        (fdf.Tape, {"hiss": 1}, 0),
    ],
)
def test_a_channel_on_its_own_is_as_loud_as_a_side_of_stereo(kind, settings, loudness, channels):
    x = loudness * noise(6 * RATE).astype(np.float32) / 4
    alone = kind(RATE, channels, mix=1, **settings).process(np.tile(x[:, None], channels))[:, -1]
    stereo = kind(RATE, 2, mix=1, **settings).process(x)
    assert db(alone.std() / stereo.std()) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize(
    ("rate", "settings"),
    [
        (44_100, {"time_ms": 125}),
        (44_100, {"time_ms": 20.3, "inertia_ms": 2000, "wow": 1}),
        (22_050, {"time_note": "1/8t", "bpm": 97, "head_2": 1}),
        (96_000, {"time_ms": 333.33}),
        pytest.param(44_100, {"time_ms": 125, "filter": "linear"}, marks=pytest.mark.slow),
    ],
)
def test_a_frozen_tape_repeats_its_loop_sample_for_sample(rate, settings):
    tape = fdf.Tape(rate, mix=1, loss=0, **settings)
    y = played(tape, noise(12 * rate).astype("f4"), {rate: {"freeze": True}})[3 * rate :]
    loop = int(rate * settings.get("time_ms", 20_000 / 97) / 1000)
    loop += np.dot(y[:loop], y[loop + 1 :][:loop]) > np.dot(y[:loop], y[loop:][:loop])
    far = (len(y) // loop - 1) * loop
    np.testing.assert_allclose(y[far : far + loop], y[:loop], atol=1e-4)
    assert np.diff(y).std() > 0.1  # it has its highs


def test_a_frozen_tape_keeps_its_loop_however_far_it_is_sped_up():
    x = np.sin(np.arange(5 * RATE, dtype="f4") / 50) / 4
    changes = {2 * RATE: {"freeze": True}, 3 * RATE: {"time_ms": 100}}
    y = played(fdf.Tape(RATE, time_ms=1000, feedback=0, mix=1), x, changes)
    assert db(y[-RATE:].std() / y[2 * RATE : 3 * RATE].std()) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("rate", [22_050, 44_100, 96_000])
def test_a_frozen_reverb_does_not_wear(rate):
    reverb = fdf.Reverb(rate, 2, mix=1, size=0.137, depth_ms=2.3)
    y = played(reverb, noise(20 * rate, 2).astype("f4"), {rate: {"freeze": True}})
    highs = np.diff(y[2 * rate - 1 :].astype(float), axis=0)
    assert np.ptp(db(highs.reshape(3, -1).std(axis=1))) < 0.1


@pytest.mark.parametrize("rate", [44_100, 96_000])
@pytest.mark.parametrize("preset", ["worn-cassette", "chorale", "tremolo-cabinet"])
def test_a_preset_that_is_all_wet_and_has_no_echo_is_in_time(preset, rate):
    x = noise(4 * rate).astype(np.float32) / 4
    y = fdf.load_preset(preset, rate).process(x)
    pieces = zip(y.reshape(100, -1), x.reshape(100, -1), strict=True)
    lags = [abs(correlate(late, early)).argmax() + 1 - len(early) for late, early in pieces]
    assert 0 <= np.median(lags) / rate < (0.0005 if preset == "worn-cassette" else 0.001)
