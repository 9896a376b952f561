"""The state of an instrument, beside the line that holds its filter and its voices' rings.

    | STATE | a VOICE for each note that can sound | a queue of EVENTs |

Zeroed memory with `controls`, `sample_rate` and `seed` filled in is a silent instrument.
"""

import numpy as np

from fdfkernels.ring import MIRROR
from fdfkernels.simd import LANES

VOICES = 64
TICK = 32  # frames between one look at the controls and the next
QUEUE = 4096
NOTE_ON, NOTE_OFF, GLIDE = range(3)
LEAD_KEY = 0  # the note whose pitch may be given per sample


def _record(floats: str, *others: tuple) -> np.dtype:
    return np.dtype([*((name, np.float64) for name in floats.split()), *others], align=True)


# An instrument leaves at 0 the controls that it does not offer.
CONTROLS = _record(
    "decay_s brightness position stiffness pressure breath noise attack_s release_s volume"
)
KNOBS = CONTROLS.itemsize // 8

EVENT = _record("period velocity gain pan", ("kind", np.int64), ("key", np.int64))

ONE_POLE = _record("pole last")
STRING = _record(
    "stiffness allpass burst_period burst_lag burst_noise",
    ("skip", np.int64),
    ("taps", np.float32, LANES + MIRROR + LANES),  # of the tuned delay, between zeros
    ("wave", np.float32, 2 * LANES),
    ("burst", np.float64, LANES),
    ("dispersed", np.float64, 5),  # the last sample into each allpass, and out of the last
    ("drift", ONE_POLE),
)
BOW = _record("position grip bridge_lag noise", ("rounded", np.float64, 2))
PIPE = _record("breath noise", ("rounded", np.float64, 4))

VOICE = _record(
    " ".join(
        [
            "sample_rate velocity",
            "period target slew",  # the period moves to its target, by at most `slew` a frame
            "tuned_period delay gain",  # at that period, this delay and gain are in tune
            "level fade envelope next_envelope",  # the envelope is a straight line between ticks
        ]
    ),
    *[(name, np.int64) for name in ("key", "seed", "frame")],
    *[(name, np.bool_) for name in ("sounds", "is_released", "is_held")],
    ("knobs", np.float64, KNOBS),  # a CONTROLS, which eases after the instrument's
    ("channel_gains", np.float64, 2),
    ("periods", np.float64, TICK),
    ("output", np.float32, TICK + LANES),
    ("damping", ONE_POLE),
    ("tone", ONE_POLE),
    ("string", STRING),
    ("bow", BOW),
    ("pipe", PIPE),
)
STATE = np.dtype(
    [
        ("controls", CONTROLS),
        ("sample_rate", np.float64),
        ("seed", np.int64),
        # From here on, all is zero after a reset.
        ("notes", np.int64),
        ("pitch_hz", np.intp),  # the address of the lead note's pitch on each frame, or 0
        ("posted", np.int64),  # written by the control thread
        ("taken", np.int64),  # written by the audio thread
    ],
    align=True,
)
VOICES_AT = STATE.itemsize
EVENTS_AT = VOICES_AT + VOICES * VOICE.itemsize
MEMORY = np.dtype([("state", STATE), ("voices", VOICE, VOICES), ("events", EVENT, QUEUE)])
