"""An effect's kernel, from its `tick`.

    x ─┬─▶ less the bypass ─▶ tick ─▶ a guard ─▶ output gain ─┬─▶ y
       └─────────────── bypass ─▶ the tick's latency ─────────┘

A player's record is copied to the stack while it plays, and its parameters change only between two
runs of frames. So LLVM keeps its state in registers, and works out once what depends on them alone.
"""

import math
from functools import cache

import numpy as np

from fdfkernels.compiler.classes.part_types import Layout, clear_marked
from fdfkernels.contract import BLOCK, Kernel
from fdfkernels.dsp.filters import gain_of
from fdfkernels.dsp.line_memory import CONSTANTS_AT, HEADER, LineView, open_line
from fdfkernels.dsp.ring_buffer import place, write_vector
from fdfkernels.dsp.smoothing import RAMP_S, linear, ramp_to
from fdfkernels.dsp.speakers import LFE, partner
from fdfkernels.numba_tools.jit import fallible, inline
from fdfkernels.numba_tools.simd import (
    LANES,
    every,
    least,
    load_frames,
    load_vector,
    local_array,
    minimum,
    record_at,
    select,
    splat,
    store,
    store_frames,
    view,
)
from fdfkernels.numba_tools.simd.access import frames_at
from fdfkernels.numba_tools.simd.system import copy_words, succeeds
from fdfkernels.numba_tools.vocabulary import Address, Array, DType, Frames, Memory, Ramp, Record
from fdfkernels.processors.instance import Plan, kernel_of, open_instance
from fdfkernels.processors.ticks.players import (
    BLEW_UP,
    CEILING,
    DECLARED,
    GRID,
    RAISED,
    SHARED,
    Class,
    Players,
    follow,
    make_ready,
    open_class,
    open_players,
    ring_samples,
    rings_at,
    smooth,
)

MOST_ON_THE_STACK = 512  # words
_RINGS_OUT_S = 30  # after a bypass. What sounds for longer, such as hiss, then fades and ends.
_AUDIBLE = 1e-6


@inline
def scratch_bytes(channels: int) -> int:
    """The dry and the wet signals, before the players' memory. There is a row to spare."""
    return 2 * (channels + 1) * GRID * 8


@inline
def player_count(layout: int, channels: int, width: int) -> int:
    """A mono tick has one for each channel, and a stereo one for each pair or lone channel."""
    count = 0
    for channel in range(channels):
        count += width == 1 or partner(layout, channels, channel) >= channel
    return max(count, 1)


@cache
def tick_effect(
    layout: Layout, sample: DType, width: int, names: tuple[str, ...], is_open: bool, is_late: bool
) -> Kernel:
    """`width` is how many channels a tick takes, and `names` are those of the controls."""
    layout.register()
    size, knobs, length = np.dtype(sample).itemsize, len(names), layout.shape.dtype.itemsize // 8
    bypass, gain, filter = map(names.index, ("bypass", "output_gain_db", "filter"))
    is_stereo, has_start = width == 2, "start" in layout.shape.methods
    is_small = length <= MOST_ON_THE_STACK

    @fallible
    def play(
        players: Players, kind: Class, index: int, left: Array, right: Array, frame: int
    ) -> None:
        n, count = 0, len(left)
        words = local_array(np.int64, length) if is_small else players.records[index]
        if is_small:
            copy_words(words, players.records[index], length)
        it = record_at(words, 0, layout)
        while n < count:
            stop = n + 1 if smooth(players, kind, frame + n) else count
            copy_words(words, players.values, knobs)
            if has_start:  # noqa: SIM102 (numba drops a branch on one constant)
                if not it._is_begun:
                    it.start()
            it._is_begun = True
            for i in range(np.uintp(n), np.uintp(stop)):
                clear_marked(words, layout)
                if is_stereo:
                    left[i], right[i] = it.tick(np.float64(left[i]), np.float64(right[i]))
                else:
                    left[i] = it.tick(np.float64(left[i]))
            n = stop
        if is_small:
            copy_words(players.records[index], words, length)

    @inline
    def play_all(
        players: Players, kind: Class, setup: Address, wet: Array, frame: int, count: int
    ) -> None:
        """A lone channel is both sides of a stereo tick, and gets their mean."""
        shared, channels, index = players.shared[0], len(wet) - 1, 0
        shelf_place = int(players.ramps[filter].target) * is_open
        for channel in range(channels):
            other = partner(kind.layout, channels, channel)
            if other == LFE or (is_stereo and other < channel):
                index += not is_stereo
                continue
            player = make_ready(players, kind, index, setup, shelf_place, frame)
            player.channel, player._is_right, player._is_mono = (
                channel,
                other < channel,
                other == channel,
            )
            left, right = wet[channel], wet[channels if other == channel else other]
            for done in range(0, count if is_stereo and other == channel else 0, LANES):
                store(right, done, load_vector(left, done))
            if not succeeds(play, (players, kind, index, left[:count], right, frame)):
                shared.fault, shared.fault_frame = RAISED, frame
            for done in range(0, count if is_stereo and other == channel else 0, LANES):
                store(left, done, (load_vector(left, done) + load_vector(right, done)) * 0.5)
            index += 1

    def run(memory: Address, controls: Address, address: Address) -> None:
        channels, state, line_memory = open_instance(memory, sample)
        block, line = record_at(address, 0, BLOCK), open_line(line_memory)
        kind = open_class(line.setup, CONSTANTS_AT)
        count = player_count(kind.layout, channels, width)
        players = open_players(state[scratch_bytes(channels) :], kind, count, sample, size)
        scratch, shared = view(state, 0, sample, (2, channels + 1, GRID)), players.shared[0]
        x = frames_at(block.x, sample, block.frames, channels)
        y = frames_at(block.y, sample, block.frames, channels)
        if follow(players, kind, controls, line.frame):
            shared.fault = 0  # another setting gets another chance
        n = 0
        while n < block.frames:
            frame, bypassed = line.frame + n, players.ramps[bypass]
            step = min(block.frames - n, GRID - frame % GRID)
            _steer(shared, bypassed, players.ramps[gain].target, frame)
            _take(shared, x, n, step, kind.layout, scratch, bypassed, frame)
            if is_late:
                _hold_back(scratch[0], line, frame, step)
            if not shared.fault and not shared.has_ended:
                play_all(players, kind, line.setup, scratch[1], frame, step)
            _guard(shared, scratch[1, :channels], step, frame)
            # What has been silent since its bypass, as a looper that is stopped, keeps its memory.
            if bypassed.target and frame - frame % GRID >= bypassed.end and not shared.has_rung:
                shared.has_rung = _sounds(scratch[1, :channels], step)
            for index in range(count if shared.fault or shared.has_ended else 0):
                record_at(players.records[index], 0, layout)._is_begun = False
            _give(shared, y, n, step, scratch, frame)
            n += step
        record_at(line_memory, 0, HEADER).frame += block.frames

    @inline
    def plan(setup: Address, sample_rate: float, channels: int) -> Plan:
        kind = open_class(setup, CONSTANTS_AT)
        count = player_count(kind.layout, channels, width)
        rings = count * ring_samples(kind, sample_rate) * size
        state = scratch_bytes(channels) + rings_at(kind, count) + rings
        return Plan(state, float(_latency(setup, setup, sample_rate)), channels * is_late)

    return kernel_of(sample, plan, _begin, run, _tail, latency=_latency)


@inline
def _begin(memory: Memory, setup: Address, sample_rate: float, channels: int) -> None:
    record_at(memory, scratch_bytes(channels), SHARED).sample_rate = sample_rate


def _tail(setup: Address, controls: Address, sample_rate: float) -> int:
    tail_s = record_at(setup, CONSTANTS_AT, DECLARED).tail_s
    return math.ceil(tail_s * sample_rate) + _latency(setup, controls, sample_rate)


@inline
def _latency(setup: Address, controls: Address, sample_rate: float) -> int:
    declared = record_at(setup, CONSTANTS_AT, DECLARED)
    return int(declared.latency_frames + round(declared.latency_s * sample_rate))


@inline
def _steer(shared: Record, bypass: Ramp, gain_db: float, frame: int) -> None:
    length = RAMP_S * shared.sample_rate if frame else 0.0
    ramp_to(shared.gain, gain_of(gain_db), frame, length)
    if not bypass.target:
        ramp_to(shared.is_heard, 1.0, frame, length)
        shared.has_rung = shared.has_ended = False
    elif frame % GRID == 0 and frame > bypass.end + _RINGS_OUT_S * shared.sample_rate:
        ramp_to(shared.is_heard, 0.0, frame, shared.sample_rate)
        shared.has_ended = shared.has_rung and frame >= shared.is_heard.end


@inline
def _take(
    shared: Record,
    x: Frames,
    n: int,
    count: int,
    layout: int,
    scratch: Array,
    bypass: Ramp,
    frame: int,
) -> None:
    """Fill in what passes by, and what the ticks are given."""
    lowest = splat(0, x.dtype)
    for row in range(x.shape[1]):
        is_lfe = partner(layout, x.shape[1], row) == LFE
        for done in range(0, count, LANES):
            dry = load_frames(x, n + done, min(LANES, count - done), row)
            dry = select(abs(dry) < np.inf, dry, 0)
            lowest = minimum(lowest, 0 - abs(dry))
            passing = splat(1, x.dtype) if is_lfe else linear(bypass, frame + done, x.dtype)
            store(scratch[0, row], done, dry * passing)
            store(scratch[1, row], done, dry * (1 - passing))
    if -least(lowest) > shared.loudest:
        shared.loudest = -least(lowest)


@inline
def _hold_back(dry: Array, line: LineView, frame: int, count: int) -> None:
    for row in range(len(line.rings)):
        ring = line.rings[row]
        for done in range(0, count, LANES):
            write_vector(ring, frame + done, load_vector(dry[row], done))
            late = place(ring, frame + done - int(line.max_delay))
            store(dry[row], done, load_vector(ring, late))


@inline
def _guard(shared: Record, wet: Array, count: int, frame: int) -> None:
    ceiling = CEILING * (shared.loudest if shared.loudest > 1 else 1.0)
    for row in range(len(wet)):
        for done in range(0, count, LANES):
            if not every(abs(load_vector(wet[row], done)) < ceiling) and not shared.fault:
                shared.fault, shared.fault_frame = BLEW_UP, frame


@inline
def _sounds(wet: Array, count: int) -> bool:
    for row in wet:
        for n in range(count):
            if abs(row[n]) > _AUDIBLE:
                return True
    return False


@inline
def _give(shared: Record, y: Frames, n: int, count: int, scratch: Array, frame: int) -> None:
    for row in range(y.shape[1]):
        for done in range(0, count, LANES):
            at, wet = frame + done, load_vector(scratch[1, row], done)
            gain = linear(shared.gain, at, y.dtype) * linear(shared.is_heard, at, y.dtype)
            wet = splat(0, y.dtype) if shared.fault else wet * gain
            mixed = load_vector(scratch[0, row], done) + wet
            store_frames(y, n + done, min(LANES, count - done), row, mixed)
