"""The modulated delay's settings. This module does not import numba."""

import numpy as np

SINE, TRIANGLE, SQUARE, PARABOLA = range(4)
GLIDE, CROSSFADE = range(2)
AUTOMATIC, ALWAYS, OFF = range(3)
HIGH_CUT_OFF_HZ = 20_000.0
LONGEST_TIME_MS = 10_000.0  # a note value that is longer is halved until it fits
OWN_FILTER = 0

# Each setting, with the value it keeps in an effect that does not offer it.
NEUTRAL = {
    "time_ms": 0,
    "note": 0,  # in beats; above 0 it sets the time
    "bpm": 120,
    "transition": GLIDE,
    "transition_time_ms": 100,
    "depth_ms": 0,
    "rate_hz": 0,
    "shape": SINE,
    "voices": 1,
    "spread": 0,
    "through_zero": 0,
    "feedback": 0,
    "ping_pong": 0,
    "low_cut_hz": 0,
    "high_cut_hz": HIGH_CUT_OFF_HZ,
    "mix": 1,
    "invert": 0,
    "bypass": 0,
    "sound_speed_m_s": 0,  # above 0, a passing source sets the time
    "speed_m_s": 0,
    "distance_m": 0,
    "start_m": 0,
    "spacing_m": 0,
    "attenuation": 0,
    "output_gain_db": 0,
    "wet_gain_db": 0,
    "cut_tail": 0,
    "rate_note": 0,  # in beats; above 0 it sets the rate
    "right_time_ms": 0,  # above 0 it is the time of every second channel
    "right_note": 0,
    "duck": 0,
    "freeze": 0,
    "semitones": 0,
    "cents": 0,
    "window_ms": 0,  # above 0, the head runs at another speed and is spliced
    "filter": OWN_FILTER,  # a slot of the filter bank
    "cut_first": 0,
    "anti_alias": AUTOMATIC,
    "attacks": 0,
}
SETTINGS = np.dtype([(name, np.float64) for name in NEUTRAL], align=True)
