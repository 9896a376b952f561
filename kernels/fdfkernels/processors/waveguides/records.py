"""The state of an instrument, beside the line that holds its filter and its voices' rings.

| STATE | 16 MIDI CHANNELs | the VOICEs | a queue of EVENTs | a MATRIX per voice |
"""

from typing import NamedTuple

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import CONSTANTS_AT, LineView
from fdfkernels.dsp.ring_buffer import MIRROR
from fdfkernels.numba_tools.simd import CACHE_LINE, LANES
from fdfkernels.numba_tools.vocabulary import Array, Memory, Record, Rings
from fdfkernels.processors.instance import WIRING

VOICES = 64
TICK = 32  # frames between control updates
QUEUE = 4096
NOTE_ON, NOTE_OFF, GLIDE, STRIKE = range(4)  # a STRIKE is a note that follows its MIDI channel
LEAD_KEY = 0  # the note whose pitch may be given per sample
MIDI_CHANNELS, MIDI_NOTES = 16, 128


def _record(floats: str, *others: tuple) -> np.dtype:
    return np.dtype([*((name, np.float64) for name in floats.split()), *others], align=True)


# An instrument leaves at 0 the settings that it does not offer.
SETTINGS = _record(
    "decay_s brightness position stiffness pressure breath noise attack_s release_s volume"
)
KNOBS = SETTINGS.itemsize // 8

EVENT = _record("period velocity gain pan", ("kind", np.int64), ("key", np.int64))

CHANNEL = _record(
    "wheel pressure breath timbre",  # each is 0 at rest
    ("master", np.int64),  # in an MPE zone, its master channel, counted from 1
    ("is_open", np.bool_),  # once its controllers have their first values
    ("controllers", np.uint8, 128),
    ("registered", np.uint8, (3, 2)),  # the coarse and the fine byte of each parameter
    ("fingers", np.int32, MIDI_NOTES),  # note-ons whose note-off is still to come
    ("is_latched", np.uint8, MIDI_NOTES),  # by the sostenuto pedal
    ("sounds", np.uint8, MIDI_NOTES),
    ("pressures", np.uint8, MIDI_NOTES),
)

ONE_POLE = _record("pole last")
TUNING = _record("lag gain damping drift allpass")  # the read's delay is the period less the lag
FILTER_STATES = 7  # of the damping and the drift, then before each allpass and after the last
NO_ANCHOR = -1.0  # far from any delay, so that the taps are looked up again
STRING = _record(
    "stiffness burst_period burst_lag burst_noise aimed_period leeway anchor",
    *[(name, np.int64) for name in ("aimed_at", "ticks_left")],
    ("tuning", np.float64, TUNING.itemsize // 8),
    ("aim", np.float64, TUNING.itemsize // 8),  # the tuning moves there in `ticks_left`
    ("filters", np.float64, LANES),  # FILTER_STATES of them
    ("burst", np.float64, TICK + LANES),
    ("wave", np.float32, 3 * LANES),
    ("taps", np.float32, LANES + MIRROR + LANES),  # of the read at `anchor`, between zeros
    ("slopes", np.float32, LANES + MIRROR + LANES),  # how they change with the delay
)
MATRIX = _record(
    "",
    ("is_built", np.int64),
    ("skip", np.int64),
    ("spare", np.int64, 6),  # up to a cache line
    *[(name, np.float64, LANES) for name in ("samples", "states")],  # a column, while it is built
    ("columns", np.float32, (FILTER_STATES + MIRROR + LANES) * 2 * LANES),
)
BOW = _record("position grip bridge_lag noise", ("rounded", np.float64, 2))
PIPE = _record("breath noise", ("rounded", np.float64, 4))

VOICE = _record(
    "sample_rate velocity loudness pan "
    "period "  # on the last frame that was made: the centre, but for vibrato
    "centre target slew "  # the centre moves to its target, by at most `slew` a frame
    "tuned_period delay gain "  # at that period, this delay and gain are in tune
    "level fade "
    "channel_gain channel_pan vibrato soft "  # these follow the MIDI channel
    "breath pressure timbre "  # so does expression, or else a signal. It is 0 at rest
    "last_breath last_pressure last_timbre "  # a tick ago
    "emphasis_db correction",  # what the model adds to the level, and calibration to pitch
    *[(name, np.int64) for name in ("key", "midi_key", "seed", "frame")],
    *[(name, np.int64) for name in ("made", "heard")],  # frames of `output`
    *[(name, np.bool_) for name in ("sounds", "is_released", "is_held", "is_stale")],
    ("knobs", np.float64, KNOBS),  # a SETTINGS, which eases after the instrument's
    ("gains", np.float64, 2),  # left and right, in a straight line from tick to tick
    ("next_gains", np.float64, 2),
    ("periods", np.float64, TICK + LANES),
    ("output", np.float32, TICK + LANES),
    ("damping", ONE_POLE),
    ("tone", ONE_POLE),
    ("string", STRING),
    ("bow", BOW),
    ("pipe", PIPE),
)
STATE = _record(
    "",
    ("controls", SETTINGS),
    *[(name, np.float64) for name in ("sample_rate", "lowest_hz", "highest_hz")],
    ("seed", np.int64),
    ("body_frames", np.int64),
    ("body_gains", np.float64, MIDI_NOTES),  # after the string, whose loop has little headroom
    # From here on, all is zero after a reset.
    ("notes", np.int64),
    ("posted", np.int64),  # written by the control thread
    ("taken", np.int64),  # written by the audio thread
)
# All that a copy of the instrument needs: the matrices are rebuilt on demand.
STORED = np.dtype(
    [
        ("state", STATE),
        ("channels", CHANNEL, MIDI_CHANNELS),
        ("voices", VOICE, VOICES),
        ("events", EVENT, QUEUE),
    ]
)
NOTES_AT = STATE.fields["notes"][1]  # type: ignore[index]
CHANNELS_AT = STATE.itemsize
VOICES_AT = CHANNELS_AT + MIDI_CHANNELS * CHANNEL.itemsize
EVENTS_AT = VOICES_AT + VOICES * VOICE.itemsize
MATRICES_AT = STORED.itemsize + -STORED.itemsize % CACHE_LINE
STATE_BYTES = MATRICES_AT + VOICES * MATRIX.itemsize

CONSTANTS = np.dtype(
    [
        ("wiring", WIRING),
        *[(name, np.float64) for name in ("lowest_hz", "highest_hz", "shortest_period")],
        *[(name, np.int64) for name in ("seed", "body_frames")],
        ("body_gains", np.float64, MIDI_NOTES),
        ("calibration", np.float64, MIDI_NOTES),  # the cents that a tick's pitch is raised by
    ]
)
BODY_AT = CONSTANTS_AT + CONSTANTS.itemsize  # in the setup


class BodyResponses(NamedTuple):
    """A body's responses to an impulse, a step and a ramp: see `commuted_body`."""

    impulse: Array
    step: Array
    ramp: Array
    ringing: int  # the frames by which the response outlasts its input


class Signals(NamedTuple):
    """A value for each frame of a block, for the lead note. Those that are not given are empty."""

    pitch_hz: Array
    breath: Array
    pressure: Array
    timbre: Array


class Gear(NamedTuple):
    """What a voice needs besides its own record."""

    rings: Rings
    filter: Interpolator
    matrix: Record
    body: BodyResponses
    memory: Memory  # the instrument's whole state
    line: LineView
    number: int  # of the voice
