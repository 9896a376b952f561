"""Short ways to write MIDI messages and files."""

import mido
from mido import Message


def on(note, velocity=100, **fields):
    return Message("note_on", note=note, velocity=velocity, **fields)


def off(note, **fields):
    return Message("note_off", note=note, **fields)


def control(number, value, **fields):
    return Message("control_change", control=number, value=value, **fields)


def wheel(value, **fields):
    return Message("pitchwheel", pitch=value, **fields)


def save(path, *tracks, **header):
    mido.MidiFile(tracks=[*map(mido.MidiTrack, tracks)], **header).save(path)
    return path
