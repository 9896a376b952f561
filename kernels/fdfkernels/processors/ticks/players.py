"""The memory of a class that ticks. Each channel, pair of channels or voice has a player: one
record of the class, and the rings of its lines.

    the setup    | DECLARED | a KNOB per parameter | a new record | a SPAN for each role |
    the state    | SHARED | a RAMP and a value per parameter | the records | the rings |

Each ring is followed by the halves that a filter in two stages has worked out from it.
"""

import math
from typing import NamedTuple

import numpy as np

from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.interpolation.halves import HALVES_SAMPLES
from fdfkernels.dsp.line_memory import filter_in_slot
from fdfkernels.dsp.ring_buffer import place, ring_length, write_vector
from fdfkernels.dsp.smoothing import RAMP, ramp_to, value_at
from fdfkernels.dsp.tempo import in_tempo
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import CACHE_LINE, LANES, load_vector, record_at, select, view
from fdfkernels.numba_tools.vocabulary import Address, Array, DType, Memory, Record, Ring

DECAYS, RATE, LINE_START = range(3)  # roles
BLEW_UP, RAISED = 1, 2  # faults
CEILING = 200.0  # over full scale and over the input: beyond it a loop has blown up
GRID = 256  # frames from one flushing of denormals to the next
_MOST_FLUSHED = 1024  # words of one array at a time, so that a long one costs no more
_SILENT, _NEARLY_DENORMAL = 1e-20, 1e-150  # for a ring's samples, and for a state's float64


def _fields(floats: str, integers: str) -> list[tuple[str, type]]:
    return [(n, np.float64) for n in floats.split()] + [(n, np.int64) for n in integers.split()]


DECLARED = np.dtype(_fields("tail_s latency_s", "latency_frames parameters words spans layout"))
# Words of a record that the host looks after.
SPAN = np.dtype(_fields("", "role first count"))
# A parameter that is not `whole` is smoothed. The control `note`, if any, stands in for it.
KNOB = np.dtype(_fields("smoothing_s low high", "is_whole is_rate note bpm"))
# A record begins with its parameters, and then has these.
PLAYER = np.dtype(_fields("", "channel _is_begun _attached _born _is_right _is_mono _last_heard"))
LINE = np.dtype(
    _fields(
        "max_ms max_samples max_delay _cutoff _q0 _q1 _q2",
        "_written _is_fresh _ring _length _taps _phases _table _coefficients _usual_taps _flushed",
    )
)
SHARED = np.dtype(
    [
        *_fields("sample_rate loudest loudest_hz", "fault fault_frame has_rung has_ended"),
        *[(name, RAMP) for name in ("gain", "is_heard")],
    ]
)
_DECLARED_BYTES, _KNOB_BYTES = DECLARED.itemsize, KNOB.itemsize
_SHARED_BYTES, _RAMP_BYTES = SHARED.itemsize, RAMP.itemsize


class Class(NamedTuple):
    knobs: Array
    new: Array
    spans: Array
    layout: int  # of the loudspeakers


class Players(NamedTuple):
    shared: Array  # of one
    ramps: Array
    values: Array
    records: Array  # (players, words)
    rings: Array  # (players, samples)


@inline
def open_class(setup: Address, at: int) -> Class:
    declared = record_at(setup, at, DECLARED)
    knobs = view(setup, at + _DECLARED_BYTES, KNOB, (declared.parameters,))
    at += _DECLARED_BYTES + len(knobs) * _KNOB_BYTES
    new = view(setup, at, np.int64, (declared.words,))
    spans = view(setup, at + 8 * len(new), SPAN, (declared.spans,))
    return Class(knobs, new, spans, declared.layout)


@inline
def longest_delay(line: Record, sample_rate: float) -> float:
    return line.max_ms * sample_rate / 1000 + line.max_samples


@inline
def ring_samples(kind: Class, sample_rate: float) -> int:
    """Of all of one player's lines."""
    total = 0
    for span in kind.spans:
        if span["role"] == LINE_START:
            line = record_at(kind.new, 8 * span["first"], LINE)
            total += ring_length(longest_delay(line, sample_rate)) + HALVES_SAMPLES
    return total


@inline
def rings_at(kind: Class, count: int) -> int:
    size = _SHARED_BYTES + len(kind.knobs) * (_RAMP_BYTES + 8) + count * len(kind.new) * 8
    return (size + CACHE_LINE) & -CACHE_LINE


@inline
def open_players(memory: Memory, kind: Class, count: int, sample: DType, size: int) -> Players:
    """`memory` ends with the rings, whose samples are of `size` bytes."""
    knobs, at = len(kind.knobs), rings_at(kind, count)
    ramps = view(memory, _SHARED_BYTES, RAMP, (knobs,))
    values = view(memory, _SHARED_BYTES + knobs * _RAMP_BYTES, np.float64, (knobs,))
    first = _SHARED_BYTES + knobs * (_RAMP_BYTES + 8)
    records = view(memory, first, np.int64, (count, len(kind.new)))
    rings = view(memory, at, sample, (count, (len(memory) - at) // size // count))
    return Players(view(memory, 0, SHARED, (1,)), ramps, values, records, rings)


@inline
def follow(players: Players, kind: Class, address: Address, frame: int) -> bool:
    """Aim each parameter's ramp at its control. Return whether any has a new target."""
    controls, has_turned = view(address, 0, np.float64, (len(kind.knobs),)), False
    for k in range(len(controls)):
        knob, target = kind.knobs[k], controls[k]
        beats = controls[knob.note] if knob.note else 0.0
        if beats:
            target = in_tempo(beats, controls[knob.bpm], knob.is_rate != 0, knob.low, knob.high)
        has_turned |= target != players.ramps[k].target
        length = knob.smoothing_s * players.shared[0].sample_rate if frame else 0.0
        ramp_to(players.ramps[k], target, frame, length)
    return has_turned


@inline
def smooth(players: Players, kind: Class, frame: int) -> bool:
    """Fill in the parameters' values at a frame. Return whether any is still on its way."""
    wholes, is_moving = view(players.values, 0, np.int64, (len(players.values),)), False
    for k in range(len(wholes)):
        ramp = players.ramps[k]
        is_moving |= frame < ramp.end
        if kind.knobs[k].is_whole:
            wholes[k] = ramp.target
        else:
            players.values[k] = value_at(ramp, frame)
    return is_moving


@inline
def make_ready(
    players: Players, kind: Class, index: int, setup: Address, filter: int, frame: int
) -> Record:
    """Renew a player that has not begun, and point its lines at their rings and at a filter."""
    words, rings, rate = players.records[index], players.rings[index], players.shared[0].sample_rate
    floats = view(words, 0, np.float64, (len(words),))
    player = record_at(words, 8 * len(kind.knobs), PLAYER)
    if not player._is_begun:
        for word in range(len(words)):
            words[word] = kind.new[word]
        for n in range(len(rings)):
            rings[n] = 0
    if player._attached != 1 + filter or frame % GRID == 0:
        player._attached, start = 1 + filter, 0
        for span in kind.spans:
            role, word = span.role, span.first
            if role == DECAYS and frame % GRID == 0:
                _flush_state(floats[word : word + span["count"]], frame)
            elif role == RATE:
                floats[word] = rate
            elif role == LINE_START:
                line = record_at(words, 8 * word, LINE)
                line.max_delay = longest_delay(line, rate)
                ring = rings[start : start + ring_length(line.max_delay)]
                _attach(line, ring, filter_in_slot(setup, filter, rings.dtype))
                if frame % GRID == 0:
                    _flush(line, ring)
                start += len(ring) + HALVES_SAMPLES
    return player


@inline
def _attach(line: Record, ring: Ring, filter: Interpolator) -> None:
    line._taps, line._phases, line._cutoff, table = filter
    line._ring, line._length = ring.ctypes.data, len(ring)
    line._table, line._coefficients, last = table.ctypes.data, len(table), len(table) - 1
    is_short = filter.phases == 0 and last < (1 if ring.itemsize == 4 else 3)
    line._usual_taps = 2 if is_short else 16 if filter.taps == 16 else 0
    line._q0 = table[last]
    line._q1, line._q2 = table[last - 1] if last > 0 else 0, table[last - 2] if last > 1 else 0


@inline
def _flush_state(state: Array, frame: int) -> None:
    first = 0
    if len(state) > _MOST_FLUSHED:
        first = frame // GRID % (len(state) // _MOST_FLUSHED + 1) * _MOST_FLUSHED
    for k in range(first, min(first + _MOST_FLUSHED, len(state))):
        if math.fabs(state[k]) < _NEARLY_DENORMAL:
            state[k] = 0


@inline
def _flush(line: Record, ring: Ring) -> None:
    """What has been written and is nearly silent becomes zero, long before it is denormal."""
    for frame in range(line._flushed, line._written, LANES):
        samples = load_vector(ring, place(ring, frame))
        write_vector(ring, frame, select(abs(samples) < _SILENT, 0, samples))
    line._flushed = line._written
