"""A plucked string that has no MIDI channel, and whose pitch never moves.

It gives the same samples as `plucked`, which can take over at any frame, and compiles far sooner.
"""

from fdfkernels.instruments.held import play_held
from fdfkernels.instruments.pick import excite
from fdfkernels.instruments.plucked import RINGS, SUSTAINS, retune, start
from fdfkernels.instruments.state import TICK, Gear
from fdfkernels.jit import inline
from fdfkernels.vocabulary import Array, Memory, Voice

__all__ = ["RINGS", "SUSTAINS", "express", "play", "retune", "start", "steer"]


@inline
def express(voice: Voice, memory: Memory, sustains: bool) -> None:
    """There is no channel to follow."""


@inline
def steer(voice: Voice, memory: Memory, pitch_hz: Array) -> int:
    return TICK


@inline
def play(voice: Voice, gear: Gear, count: int) -> None:
    play_held(voice, gear, excite(voice, gear.body, count))
