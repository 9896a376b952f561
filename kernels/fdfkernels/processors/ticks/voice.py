"""An instrument's kernel, from the `tick` of one voice: a model for `waveguides.polyphony`."""

import math
from functools import cache
from types import ModuleType

import numpy as np

from fdfkernels.compiler.classes.part_types import Layout, clear_marked
from fdfkernels.contract import Kernel
from fdfkernels.dsp.filters import bounded
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import CONSTANTS_AT, LineView
from fdfkernels.numba_tools.jit import fallible, inline
from fdfkernels.numba_tools.simd import LANES, every, load_vector, local_array, record_at, view
from fdfkernels.numba_tools.simd.system import copy_words, succeeds
from fdfkernels.numba_tools.vocabulary import Address, Controls, Memory, Record, Voice
from fdfkernels.processors.ticks.effect import MOST_ON_THE_STACK
from fdfkernels.processors.ticks.players import (
    BLEW_UP,
    CEILING,
    PLAYER,
    RAISED,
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
from fdfkernels.processors.waveguides.expression import USUAL_BREATH, USUAL_TIMBRE, is_changing
from fdfkernels.processors.waveguides.kernel import waveguides
from fdfkernels.processors.waveguides.messages import express
from fdfkernels.processors.waveguides.pitch import steer
from fdfkernels.processors.waveguides.records import (
    BODY_AT,
    CONSTANTS,
    MIDI_NOTES,
    STATE,
    STATE_BYTES,
    TICK,
    VOICES,
    Gear,
)

_RETUNE = 4 * TICK  # frames from one call of a class's `retune` to the next, while anything moves
_AUDIBLE, _HELD_LEVEL = 1e-7, 1e-3
_LONGEST_REST_S = 120  # of a held note, since a tick may count its way to its next sound
CLASS_AT = BODY_AT  # in the setup, since it has no body


@cache
def tick_instrument(layout: Layout, note_layout: Layout, knobs: int, sustains: bool) -> Kernel:
    layout.register()
    note_layout.register()
    length, note_length = (each.shape.dtype.itemsize // 8 for each in (layout, note_layout))
    is_small, has_start = length <= MOST_ON_THE_STACK, "start" in layout.shape.methods
    has_retune = "retune" in layout.shape.methods

    @fallible
    def play_ticks(players: Players, kind: Class, index: int, voice: Voice, count: int) -> None:
        words = local_array(np.int64, length) if is_small else players.records[index]
        if is_small:
            copy_words(words, players.records[index], length)
        it, n = record_at(words, 0, layout), 0
        note = record_at(local_array(np.int64, note_length), 0, note_layout)
        note.sample_rate, note.velocity, note.seed = voice.sample_rate, voice.velocity, voice.seed
        note.held, note.soft = not voice.is_released, voice.soft
        is_turning, is_steady = True, voice.is_held and not is_changing(voice)
        voice.is_stale |= not is_steady or not it._is_begun
        while n < count:
            if is_turning:
                is_turning = smooth(players, kind, it._born + voice.frame + n)
                if has_retune:
                    voice.is_stale |= _differ(players, words, knobs)
                copy_words(words, players.values, knobs)
            stop = n + 1 if is_turning else count
            _describe(note, voice, n)
            if has_start:  # noqa: SIM102 (numba drops a branch on one constant)
                if not it._is_begun:
                    it.start(note)
            it._is_begun = True
            if has_retune:  # noqa: SIM102
                if voice.is_stale and note.age % _RETUNE == 0:
                    it.retune(note)
                    voice.is_stale = not is_steady
            if is_steady:  # a loop of its own, out of which LLVM lifts all that holds
                for i in range(np.uintp(n), np.uintp(stop)):
                    clear_marked(words, layout)
                    voice.output[i] = it.tick(note)
                    note.age += 1
            else:
                for k in range(n, stop):
                    _describe(note, voice, k)
                    clear_marked(words, layout)
                    voice.output[k] = it.tick(note)
            n = stop
        if is_small:
            copy_words(players.records[index], words, length)

    @inline
    def start(voice: Voice, controls: Controls, gear: Gear) -> None:
        """The note's velocity is the tick's to use."""
        players = open_voices(gear.memory, gear.line.setup)[1]
        record_at(players.records[gear.number], 8 * knobs, PLAYER)._is_begun = False
        voice.loudness = (
            voice.loudness / (voice.velocity * voice.velocity) if voice.velocity else 0.0
        )

    @inline
    def play(voice: Voice, gear: Gear, count: int) -> None:
        kind, players = open_voices(gear.memory, gear.line.setup)
        player = make_ready(players, kind, gear.number, gear.line.setup, 0, voice.frame)
        if voice.frame == 0:
            player._born = gear.line.frame
        fault = 0 if succeeds(play_ticks, (players, kind, gear.number, voice, count)) else RAISED
        for first in range(0, count, LANES):  # what lies beyond them has passed before
            if not every(abs(load_vector(voice.output, first)) < CEILING) and not fault:
                fault = BLEW_UP
        if fault:
            players.shared[0].fault, players.shared[0].fault_frame = (
                fault,
                player._born + voice.frame,
            )
            voice.sounds = False
            for i in range(count):
                voice.output[i] = 0
            voice.fade = 0.0
        _listen(voice, players, player, count)

    model = ModuleType(f"{__name__} {layout.key} {sustains}")
    vars(model).update(RINGS=0, SUSTAINS=sustains, express=express, steer=steer)
    vars(model).update(start=start, retune=_calibrate, play=play)
    return waveguides(model, Interpolator, _own_bytes, _follow)


@inline
def open_voices(memory: Memory, setup: Address) -> tuple[Class, Players]:
    kind = open_class(setup, CLASS_AT)
    return kind, open_players(memory[STATE_BYTES:], kind, VOICES, np.float32, 4)


@inline
def _own_bytes(setup: Address, sample_rate: float) -> int:
    kind = open_class(setup, CLASS_AT)
    return rings_at(kind, VOICES) + VOICES * ring_samples(kind, sample_rate) * 4


@inline
def _follow(memory: Memory, line: LineView, controls: Address) -> None:
    kind, players = open_voices(memory, line.setup)
    players.shared[0].sample_rate = record_at(memory, 0, STATE).sample_rate
    follow(players, kind, controls, line.frame)


@inline
def _listen(voice: Voice, players: Players, player: Record, count: int) -> None:
    """Keep a silent voice alive for as long as its memory could hold sound."""
    level, shared = abs(voice.output[count - 1]), players.shared[0]
    if level > _AUDIBLE:
        player._last_heard = voice.frame
    if level > shared.loudest:
        shared.loudest, shared.loudest_hz = level, voice.sample_rate / voice.period
    rest = players.rings.shape[1] + players.records.shape[1]
    rest += 0 if voice.is_released else int(_LONGEST_REST_S * voice.sample_rate)
    if voice.frame - player._last_heard < rest and voice.level < _HELD_LEVEL:
        voice.level = _HELD_LEVEL


@inline
def _differ(players: Players, words: Memory, knobs: int) -> bool:
    values, differ = view(players.values, 0, np.int64, (knobs,)), False
    for k in range(knobs):
        differ |= values[k] != words[k]
    return differ


@inline
def _describe(note: Record, voice: Voice, n: int) -> None:
    """Expression moves in a straight line from one look at it to the next."""
    note.age = voice.frame + n
    note.frequency_hz = voice.sample_rate * (1 + voice.correction) / voice.periods[n]
    left = (TICK - 1 - note.age % TICK) / TICK
    note.breath = USUAL_BREATH + voice.breath + left * (voice.last_breath - voice.breath)
    note.pressure = voice.pressure + left * (voice.last_pressure - voice.pressure)
    note.timbre = USUAL_TIMBRE + voice.timbre + left * (voice.last_timbre - voice.timbre)


@inline
def _calibrate(voice: Voice, controls: Controls, gear: Gear) -> None:
    cents = record_at(gear.line.setup, CONSTANTS_AT, CONSTANTS).calibration
    key = bounded(
        69 + 12 * math.log2(voice.sample_rate / voice.period / 440), 0.0, MIDI_NOTES - 2.0
    )
    below, above = cents[int(key)], cents[int(key) + 1]
    voice.correction = 2 ** ((below + key % 1 * (above - below)) / 1200) - 1
    voice.tuned_period = voice.period
