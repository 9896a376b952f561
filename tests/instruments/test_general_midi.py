"""Ports, drums and resets, as General MIDI, GS and XG have them; and where a file's music ends."""

import warnings

import numpy as np
import pytest
from mido import Message, MetaMessage

from fdfaudio.instruments import Pluck, ReedPipe, Score, frequency
from support.midi_notes import control, off, on, save, wheel
from support.signals import RATE, spectrum


def exclusive(text, **fields):
    return Message("sysex", data=bytes.fromhex(text), **fields)


def port(number):
    return MetaMessage("midi_port", port=number)


def note(key=69, channel=0):
    return [on(key, channel=channel), off(key, channel=channel, time=480)]


def bank(number, channel):
    return [control(0, number, channel=channel), Message("program_change", channel=channel)]


GM, GM2 = exclusive("7e7f0901"), exclusive("7e7f0903")
GS, XG = exclusive("4110421240007f0041"), exclusive("43104c00007e00")
SPOILT = [wheel(8191), control(7, 0), control(101, 0), control(100, 2), control(6, 70)]


@pytest.fixture
def played(tmp_path):
    def play(*tracks, kind=Pluck):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Score.from_midi(save(tmp_path / "a.mid", *tracks)).render(kind(RATE, noise=0))

    return play


@pytest.mark.parametrize("name", [port, lambda n: MetaMessage("device_name", name=f"Out {n}")])
def test_each_port_has_its_own_channels(played, name):
    assert np.array_equal(played([name(0), *note()], [name(1), *SPOILT]), played(note()))
    both = played([name(3), wheel(8191), *note(60)], [name(7), *note(), GM])
    assert both == pytest.approx(played(note(62)) + played(note()), abs=1e-5)


def test_a_track_that_names_no_port_sets_up_the_one_that_plays(played):
    assert not played(SPOILT, [port(1), *note()]).any()


@pytest.mark.parametrize(
    ("messages", "channel", "is_drums"),
    [
        ([], 9, True),
        ([GS, exclusive("41104212401a15020f")], 10, True),
        ([GS, exclusive("41104212401315010f")], 2, True),
        ([GS, exclusive("41104212401015001b")], 9, False),
        ([exclusive("41104212401015001b"), GS], 9, True),
        ([GS, *bank(127, 3)], 3, False),
        ([GS, *bank(0, 9)], 9, True),
        ([XG, *bank(127, 3)], 3, True),
        ([XG, *bank(126, 3)], 3, True),
        ([XG, *bank(127, 3), *bank(0, 3)], 3, False),
        ([XG, control(0, 127, channel=3)], 3, False),
        ([XG, *bank(0, 9)], 9, False),
        ([XG, exclusive("43104c08030701")], 3, True),
        ([XG, exclusive("43104c08090700")], 9, False),
        ([GM2, *bank(120, 10)], 10, True),
        ([GM2, *bank(121, 9)], 9, False),
        ([GM2, *bank(120, 10), GM], 10, False),
        (bank(127, 3), 3, True),
        (bank(0, 9), 9, True),
        ([control(101, 0), control(100, 6), control(6, 15)], 9, False),
    ],
)
def test_which_channels_are_drums(played, messages, channel, is_drums):
    hz, level = spectrum(played([*messages, *note(69, channel), *note(60)]))
    assert (level[abs(hz - 440) < 1].max() < -30) == is_drums


@pytest.mark.parametrize("reset", [GM, GM2, GS, XG, exclusive("4110421200007f0001")])
def test_a_reset_restores_every_channel(played, reset):
    plain = played(note())
    assert np.array_equal(played([*SPOILT, reset, *note()]), plain)
    assert np.array_equal(played(note(), [reset]), plain)


@pytest.mark.parametrize("reset", [GS, Message("reset")])
def test_a_reset_from_a_keyboard_ends_its_notes(reset):
    keyboard = ReedPipe(RATE, release_s=0.01)
    for message in (*SPOILT[:1], control(64, 127), on(60), reset, on(69)):
        keyboard.send(message)
    hz, level = spectrum(keyboard.process(RATE)[RATE // 5 :])
    assert hz[level.argmax()] == pytest.approx(frequency(69), abs=1)
    assert level[abs(hz - frequency(62)) < 2].max() < -60


LATE = 115_200  # ticks: two minutes


@pytest.mark.parametrize(
    ("messages", "seconds"),
    [
        ([*note(), control(7, 100, time=LATE)], 0.5),
        ([*note(), MetaMessage("marker", time=LATE)], 0.5),
        ([*note(), off(69, time=LATE)], 0.5),
        ([*note(), control(123, 0, time=LATE)], 0.5),
        ([*note(), GM.copy(time=LATE)], 0.5),
        ([on(36, channel=9), *note(), MetaMessage("end_of_track", time=LATE)], 0.5),
        ([*note(), MetaMessage("end_of_track", time=960)], 1.5),
        ([control(64, 127), *note(), control(64, 0, time=4800), wheel(0, time=LATE)], 5.5),
        ([control(64, 127), *note(), wheel(0, time=LATE)], 10.5),
        ([on(69), control(123, 0, time=960), wheel(0, time=LATE)], 1),
        ([on(69), wheel(0, time=LATE)], 120),
    ],
)
def test_the_music_ends_with_its_last_note(messages, seconds, tmp_path):
    assert Score.from_midi(save(tmp_path / "a.mid", messages)).seconds == pytest.approx(seconds)


def test_a_breath_controller_that_is_only_zeroed_is_not_obeyed(played):
    plain = played(note(), kind=ReedPipe)
    assert np.array_equal(played([control(2, 0), *note()], kind=ReedPipe), plain)
    blown = played([control(2, 0), *note(), control(2, 1)], kind=ReedPipe)
    assert blown.std() < plain.std() / 10
