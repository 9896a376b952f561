"""Each effect does what its name and its parameters say."""

import numpy as np
import pytest

import fdfaudio as fdf
from support.signals import RATE, db, impulse, in_blocks, noise, played, sine, spectrum

LINEAR = fdf.ClosedForm(0)


def rounded(t):
    return (1 - np.cos(np.pi * t)) / 2


def delay_ms(effect, frames=RATE):
    """Linear interpolation delays a ramp exactly, so the output tells the delay."""
    ramp = np.arange(-5000, frames)[:, None] * np.ones(effect.channels) / RATE
    return (ramp - effect.process(ramp)) * 1000


@pytest.mark.parametrize(
    ("shape", "curve"),
    [
        ("triangle", lambda t: t),
        ("parabola", lambda t: t**2),
        ("sine", rounded),
        ("square", lambda t: rounded(rounded(rounded(t)))),
    ],
)
def test_a_sweep_has_its_shape_rate_depth_and_spread(shape, curve):
    settings = {"time_ms": 2, "depth_ms": 3, "rate_hz": 2.5, "spread": 0.5}
    measured = delay_ms(fdf.Vibrato(RATE, 2, filter=LINEAR, shape=shape, **settings))
    turns = 2.5 * np.arange(len(measured))[:, None] / RATE + [0, 0.25]
    expected = 2 + 3 * curve(1 - abs(1 - 2 * (turns % 1)))
    np.testing.assert_allclose(measured[5000:], expected[5000:], atol=1e-4)


def test_chorus_voices_are_spaced_evenly_round_the_sweep():
    x, n = noise(5000), np.arange(5000)
    sweep = {"time_ms": 10, "depth_ms": 5, "rate_hz": 3}
    y = fdf.Chorus(RATE, filter="closed-form", voices=3, mix=0.6, **sweep).process(x)
    sweeps = (np.sin(np.pi * (3 * n / RATE + voice / 3)) ** 2 for voice in range(3))
    wet = np.mean([fdf.delay(x, 480 + 240 * sweep, "closed-form") for sweep in sweeps], axis=0)
    np.testing.assert_allclose(y, 0.4 * x + 0.6 * wet, atol=1e-3)


def test_an_inverted_flanger_cancels_as_it_passes_through_zero():
    settings = {"through_zero": True, "invert": True, "feedback": 0, "depth_ms": 4, "rate_hz": 0.25}
    y = fdf.Flanger(RATE, **settings).process(noise(2 * RATE))
    assert y[RATE - 5 : RATE + 5].std() < 0.01 < 0.15 < min(y[:40_000].std(), y[56_000:].std())


@pytest.mark.parametrize(("note", "frames"), [("1/8d", 22_500), ("1/4", 30_000), ("1/8t", 10_000)])
def test_tempo_sync(note, frames):
    echo = fdf.Echo(RATE, note=note, bpm=96, mix=1)
    assert echo.process(impulse(32_000))[frames] == pytest.approx(1, abs=1e-9)
    echo.time_ms = 100
    assert echo.note == "off"


def test_the_longest_settings_are_not_cut_short():
    for settings, seconds in [({"time_ms": 10_000}, 10), ({"note": "1/1d", "bpm": 40}, 9)]:
        assert fdf.Echo(1000, mix=1, **settings).process(impulse(10_001))[seconds * 1000] == 1


def test_doppler_takes_the_delay_at_emission_time():
    path = {"speed_m_s": 34.3, "distance_m": 0, "start_m": 100, "attenuation": 0}
    doppler, x = fdf.Doppler(RATE, filter="hinf16", **path), sine(1000, 11 * RATE // 2)
    y = in_blocks(lambda at: doppler.process(x[at]), len(x), [128])
    for start, expected in [(RATE, 1000 / 0.9), (4 * RATE, 1000 / 1.1)]:
        hz, level = spectrum(y[start : start + RATE])
        assert hz[level.argmax()] == pytest.approx(expected, abs=0.05)
        assert level[abs(hz - expected) > 20].max() < -90


def test_a_passing_source_is_loudest_when_nearest_and_moves_across():
    path = {"speed_m_s": 10, "distance_m": 5, "start_m": 20, "spacing_m": 10}
    y = fdf.Doppler(RATE, 2, **path).process(np.ones((4 * RATE - 1, 2)))
    assert y.max(axis=0) == pytest.approx(1, abs=1e-3)
    assert y.argmax(axis=0) / RATE == pytest.approx([1.5 + 5 / 343, 2.5 + 5 / 343], abs=0.02)
    assert y[-1, 1] == pytest.approx(5 / np.hypot(15, 5), rel=0.04)


@pytest.mark.parametrize("speed", [25, 61, 150])
def test_an_approaching_source_does_not_alias_and_a_receding_one_keeps_its_highs(speed):
    """Each pass takes four seconds. The tone would be heard above half the sample rate."""
    path = {"speed_m_s": speed, "distance_m": 0, "start_m": 2 * speed, "attenuation": 0}
    x = sine(1.01 * RATE / 2 * (1 - speed / 343), 6 * RATE)
    y = fdf.Doppler(RATE, filter="transparent" if speed > 25 else "hinf32", **path).process(x)
    assert db(abs(y[int(4.11 * RATE) : int(5.9 * RATE)]).max()) < -80
    assert db(y[int(2.3 * RATE) : int(3.3 * RATE)].std() / x.std()) > -6


@pytest.mark.parametrize("kind", [fdf.Vibrato, fdf.PitchShift, fdf.Doppler])
def test_a_moving_head_leaves_no_spurs_on_10_khz(kind):
    y = kind(44_100).process(np.sin(2 * np.pi * 10_000 / 44_100 * np.arange(44_100)))[22_050:]
    level = db(abs(np.fft.rfft(y * np.kaiser(len(y), 14))))
    away = abs(np.arange(len(level)) - level.argmax()) > 250  # 500 Hz
    assert level[away].max() - level.max() < -50


@pytest.mark.parametrize("bpm", [120, 100])
def test_the_eighth_repeat_keeps_its_highs_between_samples(bpm):
    x, start = np.sin(2 * np.pi * 10_000 / 44_100 * np.arange(4410)), 44_100 * 360 // bpm
    y = fdf.Echo(44_100, note="1/8d", bpm=bpm, feedback=0.7, mix=1).process(np.pad(x, (0, start)))
    assert db(y[start:].std() / x.std() / 0.7**7) == pytest.approx(0, abs=1)


def test_the_preset_theorem_2_sweeps_the_closed_form():
    echo = fdf.load_preset("theorem-2", RATE)
    assert isinstance(echo, fdf.Echo)
    assert echo.filter == fdf.ClosedForm()
    assert echo.depth_ms * echo.rate_hz > 0


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (fdf.Echo, {"time_ms": 30, "right_time_ms": 41, "ping_pong": True, "output_gain_db": -3}),
        (fdf.Chorus, {}),
        (fdf.Flanger, {"through_zero": True}),
        (fdf.Vibrato, {"spread": 1}),
        (fdf.Doppler, {"spacing_m": 4}),
        (fdf.PitchShift, {"semitones": 0, "time_ms": 5, "right_time_ms": 9}),
    ],
)
@pytest.mark.parametrize(
    ("channels", "mask", "groups", "lfe"),
    [
        (6, None, [[0, 1], [2], [4, 5]], [3]),
        (7, None, [[0, 1], [2], [4], [5, 6]], [3]),
        (5, None, [[0, 1], [2], [3, 4]], []),
        (3, 0xB, [[0, 1]], [2]),
    ],
)
def test_pairs_follow_the_loudspeakers(kind, settings, channels, mask, groups, lfe):
    x, changes = noise(12_000, channels), {6000: {"freeze": True}} if kind is fdf.Echo else {}
    y = played(kind(RATE, channels, channel_mask=mask, **settings), x, changes)
    assert np.array_equal(y[:, lfe], x[:, lfe])
    for group in groups:
        expected = played(kind(RATE, len(group), **settings), x[:, group], changes)
        np.testing.assert_allclose(y[:, group], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "settings"), [(fdf.Echo, {"time_ms": 20, "duck": 1}), (fdf.PitchShift, {})]
)
def test_the_lfe_steers_nothing(kind, settings):
    x = noise(12_000, 6) / 100
    loud = x + np.outer(noise(12_000) * (np.arange(12_000) > 5000), np.arange(6) == 3)
    y, beside_it = (np.delete(kind(RATE, 6, **settings).process(a), 3, axis=1) for a in (x, loud))
    assert np.array_equal(y, beside_it)


@pytest.mark.parametrize("kind", [fdf.Echo, fdf.Chorus, fdf.Flanger, fdf.Vibrato])
def test_channels_are_independent(kind):
    x, settings = noise(20_000, 3), {"spread": 0} if "spread" in kind.parameters else {}
    together = kind(RATE, 3, **settings).process(x)
    for c in range(3):
        assert np.array_equal(together[:, c], kind(RATE, **settings).process(x[:, c]))
