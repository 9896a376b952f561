"""The one kernel of every instrument: it runs a model for each note, and mixes the voices.

A voice reads the controls and retunes every TICK frames, counted from its note's start, so the
block size cannot be heard. It renders TICK frames at once, unless a signal gives its pitch.
"""

import math
from types import ModuleType

import numpy as np

from fdfkernels.dsp.filters import bounded
from fdfkernels.dsp.interpolation import Interpolator
from fdfkernels.dsp.line_memory import CONSTANTS_AT, LineView
from fdfkernels.dsp.smoothing import eased
from fdfkernels.numba_tools import simd
from fdfkernels.numba_tools.jit import inline
from fdfkernels.numba_tools.simd import LANES, fma, record_at, view
from fdfkernels.numba_tools.vocabulary import Array, Controls, Frames, Memory, Voice
from fdfkernels.processors.instance import WIRING
from fdfkernels.processors.waveguides import records
from fdfkernels.processors.waveguides.commuted_body import body_in
from fdfkernels.processors.waveguides.events import take_events
from fdfkernels.processors.waveguides.expression import dynamics, is_changing, lead, remember
from fdfkernels.processors.waveguides.records import KNOBS, LEAD_KEY, TICK, VOICES, Gear, Signals

_SILENT = 1e-8  # a voice ends here, long before it is denormal and slow


@inline
def run_voices(
    model: ModuleType,
    state_memory: Memory,
    line: LineView,
    filter: Interpolator,
    signals: Signals,
    y: Frames,
) -> None:
    """y = the next block."""
    body = body_in(line.setup, record_at(state_memory, 0, records.STATE).body_frames)
    smoothing_s = record_at(line.setup, CONSTANTS_AT, WIRING).smoothing_s
    voices = view(state_memory, records.VOICES_AT, records.VOICE, (VOICES,))
    matrices = view(state_memory, records.MATRICES_AT, records.MATRIX, (VOICES,))
    take_events(model, state_memory, voices)
    _silence(y)
    for index in range(VOICES):
        voice, n = voices[index], 0
        rings = line.rings[index * model.RINGS :]
        gear = Gear(rings, filter, matrices[index], body, state_memory, line, index)
        lead_hz = signals.pitch_hz if voice.key == LEAD_KEY else signals.pitch_hz[:0]
        while voice.sounds and n < len(y):
            if voice.frame % TICK == 0:
                remember(voice)
                if voice.key == LEAD_KEY:
                    lead(voice, signals, n)
                _tick(model, voice, gear, state_memory, smoothing_s, y.shape[1] > 1)
            if voice.heard == voice.made:
                voice.made, voice.heard = model.steer(voice, state_memory, lead_hz[n:]), 0
                model.play(voice, gear, voice.made)
            n += _mix(voice, y, n)


@inline
def _tick(
    model: ModuleType, voice: Voice, gear: Gear, memory: Memory, smoothing_s: Array, is_stereo: bool
) -> None:
    controls, tick_s = record_at(voice.knobs, 0, records.SETTINGS), TICK / voice.sample_rate
    is_new = voice.frame == 0
    knobs = view(memory, 0, np.float64, (KNOBS,))
    for k in range(KNOBS):
        if voice.knobs[k] != knobs[k]:
            share = 1.0 if is_new else min(1.0, tick_s / smoothing_s[k])
            voice.knobs[k], voice.tuned_period = eased(voice.knobs[k], knobs[k], share), 0.0
    model.express(voice, memory)
    if model.SUSTAINS and is_changing(voice):
        voice.tuned_period = 0.0
    if is_new:
        remember(voice)
        for ring in range(model.RINGS):
            for index in range(gear.rings.shape[1]):
                gear.rings[ring, index] = 0
        model.start(voice, controls, gear)
    if voice.period != voice.tuned_period:
        model.retune(voice, controls, gear)
    _set_gains(voice, controls, dynamics(voice) if model.SUSTAINS else 1.0, is_stereo)


@inline
def _set_gains(voice: Voice, controls: Controls, swell: float, is_stereo: bool) -> None:
    tick_s = TICK / voice.sample_rate
    if voice.is_released:
        voice.fade *= math.exp(-math.log(1000) * tick_s / controls.release_s)
    attack = min(1.0, (voice.frame + TICK) / (controls.attack_s * voice.sample_rate))
    gain = controls.volume * voice.loudness * voice.channel_gain * swell * attack * voice.fade
    # The same power wherever the note is panned, and a gain of 1 in the middle.
    pan = voice.channel_pan + (1 - abs(voice.channel_pan)) * voice.pan if is_stereo else 0.0
    is_sudden = voice.frame == 0 and controls.attack_s == 0
    for side in range(2):
        aim = gain * math.sqrt(bounded(1 + (2 * side - 1) * pan, 0.0, 2.0))
        voice.gains[side] = aim if is_sudden else voice.next_gains[side]
        voice.next_gains[side] = aim


@inline
def _mix(voice: Voice, y: Frames, n: int) -> int:
    """Add what the voice has made to y from frame n on, and return how many frames that was."""
    count = min(voice.made - voice.heard, len(y) - n)
    for channel in range(y.shape[1]):
        first = voice.gains[channel % 2]
        slope = (voice.next_gains[channel % 2] - first) / TICK
        for done in range(0, count, LANES):
            lanes = min(count - done, LANES)
            mixed = simd.load_frames(y, n + done, lanes, channel)
            gain = fma(simd.lane_numbers(mixed) + (voice.frame % TICK + done), slope, first)
            sound = simd.load(voice.output, voice.heard + done, mixed)
            simd.store_frames(y, n + done, lanes, channel, fma(gain, sound, mixed))
    voice.frame += count
    voice.heard += count
    if voice.frame % TICK == 0:
        _track_level(voice, np.float64(voice.output[voice.heard - 1]))
    return count


@inline
def _track_level(voice: Voice, sample: float) -> None:
    """A peak follower, which decays slowly enough to span a period."""
    voice.level = max(abs(sample), voice.level * (1 - 20 * TICK / voice.sample_rate))
    voice.sounds = voice.level * voice.fade > _SILENT


@inline
def _silence(y: Frames) -> None:
    for channel in range(y.shape[1]):
        for n in range(0, len(y), LANES):
            simd.store_frames(y, n, min(len(y) - n, LANES), channel, simd.splat(0, y.dtype))
