"""Meters, correlation and held keys: the audio thread writes them, and the editor reads them.

Neither thread waits. Peaks decay on the audio thread, so the editor never has to reset them.
"""

import math

import numpy as np

from fdfkernels.editor.records import HISTORY, KEYS, MONITOR, TOOL, Editor, Monitor, layout_of
from fdfkernels.numba_tools.jit import inline, outline
from fdfkernels.numba_tools.simd import record_at, view
from fdfkernels.numba_tools.simd.system import acquire, pointer, release
from fdfkernels.numba_tools.vocabulary import Address, Array

FLOOR_DB, CEILING_DB = -60.0, 6.0  # of a meter
_PEAK_S, _CORRELATION_S = 0.3, 0.15  # time constants
_SILENT = 1e-9  # as a mean square
_FALL_S, _GLOW_S = 2.2, 0.25  # the time for a meter, and for a key's light, to fade out
_STALLED_MS, _CHART_MS = 250, 50
_NOTE_OFF, _NOTE_ON, _CONTROL = 0x80, 0x90, 0xB0
_SUSTAIN, _ALL_SOUND_OFF, _RESET, _ALL_NOTES_OFF = 64, 120, 121, 123


def update_meters(
    address: Address, left: Address, right: Address, frames: int, rate: float, is_output: int
) -> None:
    """Measure a block. Call this on its input before processing, and on its output after."""
    monitor = record_at(address, 0, MONITOR)
    x, y = view(left, 0, np.float32, (frames,)), view(right, 0, np.float32, (frames,))
    kept = math.exp(-frames / rate / _PEAK_S)
    _raise_peak(monitor, 2 * is_output, x, kept)
    _raise_peak(monitor, 2 * is_output + 1, y, kept)
    if is_output and frames:
        _correlate(monitor, x, y, math.exp(-frames / rate / _CORRELATION_S))
        release(monitor, "frames", monitor.frames + frames)


def update_keys(address: Address, status: int, data1: int, data2: int) -> None:
    """Track a MIDI message. A note sounds while its key or the sustain pedal holds it."""
    monitor, kind, channel = record_at(address, 0, MONITOR), status & 0xF0, 1 << (status & 0xF)
    if kind == _NOTE_ON and data2:
        monitor.held[data1 % KEYS] |= channel
    elif kind in (_NOTE_ON, _NOTE_OFF):
        monitor.held[data1 % KEYS] &= ~channel
    elif kind != _CONTROL:
        return
    elif data1 == _SUSTAIN and data2 >= 64:
        monitor.pedals |= channel
    elif data1 in (_SUSTAIN, _RESET, _ALL_SOUND_OFF):
        monitor.pedals &= ~channel
    ends_all = kind == _CONTROL and (data1 == _ALL_SOUND_OFF or data1 >= _ALL_NOTES_OFF)
    for key in range(KEYS):
        monitor.held[key] &= ~channel if ends_all else -1
        monitor.sounding[key] = monitor.held[key] | monitor.sounding[key] & monitor.pedals


@inline
def _raise_peak(monitor: Monitor, meter: int, x: Array, kept: float) -> None:
    peak = monitor.peaks[meter] * kept if monitor.peaks[meter] > _SILENT else 0.0
    for n in range(len(x)):
        if peak < abs(x[n]) < np.inf:
            peak = abs(x[n])
    monitor.peaks[meter] = peak


@inline
def _correlate(monitor: Monitor, x: Array, y: Array, kept: float) -> None:
    xx = yy = xy = 0.0
    for n in range(len(x)):
        xx, yy, xy = xx + x[n] * x[n], yy + y[n] * y[n], xy + x[n] * y[n]
    means, share = monitor.products, (1 - kept) / len(x)
    xx, yy = kept * means[0] + share * xx, kept * means[1] + share * yy
    xy = kept * means[2] + share * xy
    is_usable = _SILENT**2 < xx + yy < np.inf
    means[0], means[1], means[2] = (xx, yy, xy) if is_usable else (0.0, 0.0, 0.0)
    is_heard = is_usable and min(xx, yy) > _SILENT
    monitor.correlation = xy / math.sqrt(xx * yy) if is_heard else math.nan


@outline
def animate(editor: Editor, now_ms: int) -> None:
    """Update the drawn meters and keys. They fade out if the host stops processing."""
    monitor = record_at(pointer(editor.monitor), 0, MONITOR)
    frames, elapsed_s = acquire(monitor, "frames"), max(now_ms - editor.ticked_ms, 0) / 1000
    if frames != editor.heard_frames:
        editor.heard_frames, editor.heard_ms = frames, now_ms
    editor.ticked_ms, is_playing = now_ms, frames > 0 and now_ms - editor.heard_ms < _STALLED_MS
    for n in range(4):
        level = meter_share(20 * math.log10(max(monitor.peaks[n] * is_playing, 1e-9)))
        _fall(editor, editor.meters, n, min(level, 1.0), elapsed_s / _FALL_S)
    for key in range(KEYS):
        is_lit = is_playing and monitor.sounding[key] != 0
        _fall(editor, editor.glows, key, 1.0 * is_lit, elapsed_s / _GLOW_S)
    if layout_of(editor).picture == TOOL and now_ms - editor.charted_ms >= _CHART_MS:
        editor.charted_ms = now_ms
        _add_to_history(editor, monitor.correlation if is_playing else math.nan)


@inline
def meter_share(level_db: float) -> float:
    return (level_db - FLOOR_DB) / (CEILING_DB - FLOOR_DB)


@inline
def _fall(editor: Editor, levels: Array, n: int, target: float, drop: float) -> None:
    level = max(target, levels[n] - drop, 0.0)
    editor.is_stale |= level != levels[n]
    levels[n] = level


@inline
def _add_to_history(editor: Editor, correlation: float) -> None:
    """Append to the correlation's history, which pauses in silence so takes can be compared."""
    editor.is_stale |= not (math.isnan(correlation) and math.isnan(editor.correlation))
    editor.correlation = correlation
    if not math.isnan(correlation):
        for n in range(HISTORY - 1):
            editor.history[n] = editor.history[n + 1]
        editor.history[HISTORY - 1] = correlation
