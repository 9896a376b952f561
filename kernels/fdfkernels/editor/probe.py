"""Measure the plots, by playing a click or a note through a second instance of the kernel.

A slice is played at each tick, so that the host never waits. A short response is then measured
repeatedly, to trace how its delays move. If they move too fast to trace, a tone is played instead.
"""

import math

import numpy as np

from fdfkernels.editor import analysis, records
from fdfkernels.editor.analysis import CLICK, LONGEST_S, audible_end, bin_frames
from fdfkernels.editor.records import Editor, address_of, layout_of, value_of
from fdfkernels.numba_tools.jit import inline, outline
from fdfkernels.numba_tools.simd.system import call_address

IDLE, RECORDING, TRACING = range(3)
_SILENCE, _CLICK, _TONE = range(3)
_TONE_HZ = 500  # as its caption says
_SLICE_FRAMES = 24 * records.BLOCK_FRAMES
_HELD_S, _LONGEST_NOTE_S = 1.0, 4.0
_NOTE_OFF, _NOTE_ON, _MIDDLE_C, _VELOCITY = 0x80, 0x90, 60, 100
_CLOSEST_CLICKS_S = 0.006
_GOLDEN = (math.sqrt(5) - 1) / 2


@outline
def measure(editor: Editor) -> None:
    """Play one slice. A measurement is never restarted, or a long drag would show no result."""
    if editor.stage == IDLE and _settings_have_changed(editor):
        _begin(editor)
    played = 0
    while editor.stage != IDLE and played < _SLICE_FRAMES:
        played += _record(editor) if editor.stage == RECORDING else _trace(editor)


@inline
def _settings_have_changed(editor: Editor) -> bool:
    has_changed = editor.probed_rate != editor.sample_rate or editor.probed_bpm != editor.bpm
    editor.probed_rate, editor.probed_bpm = editor.sample_rate, editor.bpm
    for port in range(layout_of(editor).port_count):
        has_changed |= editor.probed[port] != value_of(editor, port)
        editor.probed[port] = value_of(editor, port)
    return has_changed


@inline
def _begin(editor: Editor) -> None:
    call_address(editor.restart, (address_of(editor),))
    length = min(editor.tail, LONGEST_S * editor.sample_rate) + 1.0
    if layout_of(editor).picture == records.INSTRUMENT:
        length = min(length + _HELD_S * editor.sample_rate, _LONGEST_NOTE_S * editor.sample_rate)
        _send(editor, _NOTE_ON)
    editor.length = min(max(int(length), records.KEPT_FRAMES), records.BINS * bin_frames(editor))
    editor.stage, editor.played, editor.spacing = RECORDING, 0, 0
    editor.energy[:] = 0


@inline
def _record(editor: Editor) -> int:
    start, held = editor.played, int(_HELD_S * editor.sample_rate)
    frames = min(records.BLOCK_FRAMES, (held if start < held else editor.length) - start)
    frames = min(frames, editor.length - start)
    is_note = layout_of(editor).picture == records.INSTRUMENT
    if is_note and start == held:
        _send(editor, _NOTE_OFF)
    _play(editor, start, frames, _SILENCE if is_note else _CLICK)
    width = bin_frames(editor)
    for side in range(2):
        n = 0
        while n < frames:
            place, total = (start + n) // width, 0.0
            stop = min((place + 1) * width - start, frames)
            for k in range(n, stop):
                total += editor.audio[side, k] * editor.audio[side, k]
            editor.energy[side, place] += total if total < np.inf else 0.0
            n = stop
    editor.played += frames
    if editor.played == editor.length:
        _end_recording(editor)
    return frames


@inline
def _end_recording(editor: Editor) -> None:
    analysis.plot_response(editor)
    if layout_of(editor).picture != records.EFFECT or audible_end(editor) > records.KEPT_FRAMES:
        editor.stage, editor.is_moving, editor.is_erratic = IDLE, False, False
        return
    # The delays may grow, but not beyond the processor's declared tail.
    needed = min(editor.tail, 4 * audible_end(editor) + int(0.05 * editor.sample_rate))
    closest = int(_CLOSEST_CLICKS_S * editor.sample_rate) + 1
    editor.spacing = min(max(needed, closest), records.KEPT_FRAMES)
    editor.stage, editor.played, editor.traced = TRACING, 0, 0


@inline
def _trace(editor: Editor) -> int:
    """Play one click. Uneven spacing keeps a fast sweep from aliasing into a slower one."""
    click = editor.traced
    frames = editor.spacing + int(editor.spacing * (click * click * _GOLDEN % 1) / 2)
    for start in range(0, frames, records.BLOCK_FRAMES):
        _play(editor, start, min(records.BLOCK_FRAMES, frames - start), _CLICK)
    analysis.find_arrivals(editor, click)
    editor.clicking_s[click] = editor.played / editor.sample_rate
    editor.played, editor.traced = editor.played + frames, click + 1
    is_out_of_time = click > 0 and editor.played > LONGEST_S * editor.sample_rate
    if editor.traced == records.CLICKS or is_out_of_time:
        _end_tracing(editor)
    return frames


@inline
def _end_tracing(editor: Editor) -> None:
    had_tone = editor.is_erratic
    analysis.plot_arrivals(editor)
    editor.stage = IDLE
    if editor.is_erratic:
        for start in range(-records.KEPT_FRAMES, records.KEPT_FRAMES, records.BLOCK_FRAMES):
            _play(editor, start, records.BLOCK_FRAMES, _TONE)
        analysis.find_bands(editor, True)
    elif had_tone:  # the tone's spectrum replaced the click's, so measure again
        editor.probed_rate = 0


@outline
def _play(editor: Editor, start: int, frames: int, signal: int) -> None:
    """Process the block that begins at frame `start`, and store output below KEPT_FRAMES."""
    pace = 2 * math.pi * _TONE_HZ / editor.sample_rate
    for n in range(frames):
        sample = math.sin(pace * (start + n)) if signal == _TONE else 0.0
        editor.audio[0, n] = editor.audio[1, n] = CLICK * sample
    if signal == _CLICK and start == 0:
        editor.audio[0, 0] = editor.audio[1, 0] = CLICK
    call_address(editor.render, (address_of(editor), frames))
    for side in range(2):
        for n in range(max(-start, 0), min(frames, records.KEPT_FRAMES - start)):
            sample = editor.audio[side, n]
            editor.kept[side, start + n] = sample if math.isfinite(sample) else 0.0


@inline
def _send(editor: Editor, status: int) -> None:
    call_address(editor.send, (address_of(editor), status + 0, _MIDDLE_C + 0, _VELOCITY + 0))
