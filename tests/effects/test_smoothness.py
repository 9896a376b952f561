"""No change of a parameter clicks."""

import numpy as np
import pytest

import fdfaudio as fdf
from fdfaudio.effects import EFFECTS
from signals import RATE, impulse, in_blocks, largest_step, sine, spectrum


def across_a_change(effect, x, at, **change):
    before = effect.process(x[:at])
    effect.update(**change)
    return np.concatenate([before, effect.process(x[at:])])


@pytest.mark.parametrize("at", range(24_000, 24_220, 20))
def test_a_crossfade_neither_steps_nor_bends(at):
    echo = fdf.Echo(RATE, time_ms=100, feedback=0, mix=1, transition="crossfade")
    x = sine(220, RATE)
    y = across_a_change(echo, x, at, time_ms=351)
    assert largest_step(y) <= 0.035
    np.testing.assert_allclose(y[at + 4800 :], x[at + 4800 - 16_848 : -16_848], atol=1e-9)


def test_a_glide_bends_the_pitch_and_arrives_on_time():
    echo = fdf.Echo(RATE, time_ms=100, feedback=0, mix=1, filter=fdf.ClosedForm(0))
    ramp = np.arange(RATE) / RATE
    y = across_a_change(echo, ramp, 9600, time_ms=120, transition_time_ms=200)
    ms = (ramp - y)[9600:] * 1000
    assert ms[0] == pytest.approx(100)
    assert (np.diff(ms[:9600]) > 0).all()
    np.testing.assert_allclose(ms[9600:], 120)


@pytest.mark.parametrize("position", [0, 1])
@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in EFFECTS.values() for name in kind.parameters]
)
def test_no_parameter_clicks_when_thrown_to_its_end(kind, name, position):
    # The tone fades in, and is so low that the fastest glide keeps it far from a click's steps.
    x = np.outer(sine(30, 72_000) * np.minimum(np.arange(72_000) / 9600, 1), [0.4, -0.2])
    change = {name: kind.parameters[name].from_knob(position)}
    # Feedback through a shifter would carry the tone itself up to where its steps are large.
    effect = kind(
        RATE, 2, **{"semitones": -1} if (kind, name) == (fdf.PitchShift, "feedback") else {}
    )
    assert largest_step(across_a_change(effect, x, 48_400, **change)) < 0.02


def test_a_knob_turned_in_steps_makes_no_zipper_noise():
    echo, x = fdf.Echo(RATE, time_ms=5000), sine(1000, RATE)

    def turn(at):
        echo.mix = round(at.start / RATE * 127) / 127
        return echo.process(x[at])

    hz, db = spectrum(in_blocks(turn, RATE, [512]))
    assert db[abs(hz - 1000) > 300].max() < -90


def test_bypass_passes_the_input_and_lets_the_tail_ring_out():
    echo = fdf.Echo(RATE, time_ms=100, feedback=0.5, mix=0.5)
    y = across_a_change(echo, impulse(15_000) + impulse(15_000, 3000), 1000, bypass=True)
    assert np.array_equal(y.nonzero()[0], [0, 3000, 4800, 9600, 14_400])
    assert np.array_equal(y[y != 0], [0.5, 1, 0.5, 0.25, 0.125])
