import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

import fdfaudio as fdf
from fdfaudio.filters import NAMES
from fdfaudio.instruments import (
    Pluck,
    Score,
    cents,
    decay_times,
    frequency,
    inharmonicity,
    partials,
    pitch,
)
from support.signals import RATE, block_sizes, in_blocks, spectrum

KEYS = [frequency(number) for number in range(21, 109)]


def fundamental(y, hz):
    """The fundamental alone, once a band-pass has settled. It shares nothing with `partials`."""
    band = butter(6, [0.7 * hz, 1.3 * hz], "bandpass", fs=RATE, output="sos")
    return sosfilt(band, y.astype(float))[round(40 * RATE / hz) :]


def errors(string, hz):
    found = partials(string.render(hz, max(0.2, 30 / hz)), string.sample_rate, hz, 1)[0]
    return abs(cents(found.frequency_hz, hz)), abs(found.decay_s / string.decay_s - 1)


@pytest.mark.parametrize("rate", [44_100, 48_000])
@pytest.mark.parametrize("filter", NAMES)
def test_every_key_has_its_pitch_and_its_decay(filter, rate):
    string = Pluck(rate, filter=filter, decay_s=2)
    tuning, decay = np.max([errors(string, hz) for hz in KEYS], axis=0)
    assert tuning < 0.001
    assert decay < 0.001


@pytest.mark.parametrize("stiffness", [0, 0.01])
@pytest.mark.parametrize("brightness", [0, 1])
@pytest.mark.parametrize(("decay_s", "rate"), [(0.7, 8000), (2, 96_000), (60, 44_100)])
def test_no_setting_moves_them(decay_s, rate, brightness, stiffness):
    string = Pluck(rate, decay_s=decay_s, brightness=brightness, stiffness=stiffness)
    tuning, decay = np.max([errors(string, hz) for hz in np.geomspace(*string.range_hz, 9)], axis=0)
    assert tuning < 0.01
    assert decay < 0.01


def test_a_table_of_any_length_is_in_tune():
    for taps in (2, 6, 64):
        delays = np.arange(taps // 2 * 4 + 1)[:, None] / 4
        linear = fdf.FilterTable(np.maximum(1 - abs(np.arange(taps) - delays), 0))
        for hz in (55, 1234.5, 4186):
            assert max(errors(Pluck(RATE, filter=linear), hz)) < 0.001


@pytest.mark.parametrize("filter", NAMES)
def test_a_stiff_string_keeps_its_decay_where_the_delay_is_too_short_to_centre(filter):
    string = Pluck(44_100, filter=filter, decay_s=60, brightness=1, stiffness=0.01)
    assert np.max([errors(string, hz) for hz in np.geomspace(2500, 5000, 40)]) < 0.01


@pytest.mark.parametrize("hz", [440, 880, 1760])
def test_zero_crossings_are_in_tune(hz):  # I1
    y = fundamental(Pluck(RATE).render(hz, 1), hz)
    n = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0))
    crossings = n + y[n] / (y[n] - y[n + 1])
    assert abs(cents(RATE / np.diff(crossings).mean(), hz)) < 0.01


@pytest.mark.parametrize("hz", [110, 1760])
def test_low_and_high_notes_both_fall_60_db_in_2_s(hz):  # I2
    y = fundamental(Pluck(RATE, decay_s=2).render(hz, 3), hz)
    early, late = y[: RATE // 2], y[2 * RATE :][: RATE // 2]
    assert 20 * np.log10(early.std() / late.std()) == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize("hz", [55, 220, 880])
@pytest.mark.parametrize("stiffness", [1e-4, 4e-4, 1e-3])
def test_stiffness_is_the_inharmonicity(stiffness, hz):
    y = Pluck(RATE, stiffness=stiffness, brightness=0.8).render(hz, 1)
    assert inharmonicity(y, RATE, hz) == pytest.approx(stiffness, rel=0.05)


def test_a_string_without_stiffness_is_harmonic():
    assert abs(inharmonicity(Pluck(RATE).render(220, 1), RATE, 220)) < 3e-6


def test_the_bass_can_be_bright():
    dull, bright = (Pluck(RATE, brightness=value).render(55, 3) for value in (0.7, 1))
    assert decay_times(dull, RATE, 55, 40)[-1] < 0.8 * decay_times(bright, RATE, 55, 40)[-1]


def test_upper_partials_die_sooner_and_sooner_still_when_dark():
    dark, bright = (
        decay_times(Pluck(RATE, brightness=value).render(220, 2), RATE, 220) for value in (0.3, 0.7)
    )
    assert (np.diff(dark) < 0).all() and (np.diff(bright) < 0).all()
    assert dark[0] == pytest.approx(bright[0], rel=0.001)
    assert dark[-1] < bright[-1] / 3


@pytest.mark.parametrize("node", [2, 3, 5])
def test_a_partial_with_a_node_at_the_pick_is_missing(node):
    hz, level = spectrum(Pluck(RATE, position=1 / node, brightness=0.8).render(196, 0.5))
    below, at, above = (level[abs(hz - 196 * n) < 10].max() for n in (node - 1, node, node + 1))
    assert at < min(below, above) - 40


@pytest.mark.parametrize("filter", NAMES)
@pytest.mark.parametrize("brightness", [0, 1])
def test_no_mode_outlasts_the_fundamental(brightness, filter):
    """The top keys need a loop gain above 1, which must make nothing else grow."""
    string = Pluck(44_100, filter=filter, decay_s=60, brightness=brightness, noise=1)
    for hz in [*KEYS[-20:], 5000]:
        y = string.render(hz, 3)
        start, end = y[441:4410], y[-4410:]
        assert abs(end).max() < abs(start).max()
        assert abs((end * np.hanning(len(end))).mean()) < end.std() / 100


def test_a_string_ends_in_exact_silence_without_subnormals():
    y = Pluck(RATE, decay_s=0.1).render(440, 2)
    assert not y[-RATE // 2 :].any()
    assert abs(y[y != 0]).min() > np.finfo(np.float32).tiny


@pytest.mark.parametrize("filter", NAMES)
def test_a_pitch_that_is_given_per_sample_but_holds_sounds_the_same(filter):
    string = Pluck(RATE, filter=filter, stiffness=1e-3)
    for hz in (61.7, 1000.1, 4900):
        assert string.render(np.full(9600, hz)) == pytest.approx(string.render(hz, 0.2), abs=2e-5)


@pytest.mark.parametrize(("stiffness", "floor_db"), [(0, -100), (1e-3, -70)])
def test_glides_and_vibrato_do_not_click(stiffness, floor_db):
    t = np.arange(2 * RATE) / RATE
    pitch_hz = 220 * 2 ** (np.clip(2 * t - 2, 0, 1) + np.sin(2 * np.pi * 6 * t) / 24)
    y = Pluck(RATE, decay_s=10, brightness=0, stiffness=stiffness).render(pitch_hz)
    treble = sosfilt(butter(8, 5000, "highpass", fs=RATE, output="sos"), y)
    assert abs(treble[RATE // 2 :]).max() < abs(y[RATE // 2 :]).max() * 10 ** (floor_db / 20)


@pytest.mark.parametrize("filter", NAMES)
@given(sizes=block_sizes, hz=st.floats(1200, 5000), stiffness=st.sampled_from([0, 1e-3]))
def test_a_loop_shorter_than_a_vector_is_read_like_any_other(filter, sizes, hz, stiffness):
    string = Pluck(RATE, filter=filter, stiffness=stiffness)
    whole, frame_by_frame = string.render(hz, 1000 / RATE), string.render(np.full(1000, hz))
    assert np.allclose(whole, frame_by_frame, rtol=0, atol=1e-5)
    string.reset()
    string.note_on(hz)
    assert np.array_equal(in_blocks(lambda s: string.process(len(whole[s])), 1000, sizes), whole)


@pytest.mark.parametrize("filter", NAMES)
@pytest.mark.parametrize(("brightness", "stiffness"), [(0, 0), (0.5, 1e-3), (1, 0)])
def test_vibrato_keeps_the_decay_and_the_phase(brightness, stiffness, filter):
    string = Pluck(RATE, filter=filter, decay_s=8, brightness=brightness, stiffness=stiffness)
    for hz in (440, 1760, 3300, 4186):
        pitch_hz = hz * 2 ** (np.sin(2 * np.pi * 5 * np.arange(RATE) / RATE) / 24)
        turned = string.render(pitch_hz) * np.exp(-2j * np.pi * np.cumsum(pitch_hz) / RATE)
        track = sosfilt(butter(6, 60, fs=RATE, output="sos"), turned)
        _, early, _, _, late = abs(track).reshape(5, -1).mean(axis=1)
        assert 60 * 0.6 / (20 * np.log10(early / late)) == pytest.approx(8, rel=0.05)
        assert np.ptp(np.unwrap(np.angle(track[RATE // 5 :]))) < 0.3


@pytest.mark.parametrize("filter", ["hinf16", "hinf8"])
def test_a_rendered_note_is_the_streamed_one(filter):
    """Each has a kernel of its own."""
    string = Pluck(RATE, filter=filter, stiffness=1e-3)
    for hz in (55, 4000):
        whole = string.render(hz, 0.3)
        string.reset()
        string.note_on(hz)
        assert np.array_equal(string.process(len(whole)), whole)
        string.glide(hz * 1.1)
        after = string.process(2000)
        string.render(hz, 0.3)
        assert np.array_equal(string.process(2000, hz * 1.1), after)


def test_a_note_of_a_score_can_be_bent_between_its_blocks():
    string = Pluck(RATE)
    blocks = Score.from_notes([220], 1).blocks(string)
    next(blocks)
    string.glide(247)
    assert pitch(np.concatenate([*blocks])[4000:], RATE, 230) == pytest.approx(247, abs=0.01)
