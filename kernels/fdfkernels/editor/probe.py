"""The picture is measured: a second engine, at the same settings, is given a click or a note.

That is done a slice at each tick, so that no host waits for it. A brief response is then measured
again and again, which shows how its delays move. If they are too quick for that, a tone follows.
"""

import math

import numpy as np

from fdfkernels.editor.analysis import (
    CLICK,
    LONGEST_S,
    bin_frames,
    find_arrivals,
    find_bands,
    last_heard,
    publish,
    publish_arrivals,
)
from fdfkernels.editor.records import (
    BINS,
    BLOCK_FRAMES,
    CLICKS,
    EFFECT,
    INSTRUMENT,
    KEPT_FRAMES,
    Editor,
    address_of,
    layout_of,
    value_of,
)
from fdfkernels.numba_tools.jit import inline, outline
from fdfkernels.numba_tools.simd.system import call_address

RESTING, LISTENING, TRACING = range(3)
_SILENCE, _CLICK, _TONE = range(3)
_TONE_HZ = 500  # as its caption says
_SLICE_FRAMES = 24 * BLOCK_FRAMES
_HELD_S, _LONGEST_NOTE_S = 1.0, 4.0
_NOTE_OFF, _NOTE_ON, _MIDDLE_C, _VELOCITY = 0x80, 0x90, 60, 100
_CLOSEST_CLICKS_S = 0.006
_GOLDEN = (math.sqrt(5) - 1) / 2


@outline
def measure(editor: Editor) -> None:
    """A measurement is finished before the next begins, or a long drag would never show one."""
    if editor.stage == RESTING and _settings_have_changed(editor):
        _begin(editor)
    played = 0
    while editor.stage != RESTING and played < _SLICE_FRAMES:
        played += _listen(editor) if editor.stage == LISTENING else _trace(editor)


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
    if layout_of(editor).picture == INSTRUMENT:
        length = min(length + _HELD_S * editor.sample_rate, _LONGEST_NOTE_S * editor.sample_rate)
        _send(editor, _NOTE_ON)
    editor.length = min(max(int(length), KEPT_FRAMES), BINS * bin_frames(editor))
    editor.stage, editor.played, editor.spacing = LISTENING, 0, 0
    for side in range(2):
        for n in range(BINS):
            editor.energy[side, n] = 0


@inline
def _listen(editor: Editor) -> int:
    start, held = editor.played, int(_HELD_S * editor.sample_rate)
    frames = min(
        BLOCK_FRAMES, editor.length - start, held - start if start < held else BLOCK_FRAMES
    )
    is_note = layout_of(editor).picture == INSTRUMENT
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
        _end_listening(editor)
    return frames


@inline
def _end_listening(editor: Editor) -> None:
    publish(editor)
    if layout_of(editor).picture != EFFECT or last_heard(editor) > KEPT_FRAMES:
        editor.stage, editor.is_moving, editor.is_erratic = RESTING, False, False
        return
    # Its delays may grow, but not beyond the tail that it declares.
    needed = min(editor.tail, 4 * last_heard(editor) + int(0.05 * editor.sample_rate))
    closest = int(_CLOSEST_CLICKS_S * editor.sample_rate) + 1
    editor.spacing = min(max(needed, closest), KEPT_FRAMES)
    editor.stage, editor.played, editor.traced = TRACING, 0, 0


@inline
def _trace(editor: Editor) -> int:
    """Clicks are unevenly spaced, so that a sweep which is too fast for them shows as a cloud, and
    not as a slower sweep."""
    click = editor.traced
    frames = editor.spacing + int(editor.spacing * (click * click * _GOLDEN % 1) / 2)
    for start in range(0, frames, BLOCK_FRAMES):
        _play(editor, start, min(BLOCK_FRAMES, frames - start), _CLICK)
    find_arrivals(editor, click)
    editor.clicking_s[click] = editor.played / editor.sample_rate
    editor.played, editor.traced = editor.played + frames, click + 1
    if editor.traced == CLICKS or (click and editor.played > LONGEST_S * editor.sample_rate):
        _end_tracing(editor)
    return frames


@inline
def _end_tracing(editor: Editor) -> None:
    had_tone = editor.is_erratic
    publish_arrivals(editor)
    editor.stage = RESTING
    if editor.is_erratic:
        for start in range(-KEPT_FRAMES, KEPT_FRAMES, BLOCK_FRAMES):
            _play(editor, start, BLOCK_FRAMES, _TONE)
        find_bands(editor, True)
    elif had_tone:  # whose spectrum was kept in place of the click's
        editor.probed_rate = 0


@outline
def _play(editor: Editor, start: int, frames: int, signal: int) -> None:
    """Play a block of a response from this frame on, and keep what falls among the first."""
    pace = 2 * math.pi * _TONE_HZ / editor.sample_rate
    for n in range(frames):
        sample = math.sin(pace * (start + n)) if signal == _TONE else 0.0
        editor.audio[0, n] = editor.audio[1, n] = CLICK * sample
    if signal == _CLICK and start == 0:
        editor.audio[0, 0] = editor.audio[1, 0] = CLICK
    call_address(editor.render, (address_of(editor), frames))
    for side in range(2):
        for n in range(max(-start, 0), min(frames, KEPT_FRAMES - start)):
            sample = editor.audio[side, n]
            editor.kept[side, start + n] = sample if math.isfinite(sample) else 0.0


@inline
def _send(editor: Editor, status: int) -> None:
    call_address(editor.send, (address_of(editor), status + 0, _MIDDLE_C + 0, _VELOCITY + 0))
