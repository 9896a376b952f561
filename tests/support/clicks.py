"""How loudly the jump of a parameter clicks or zippers under a tone.

A tone of 220 Hz plays, and the parameter jumps. A glide may bend the tone by some octaves, but all
that comes out above 4 kHz is a click. Its loudest millisecond is compared with the tone.

Hiss, distortion and a filter's images are there without any jump. So the effect also plays with
each of the two settings held, and only what the jump adds to the louder of those counts. Loud hiss
would hide a click, so turn it off in `settings` while other parameters jump.
"""

from functools import cache

import numpy as np
from scipy.signal import butter, sosfilt

from fdfaudio.core.controllable import steer
from fdfaudio.core.parameters import Choice
from support.signals import RATE

LIMIT_DB = -70
_TONE_HZ, _AMPLITUDE, _CLICKS_HZ = 220, 0.25, 4000
_BEFORE_S, _FADE_IN_S, _CLICK_S = 1.2083, 0.2, 0.001
_SPREAD = 2  # in power, of the loudest window of a steady noise from one run to another


def jumps(kind, name):
    """Pairs of values: from the default to each end and from end to end, or to every option and
    back. `kind.declared` has the names."""
    parameter = kind.declared[name]
    default = parameter.default
    if isinstance(parameter, Choice):
        pairs = [p for option in parameter.options for p in ((default, option), (option, default))]
    else:
        low, high = parameter.from_knob(0), parameter.from_knob(1)
        pairs = [(default, low), (default, high), (low, high), (high, low)]
    return [(start, end) for start, end in dict.fromkeys(pairs) if start != end]


def click_db(kind, name, start, end, *, rate=RATE, after_s=2.0, **settings):
    """The click of one jump, in dB over the tone: as it goes in, or as it comes out if louder."""
    before, after = (tuple((settings | {name: value}).items()) for value in (start, end))
    click, tone = _powers(kind, rate, after_s, before, ((name, end),))
    steady = max(_powers(kind, rate, after_s, held, ())[0] for held in (before, after))
    return 10 * np.log10(max((click - _SPREAD * steady) / tone, 1e-14))


def loud_jumps(kind, name, **settings):
    """The jumps of a parameter that click above the limit, each with its level in dB."""
    levels = {jump: click_db(kind, name, *jump, **settings) for jump in jumps(kind, name)}
    return {jump: round(level) for jump, level in levels.items() if not level < LIMIT_DB}


@cache
def _powers(kind, rate, after_s, settings, change):
    """Of the loudest window after the jump: above 4 kHz, and in all."""
    effect, x, at = kind(rate, 2), _tone(rate, after_s), int(_BEFORE_S * rate)
    steer(effect, **dict(settings))  # as a knob does, which takes any note value at any tempo
    first = effect.process(x[:at])
    steer(effect, **dict(change))
    y = np.concatenate([first[-rate // 20 :], effect.process(x[at:])]).T.astype(float)
    highs = sosfilt(butter(12, _CLICKS_HZ, "highpass", fs=rate, output="sos"), y)
    click = _loudest(highs[:, rate // 25 :], _CLICK_S * rate)
    return click, max(_loudest(y, rate / _TONE_HZ), _AMPLITUDE**2 / 2)


def _loudest(y, window):
    half = int(window / 2)
    power = (y[:, : y.shape[1] // half * half] ** 2).reshape(len(y), -1, half).mean(axis=2)
    return (power[:, 1:] + power[:, :-1]).max() / 2


@cache
def _tone(rate, after_s):
    """The sides are a quarter of a cycle apart, so no jump falls on a zero of both."""
    t = np.arange(int((_BEFORE_S + after_s) * rate))[:, None] / rate
    fade = np.sin(np.pi / 2 * np.minimum(t / _FADE_IN_S, 1)) ** 2
    return (_AMPLITUDE * fade * np.sin(2 * np.pi * (_TONE_HZ * t + [0, 0.25]))).astype(np.float32)
