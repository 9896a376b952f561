"""Live playing: an audio stream on a sound card, controlled by keys, MIDI and OSC."""

from fdfaudio.live.controller import Controller
from fdfaudio.live.midi import MidiInput
from fdfaudio.live.osc import OscServer
from fdfaudio.live.portaudio import LiveError
from fdfaudio.live.stream import LiveStream

__all__ = ["Controller", "LiveError", "LiveStream", "MidiInput", "OscServer"]
