"""Gains, cuts, tempo, the right time, ducking, freeze, a cut tail and the choice of filter."""

import lzma
import pickle

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio.core.controllable import steer
from fdfaudio.effects import EFFECTS
from fdfaudio.effects.modulated import ModulatedDelay
from fdfaudio.filters import NAMES, resolve_filter
from support import ROOT, invoke
from support.effect_measures import frozen_drift_db
from support.signals import RATE, db, impulse, noise, played, sine

MODULATED = [kind for kind in EFFECTS.values() if issubclass(kind, ModulatedDelay)]
WITH_FEEDBACK = [kind for kind in MODULATED if "feedback" in kind.parameters]


@pytest.mark.parametrize("kind", MODULATED)
def test_gains_scale_the_wet_signal_and_the_whole_but_not_a_bypass(kind):
    x = noise(20_000)
    wet = kind(RATE, mix=1).process(x)
    effect = kind(RATE, mix=0.25, wet_gain_db=6, output_gain_db=-20)
    assert_allclose(effect.process(x), 0.1 * (0.75 * x + 0.25 * 10**0.3 * wet), atol=1e-12)
    assert_array_equal(kind(RATE, bypass=True, output_gain_db=9).process(x), x)


@pytest.mark.parametrize("kind", WITH_FEEDBACK)
def test_a_low_cut_keeps_dc_from_building_up(kind):
    def settled(**cut):
        effect = kind(8000, time_ms=2, feedback=0.99, mix=0.5, **cut)
        return effect.process(np.full(160_000, 0.01))[-8000:].mean()

    assert settled() > 0.3
    assert settled(low_cut_hz=20) == pytest.approx(0.005, rel=0.01)  # the dry half alone
    assert settled(low_cut_hz=20, cut_first=False) == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("kind", [fdf.Chorus, fdf.Flanger])
def test_a_high_cut_darkens_the_second_trip(kind):
    effect = kind(RATE, time_ms=20, depth_ms=0, feedback=0.5, mix=1, high_cut_hz=1000)
    effect.cut_first = False
    second = 2 * effect.process(impulse(2880))[1920:]
    assert db(abs(np.fft.rfft(second, RATE))[1000]) == pytest.approx(-3, abs=0.1)


@pytest.mark.parametrize("kind", [fdf.Echo, fdf.Chorus, fdf.Flanger, fdf.Vibrato])
@pytest.mark.parametrize(("note", "hz"), [("1/8", 3), ("1/4d", 1), ("2/1", 0.1875)])
def test_a_sweep_lasts_its_note(kind, note, hz):
    x, sweep = noise(20_000), {"time_ms": 5, "depth_ms": 3}
    synced = kind(RATE, rate_note=note, bpm=90, **sweep)
    assert_array_equal(synced.process(x), kind(RATE, rate_hz=hz, **sweep).process(x))
    assert kind.setting("rate", note, RATE) == ("rate_note", note)
    synced.rate_hz = 2
    assert synced.rate_note == "off"


@pytest.mark.parametrize("right", [{"right_time_ms": 250}, {"right_note": "1/8"}])
@pytest.mark.parametrize(
    ("ping_pong", "repeats"),
    [
        (False, [[4800, 9600, 14_400, 19_200, 24_000], [12_000, 24_000]]),
        (True, [[4800, 21_600], [16_800]]),
    ],
)
def test_the_right_channel_has_a_time_of_its_own(right, ping_pong, repeats):
    echo = fdf.Echo(RATE, 2, time_ms=100, mix=1, ping_pong=ping_pong, **right)
    assert echo.tail_frames == fdf.Echo(RATE, time_ms=250).tail_frames
    assert [[*np.flatnonzero(side)] for side in echo.process(impulse(25_000)).T] == repeats


@pytest.mark.parametrize("duck", [0.5, 1])
def test_repeats_give_way_to_the_input_and_come_back_whole(duck):
    x = 0.3 * sine(220, 3 * RATE) * (np.arange(3 * RATE) < RATE)
    plain, ducked = (
        fdf.Echo(RATE, time_ms=200, feedback=0.9, mix=1, duck=d).process(x) for d in (0, duck)
    )
    assert_allclose(ducked[:RATE], (1 - duck) * plain[:RATE], atol=0.005)
    assert_allclose(ducked[2 * RATE :], plain[2 * RATE :], atol=0.002)


@pytest.mark.parametrize("filter", NAMES)
@pytest.mark.parametrize(
    "settings",
    [
        {"time_ms": 0.7},
        {"time_ms": 5.31, "feedback": -0.8},
        {"time_ms": 333.33, "depth_ms": 5, "low_cut_hz": 300, "high_cut_hz": 900},
        {"time_ms": 100.06, "right_time_ms": 150.1, "ping_pong": True},
    ],
    ids=str,
)
def test_a_frozen_echo_holds_its_level_for_a_minute(filter, settings):
    assert frozen_drift_db(filter, **settings) < 0.1


@pytest.mark.parametrize("time_ms", [5, 20.3, 200])
def test_a_freeze_keeps_the_level_that_it_finds_and_takes_nothing_in(time_ms):
    x, changes = noise(RATE), {24_000: {"freeze": True}}
    y, unfed = (
        played(fdf.Echo(RATE, filter="hinf16", time_ms=time_ms, mix=1), audio, changes)
        for audio in (x, x * (np.arange(RATE) < 25_000))
    )
    assert db(y[26_000:].std() / y[12_000:24_000].std()) == pytest.approx(0, abs=1)
    assert_array_equal(y, unfed)


def test_a_freeze_repeats_the_last_loop_and_lets_go():
    echo = fdf.Echo(RATE, time_ms=100, feedback=0.5, mix=1)
    y = played(echo, impulse(30_000), {5000: {"freeze": True}, 16_000: {"freeze": False}})
    assert_array_equal(y[y != 0], [1, 0.5, 0.5, 0.5, 0.25, 0.125])


@pytest.mark.parametrize("freeze", [False, True])
def test_a_cut_tail_ends_at_once_and_never_comes_back(freeze):
    x = noise(3 * RATE) * (np.arange(3 * RATE) < 30_000) + impulse(3 * RATE, 40_000)
    echo = fdf.Echo(RATE, time_ms=500, feedback=0.9, mix=0.5, cut_tail=True)
    changes = {28_000: {"bypass": True, "freeze": freeze}, 31_000: {"bypass": False}}
    y = played(echo, x, changes)
    assert_array_equal(y[28_960:31_000], x[28_960:31_000])
    expected = [40_000] if freeze else range(40_000, 3 * RATE, 24_000)
    assert_array_equal(31_000 + np.flatnonzero(y[31_000:]), expected)


@pytest.mark.parametrize("kind", MODULATED)
@pytest.mark.parametrize(
    ("first", "name"), [*(("lagrange4", name) for name in NAMES), ("closed-form", "hinf16")]
)
def test_a_filter_is_switched_by_a_crossfade_to_what_it_would_have_played(kind, first, name):
    x, settings = sine(9000, 24_000), {"feedback": 0} if kind in WITH_FEEDBACK else {}
    settings |= {"time_ms": 20.01} if kind is fdf.Echo else {}
    old, new = (kind(RATE, filter=f, **settings).process(x) for f in (first, name))
    effect = kind(RATE, filter=first, **settings)
    y = played(effect, x, {12_000: {"filter": name}})
    assert effect.filter == resolve_filter(name)
    assert_array_equal(y[:12_000], old[:12_000])
    assert_allclose(y[17_000:], new[17_000:], atol=1e-9)
    assert abs(y - old)[12_000:12_010].max() < abs(new - old).max() / 20
    assert abs(y - new).max() <= 1.05 * abs(old - new).max()


def test_a_table_that_is_chosen_just_as_a_block_begins_waits_for_its_kernel():
    x, chorus = noise(4800), fdf.Chorus(RATE, filter="closed-form")
    first, begun = chorus.process(x[:100]), chorus._engine.handle["run"][0]
    chorus.filter = "hinf16"
    chorus._engine.handle["run"] = begun
    expected = fdf.Chorus(RATE, filter="closed-form").process(x)
    assert_array_equal(np.append(first, chorus.process(x[100:])), expected)


def test_a_switched_filter_outlasts_a_pickle_and_a_change_of_precision():
    x, chorus = noise(12_000), fdf.Chorus(RATE, filter="kaiser8")
    own = chorus.filter
    chorus.filter = "hinf16"
    chorus.process(x.astype(np.float32))
    chorus.filter = "transparent"
    chorus.process(x[:100].astype(np.float32))
    y = pickle.loads(pickle.dumps(chorus)).process(x)
    assert_array_equal(y, chorus.process(x))
    expected = fdf.Chorus(RATE, filter="transparent").process(np.concatenate([x, x[:100], x]))
    assert_allclose(y[5000:], expected[-7000:], atol=1e-9)
    chorus.filter = own
    assert chorus.filter == own
    with pytest.raises(ValueError, match="filter must be one of closed-form, hinf8"):
        chorus.filter = "lagrange4"


@pytest.mark.parametrize("kind", MODULATED)
def test_a_mono_input_feeds_every_channel(kind):
    x = noise(20_000)
    expected = kind(RATE, 2).process(np.column_stack([x, x]))
    assert_array_equal(kind(RATE, 2).process(x), expected)
    assert_array_equal(kind(RATE, 2).process(x[:, None]), expected)


def test_a_mono_file_becomes_stereo_for_ping_pong(tmp_path):
    mono, stereo = tmp_path / "mono.wav", tmp_path / "stereo.wav"
    soundfile.write(mono, impulse(100), RATE, "FLOAT")
    flags = ["--ping-pong", "--time", "10ms", "--mix", "1", "--force"]
    assert not invoke("echo", mono, stereo, *flags, "--channels", 1).stderr
    assert soundfile.info(stereo).channels == 1
    assert not invoke("echo", mono, stereo, *flags).stderr
    assert_allclose(soundfile.read(stereo)[0][[480, 960]], [[1, 0], [0, 0.4]], atol=1e-7)
    refused = invoke("echo", stereo, tmp_path / "more.wav", "--channels", 3)
    assert refused.exit_code == 1
    assert "needs a mono input" in refused.stderr


@pytest.mark.parametrize("kind", WITH_FEEDBACK)
@pytest.mark.parametrize("cut", ["high_cut_hz", "low_cut_hz"])
def test_the_cuts_act_on_all_of_the_wet_signal(kind, cut):
    still = {"depth_ms": 0} if "depth_ms" in kind.parameters else {"semitones": 0}
    effect = kind(RATE, time_ms=10, feedback=0, mix=1, **still, **{cut: 500})
    assert db(abs(np.fft.rfft(effect.process(impulse(RATE))))[500]) == pytest.approx(-3, abs=0.4)


@pytest.mark.parametrize("kind", WITH_FEEDBACK)
@pytest.mark.parametrize("cuts", [{}, {"low_cut_hz": 100, "high_cut_hz": 3000}])
def test_the_input_is_never_limited(kind, cuts):
    x = noise(30_000)
    quiet, loud = (kind(RATE, feedback=0, mix=1, **cuts).process(gain * x) for gain in (1, 64))
    assert_allclose(loud, 64 * quiet, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (fdf.Chorus, {"low_cut_hz": 5}),
        (fdf.Chorus, {"high_cut_hz": 200}),
        (fdf.Flanger, {"high_cut_hz": 200, "time_ms": 0.1, "depth_ms": 0, "feedback": 0.9}),
        (fdf.PitchShift, {"semitones": 0.1, "window_ms": 5}),
        (fdf.PitchShift, {"semitones": 12, "window_ms": 5}),
    ],
)
def test_the_tail_includes_what_the_filters_add(kind, settings):
    effect = kind(RATE, mix=1, **settings)
    y = effect.process(np.append(0.1 + noise(4800) / 2, np.zeros(2 * effect.tail_frames)))
    assert abs(y[4800 + effect.tail_frames :]).max() < 2**-15
    assert effect.tail_frames < effect.longest_tail[0] * RATE + effect.longest_tail[1]


@pytest.mark.parametrize("side", ["note", "right_note"])
@pytest.mark.parametrize(
    ("note", "bpm", "seconds"), [("2/1", 120, 4), ("4/1", 96, 10), ("4/1", 60, 8), ("4/1", 40, 6)]
)
def test_a_time_that_a_host_makes_too_long_is_halved_until_it_fits(side, note, bpm, seconds):
    echo = fdf.Echo(1000, 2, feedback=0, mix=1, **{side: note})
    steer(echo, bpm=bpm)
    assert echo.process(impulse(11_000))[:, 1].argmax() == 1000 * seconds
    assert echo.tail_frames == 1000 * seconds + 7  # with the second half of the filter


@pytest.mark.parametrize("kind", [fdf.Echo, fdf.Chorus, fdf.Flanger, fdf.Vibrato])
@pytest.mark.parametrize(("bpm", "hz"), [(120, 24), (300, 60)])
def test_a_sweep_lasts_its_note_even_beyond_the_range_of_rates(kind, bpm, hz):
    single = {"voices": 1} if kind is fdf.Chorus else {}
    effect = kind(RATE, time_ms=5, depth_ms=1, mix=1, rate_note="1/32t", bpm=bpm, **single)
    effect.update(**{"feedback": 0} if kind in WITH_FEEDBACK else {})
    ramp = np.arange(2.0 * RATE)
    delay = (ramp - effect.process(ramp))[RATE:]
    assert abs(np.fft.rfft(delay - delay.mean())).argmax() == hz


@pytest.mark.parametrize("kind", MODULATED)
@pytest.mark.parametrize("cut_tail", [False, True])
def test_what_has_ended_in_a_bypass_stays_ended(kind, cut_tail):
    loop = {"feedback": 0.99 if cut_tail else 0.5, "low_cut_hz": 2 if cut_tail else 200}
    effect = kind(8000, cut_tail=cut_tail, **loop if kind in WITH_FEEDBACK else {})
    effect.process(0.2 + noise(8000))
    effect.bypass = True
    effect.process(np.zeros(200 if cut_tail else 160 + effect.tail_frames))
    effect.bypass = False
    assert abs(effect.process(np.zeros(40_000))).max() <= (0 if cut_tail else 2**-16)


def test_a_pickle_from_before_cut_first_keeps_its_cuts_in_the_feedback():
    with lzma.open(ROOT / "tests/release/0.2.0/echo-tape.pickle.xz") as stored:
        assert pickle.load(stored).cut_first is False
