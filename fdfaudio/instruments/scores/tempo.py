"""Following a tempo that comes from outside: a MIDI file's, a clock's or a tapped one."""

from fdfaudio.core.controllable import Controllable
from fdfaudio.core.parameters import Count, Number


def has_tempo(player: Controllable | type[Controllable]) -> bool:
    return isinstance(player.declared.get("bpm"), Number)


def playable_tempo(player: Controllable | type[Controllable], bpm: float) -> float:
    """Halve or double a tempo until it lies in the range of the player's `bpm`."""
    knob = player.declared["bpm"]
    assert isinstance(knob, Number)
    while bpm > knob.high > 0:
        bpm /= 2
    while 0 < bpm < knob.low:
        bpm *= 2
    bpm = min(max(bpm, knob.low), knob.high)
    return round(bpm) if isinstance(knob, Count) else bpm
