"""No change of a parameter clicks."""

import re

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.effects import EFFECTS
from fdfaudio.effects.sample_delay import Delay
from support import slow_if_it_ticks
from support.clicks import loud_jumps
from support.effect_measures import turned_tone
from support.signals import RATE, impulse, in_blocks, largest_step, played, sine, spectrum


@pytest.mark.parametrize("at", range(24_000, 24_220, 20))
def test_a_crossfade_neither_steps_nor_bends(at):
    echo = fdf.Echo(RATE, time_ms=100, feedback=0, mix=1, transition="crossfade")
    x = sine(220, RATE)
    y = played(echo, x, {at: {"time_ms": 351}})
    assert largest_step(y) <= 0.035
    np.testing.assert_allclose(y[at + 4800 :], x[at + 4800 - 16_848 : -16_848], atol=1e-9)


def test_a_glide_bends_the_pitch_and_arrives_on_time():
    echo = fdf.Echo(RATE, time_ms=100, feedback=0, mix=1, filter=fdf.ClosedForm(0))
    ramp = np.arange(RATE) / RATE
    y = played(echo, ramp, {9600: {"time_ms": 120, "transition_time_ms": 200}})
    ms = (ramp - y)[9600:] * 1000
    assert ms[0] == pytest.approx(100)
    assert (np.diff(ms[:9600]) > 0).all()
    np.testing.assert_allclose(ms[9600:], 120)


@pytest.mark.parametrize("block", [64, 100, 256, 441, 1024])
@pytest.mark.parametrize(("start", "end"), [(100, 200), (200, 100)])
@pytest.mark.parametrize(("filter", "band_hz"), [("closed-form", 2000), ("transparent", RATE)])
def test_a_steady_turn_of_the_time_leaves_a_pure_tone(block, start, end, filter, band_hz):
    """Beyond that band lie the closed form's own images, which any moving delay has."""
    hz, sidebands = turned_tone(block, start, end, filter, band_hz)
    assert hz == pytest.approx(1000 + start - end, abs=0.1)
    assert sidebands < -90


@pytest.mark.parametrize("step_s", [0.01, 0.05, 0.15, 0.4])
@pytest.mark.parametrize("name", ["time_ms", "depth_ms"])
def test_the_steps_of_a_midi_fader_join_into_one_bend(step_s, name):
    """Each step is heard at the start of a block. The sweep stands still at half its depth."""
    vibrato = fdf.Vibrato(RATE, 2, filter="linear", rate_hz=0, spread=0.5, **{name: 0})
    steps = round(2.5 / step_s) if step_s > 0.02 else 127
    changes = {round((1.1 + n * step_s) * RATE / 256) * 256: {name: n / 10} for n in range(steps)}
    speed = np.diff(played(vibrato, np.arange(4.0 * RATE), changes)[RATE:, 1])
    bend = 1e-4 / step_s / (2 if name == "depth_ms" else 1)
    steady = speed[round((0.3 + 3 * step_s) * RATE) : round((steps - 1) * step_s * RATE)]
    np.testing.assert_allclose(1 - steady, bend, rtol=0.2)  # the steps themselves are 10% uneven
    assert largest_step(speed) < bend / 100


@pytest.mark.parametrize("far", [110, 900])
def test_the_tape_never_jumps_in_speed_runs_backwards_or_overshoots(far):
    echo = fdf.Echo(RATE, filter="linear", time_ms=100, feedback=0, mix=1)
    changes = {50_000: {"time_ms": far}, 140_000: {"time_ms": 50}, 141_000: {"time_ms": 100}}
    ramp = np.arange(5.0 * RATE)
    y = played(echo, ramp, changes)[RATE:]
    ms = (ramp[RATE:] - y) / 48
    assert (ms.max(), ms[-1]) == pytest.approx((far, 100), abs=1e-6)
    assert np.diff(y).min() >= 0
    assert largest_step(np.diff(y)) < 1e-3


@pytest.mark.parametrize("position", [0, 1])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        slow_if_it_ticks(kind, kind, name)
        for kind in EFFECTS.values()
        for name in kind.declared
        if not re.search(r"_[13-7](_|$)", name)  # of an array, the second and the last
    ],
)
def test_no_parameter_clicks_when_thrown_to_its_end(kind, name, position):
    # The tone fades in, and is so low that the fastest glide keeps it far from a click's steps.
    x = np.outer(sine(30, 72_000) * np.minimum(np.arange(72_000) / 9600, 1), [0.4, -0.2])
    change = {name: kind.declared[name].from_knob(position)}
    # Feedback through a shifter would carry the tone itself up to where its steps are large.
    effect = kind(
        RATE, 2, **{"semitones": -1} if (kind, name) == (fdf.PitchShift, "feedback") else {}
    )
    if (kind, name) == (fdf.BBD, "time_ms"):  # so would a clock that ran a hundred times as fast
        effect.time_ms = 15
    x = x.astype(np.float32) if kind.tick else x  # which is compiled already
    assert largest_step(played(effect, x, {48_400: change})) < 0.02


CLEAN = [fdf.Echo, fdf.Chorus, fdf.Flanger, fdf.Vibrato, fdf.Doppler, fdf.PitchShift, Delay]


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in CLEAN for name in k.declared])
def test_no_jump_of_a_parameter_clicks(kind, name):
    assert not loud_jumps(kind, name)


def test_a_gain_that_is_thrown_about_never_overshoots():
    rng, echo = np.random.default_rng(0), fdf.Echo(RATE, time_ms=5000)
    places = np.cumsum(rng.integers(1, 900, 200))
    changes = {int(n): {"mix": float(rng.choice([0, 0.02, 0.98, 1]))} for n in places}
    dry = played(echo, np.ones(places[-1] + 1000), changes)
    assert -1e-12 < dry.min() < 0.02 < 0.98 < dry.max() < 1 + 1e-12


def test_a_knob_turned_in_steps_makes_no_zipper_noise():
    echo, x = fdf.Echo(RATE, time_ms=5000), sine(1000, RATE)

    def turn(at):
        echo.mix = round(at.start / RATE * 127) / 127
        return echo.process(x[at])

    hz, db = spectrum(in_blocks(turn, RATE, [512]))
    assert db[abs(hz - 1000) > 300].max() < -90


def test_bypass_passes_the_input_and_lets_the_tail_ring_out():
    echo = fdf.Echo(RATE, time_ms=100, feedback=0.5, mix=0.5)
    y = played(echo, impulse(15_000) + impulse(15_000, 3000), {1000: {"bypass": True}})
    assert np.array_equal(y.nonzero()[0], [0, 3000, 4800, 9600, 14_400])
    assert np.array_equal(y[y != 0], [0.5, 1, 0.5, 0.25, 0.125])
