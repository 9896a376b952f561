"""A plucked string.

    burst ──▶ + ──┬──▶ ring ──▶ stiffness ──▶ damping ──▶ less its drift ──▶ gain ──┐
              ▲   └──▶ output                                                       │
              └─────────────────────────────────────────────────────────────────────┘

`pick` makes the burst, `loop` holds the filters and `tuning` sets them. The string goes round in
steps of a vector: through `held` while nothing changes, and else through `moving`.
"""

from fdfkernels.instruments.held import play_held
from fdfkernels.instruments.midi import express
from fdfkernels.instruments.moving import play_moving
from fdfkernels.instruments.parts import set_tone
from fdfkernels.instruments.pick import excite
from fdfkernels.instruments.pitch import steer
from fdfkernels.instruments.state import NO_ANCHOR, TICK, Gear
from fdfkernels.instruments.tuning import retune
from fdfkernels.jit import inline
from fdfkernels.vocabulary import Controls, Voice

__all__ = ["RINGS", "SUSTAINS", "express", "play", "retune", "start", "steer"]

RINGS = 1
SUSTAINS = False


@inline
def start(voice: Voice, controls: Controls, gear: Gear) -> None:
    string = voice.string
    string.stiffness, string.burst_noise = controls.stiffness, controls.noise
    string.burst_period, string.burst_lag = voice.period, controls.position * voice.period
    string.anchor = NO_ANCHOR
    set_tone(voice, controls.brightness)


@inline
def play(voice: Voice, gear: Gear, count: int) -> None:
    is_excited = excite(voice, gear.body, count)
    if voice.is_held and voice.period == voice.tuned_period and count == TICK:
        play_held(voice, gear, is_excited)
    else:
        play_moving(voice, gear, count)
