"""Finding a tail that is not declared, by listening for silence."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np

from fdfaudio.parameters import Switch

LONGEST_TAIL_S = 60
_BURST_S, _BLOCK = 0.25, 1 << 13
_FLOOR = 10 ** (-100 / 20)  # a little below 96 dB, since other sounds may ring a little longer


def heard_tail(effect: Any, gap: float) -> int:
    """The frames that an effect sounds for after a burst of noise, up to a minute's.

    It may pause for `gap` frames and sound again. A twin that has no input tells its own noise.
    """
    rate, channels = effect.sample_rate, effect.channels
    played, twin = deepcopy(effect), deepcopy(effect)
    thawed = {"freeze": False} if isinstance(effect.parameters.get("freeze"), Switch) else {}
    for each in (played, twin):
        each.update(bypass=False, **thawed)
        each.reset()
    shape = max(1, int(_BURST_S * rate)), channels
    burst = np.random.default_rng(0).uniform(-0.25, 0.75, shape).astype(effect._line.dtype)
    silence, done, last = np.zeros((_BLOCK, channels), burst.dtype), 0, 0
    with warnings.catch_warnings(action="ignore"):  # a fault is told when it is played
        peak = abs(played.process(burst) - twin.process(0 * burst)).max()
        while done < min(last + gap + rate / 2, LONGEST_TAIL_S * rate):
            level = abs(played.process(silence) - twin.process(silence)).max(axis=1)
            peak = max(peak, level.max())
            if (heard := np.flatnonzero(level > _FLOOR * peak)).size:
                last = done + int(heard[-1]) + 1
            done += _BLOCK
    return last
