"""No parameter of an effect with character clicks or zippers when it jumps."""

import numpy as np
import pytest

import fdfaudio as fdf
from support.character_measures import pitch_hz
from support.clicks import LIMIT_DB, click_db, jumps, loud_jumps
from support.signals import RATE, db, played, sine

KINDS = (fdf.Tape, fdf.BBD, fdf.MultiTap, fdf.Reverse, fdf.Rotary, fdf.Reverb)
# All wet, with nothing that would hide a click, and with every parameter in use.
EXPOSED = {
    fdf.Tape: {"hiss": 0, "head_1": 0.3, "time_note": "1/8d"},
    fdf.BBD: {"hiss": 0, "depth_ms": 2, "time_note": "1/8d"},
    fdf.MultiTap: {"level": 0.4, "time_2_note": "1/8d"},
    fdf.Reverse: {"feedback": 0.4, "time_note": "1/8d"},
    fdf.Rotary: {"slow_rate_note": "1/2"},
    fdf.Reverb: {"pre_delay_note": "1/32"},
}


def exposed(kind, name):
    settings = {"mix": 1} | EXPOSED[kind]
    if name != "bpm":  # a note would stand in for a time that jumps
        settings = {each: value for each, value in settings.items() if "note" not in each}
    if name == "drive_db" and kind is fdf.Tape:  # louder repeats from before would be distorted
        settings["feedback"] = 0
    return settings


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_jump_of_any_parameter_clicks(kind):
    levels = {}
    for name in kind.declared:
        every = jumps(kind, name)
        # A note value only sets a time or a rate, so the shortest and the longest stand for all.
        for jump in every[:2] + every[-2:] if name.endswith("_note") else every:
            settings = exposed(kind, name)
            levels[name, jump] = click_db(kind, name, *jump, rate=24_000, after_s=1.2, **settings)
    assert not {jump: round(level) for jump, level in levels.items() if not level < LIMIT_DB}


@pytest.mark.parametrize("rate", [44_100, 96_000])
@pytest.mark.parametrize(
    ("kind", "name", "start", "end"),
    [
        (fdf.Reverb, "decay_s", 0.5, 10),
        (fdf.Reverb, "size", 0.6, 0),
        (fdf.BBD, "time_ms", 300, 3),
        (fdf.BBD, "time_ms", 300, 80),
        (fdf.Tape, "time_ms", 700, 145),
        (fdf.MultiTap, "time_8_ms", 1000, 1),
    ],
)
def test_the_hardest_jumps_do_not_click_at_other_rates(kind, name, start, end, rate):
    assert click_db(kind, name, start, end, rate=rate, **exposed(kind, name)) < LIMIT_DB


def test_the_chips_of_an_ensemble_join_a_short_bright_line_without_a_click():
    settings = {"time_ms": 3, "stages": 512, "depth_ms": 3.5, "feedback": 0, "compander": 0}
    assert not loud_jumps(fdf.BBD, "ensemble", mix=1, hiss=0, drive_db=0, **settings)


@pytest.mark.slow
def test_the_measure_hears_a_step_and_not_the_hiss():
    class Stepping(fdf.Effect):
        gain = fdf.Number("It is not smoothed.", 1.0, 0, 2, smoothing_ms=0)

        def tick(self, x):
            return self.gain * x

    assert -60 < click_db(Stepping, "gain", 1, 1.01) < -50
    assert click_db(fdf.Tape, "duck", 0, 0.001, hiss=1) < LIMIT_DB


@pytest.mark.parametrize("kind", [fdf.Tape, fdf.BBD])
def test_after_a_far_jump_the_echo_is_soon_back_at_its_new_time(kind):
    x = sine(500, 2 * RATE).astype(np.float32) / 10
    x[3 * RATE // 2 :] = 0
    echo = kind(RATE, time_ms=900, feedback=0, mix=1, hiss=0)
    y = played(echo, x, {RATE: {"time_ms": 100}})
    back = slice(RATE * 13 // 10, RATE * 14 // 10)
    assert db(y[back].std() / x[back].std()) == pytest.approx(0, abs=0.5)
    assert np.median(pitch_hz(y)[back]) == pytest.approx(500, rel=0.005)
    assert np.flatnonzero(abs(y) > 0.05)[-1] / RATE == pytest.approx(1.6, abs=0.003)
