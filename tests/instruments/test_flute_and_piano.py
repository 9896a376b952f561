"""The two instruments that are written with the public interface."""

import numpy as np
import pytest

from fdfaudio.instruments import Flute, Piano, cents, frequency, partials, pitch
from support.midi_notes import control, on
from support.signals import RATE


def flute_error(flute, hz, register=1):
    rate = flute.sample_rate
    y = flute.render(hz, 0.2 + 160 / hz)[-round(80 * rate / hz) :]
    found = partials(y, rate, register * hz, 1)[0]
    assert found.amplitude > y.std() > 0.05
    return abs(cents(found.frequency_hz, register * hz))


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("rate", [8000, 44_100, 48_000, 96_000])
def test_the_flute_is_in_tune(rate, noise):
    flute = Flute(rate, noise=noise)
    assert max(flute_error(flute, hz) for hz in np.geomspace(*flute.range_hz, 20)) < 1


@pytest.mark.slow
@pytest.mark.parametrize("filter", ["closed-form", "hinf8", "hinf32", "transparent"])
def test_the_flute_is_in_tune_through_any_filter(filter):
    flute = Flute(44_100, filter=filter)
    assert max(flute_error(flute, hz) for hz in np.geomspace(*flute.range_hz, 20)) < 2


@pytest.mark.parametrize("register", [2, 3])
def test_the_flute_overblows(register):
    flute = Flute(RATE, overblow=register - 1)
    assert max(flute_error(flute, hz, register) for hz in (130, 440, 1200)) < 5
    flute.overblow = 0
    flute.render(440, 0.5)
    flute.overblow = register - 1
    assert abs(np.fft.rfft(flute.process(2 * RATE)[RATE:])).argmax() / 440 == pytest.approx(
        register, abs=0.01
    )


@pytest.mark.parametrize(
    ("rate", "stiffness"),
    [(48_000, 0), (44_100, 1e-4), (48_000, 4e-4), (96_000, 1e-3), (44_100, 3e-3)],
)
def test_the_pianos_partials_are_a_stiff_strings(rate, stiffness):
    piano, n = Piano(rate, stiffness=stiffness), np.arange(1, 21)
    for hz in map(frequency, range(33, 70, 6)):
        expected = hz * n * np.sqrt((1 + stiffness * n**2) / (1 + stiffness))
        found = np.array(partials(piano.render(hz, 1), rate, hz, 20))[:, 0]
        assert abs(cents(found, expected))[expected < 10_000].max() < 5, hz


def test_every_key_of_the_piano_is_in_tune_and_about_as_loud():
    piano = Piano(RATE, detune=0)
    for hz in map(frequency, range(21, 109, 3)):
        y = piano.render(hz, 0.2 + 30 / hz)
        assert abs(cents(pitch(y, RATE, hz), hz)) < 1
        assert 0.15 < abs(y).max() < 0.5


def fundamental_db(**settings):
    """Of an A3, in each tenth of a second."""
    y = Piano(RATE, **settings).render(220, 6)
    turned = (y * np.exp(-2j * np.pi * 220 / RATE * np.arange(len(y)))).reshape(60, -1)
    return 20 * np.log10(abs(turned @ np.hanning(RATE // 10)))


def test_the_piano_decays_in_two_stages_because_its_strings_are_coupled():
    coupled, apart = fundamental_db(), fundamental_db(coupling=0, detune=0)
    early, late = coupled[1] - coupled[11], (coupled[15:25].max() - coupled[50:].max()) / 3.5
    assert early > 3 * late > 0
    assert apart[1] - apart[11] == pytest.approx((apart[30] - apart[50]) / 2, rel=0.01)


def test_the_pianos_strings_beat():
    assert np.diff(fundamental_db(detune=8)).max() > 1 > 0 > np.diff(fundamental_db(detune=0)).max()


def test_a_harder_blow_is_brighter():
    def treble(velocity, **settings):
        found = partials(Piano(RATE, **settings).render(220, 0.3, velocity), RATE, 220, 6)
        return found[5].amplitude / found[0].amplitude

    assert treble(1, brightness=1) > treble(1) > 2 * treble(0.3)


def test_the_soft_pedal_leaves_a_string_unstruck():
    def level(*messages):
        piano = Piano(RATE, detune=0)
        for message in messages:
            piano.send(message)
        return piano.process(RATE // 2).std()

    share = level(control(67, 127), on(57, 100)) / level(on(57, 75))
    assert share == pytest.approx(2 / 3, abs=0.05)


@pytest.mark.parametrize("kind", [Flute, Piano])
def test_a_reset_leaves_nothing_of_old_notes_or_of_a_knob_that_was_turning(kind):
    used = kind(RATE, brightness=0.1)
    for key in range(3):
        used.note_on(130 + 50 * key, key=key)
    used.process(3000)
    used.brightness = 0.9
    used.process(50)
    assert np.array_equal(used.render(440, 0.1), kind(RATE, brightness=0.9).render(440, 0.1))


@pytest.mark.parametrize("given", ["frequency_hz", "breath"])
def test_a_note_as_long_as_its_array_is_held_to_the_longest_block(given, monkeypatch):
    monkeypatch.setattr("fdfaudio.instruments.instrument.MAX_SAMPLES", 100)
    arrays = {"frequency_hz": np.full(101, 440.0), "breath": np.ones(101)}
    with pytest.raises(ValueError, match="frames"):
        Flute(RATE).render(**{"frequency_hz": 440, given: arrays[given]})
