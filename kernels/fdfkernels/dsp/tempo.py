"""Note values as times and rates. Kernels compile these functions, and Python calls them too."""

from fdfkernels.numba_tools.jit import inline

_ROUNDING = 1 + 1e-9  # a value that is this near to a limit is on it
_MOST_OCTAVES = 64


@inline
def note_value(beats: float, bpm: float, is_rate: bool) -> float:
    """The length of a note in ms, or its rate in Hz."""
    return bpm / (60 * beats) if is_rate else beats * 60_000 / (bpm if bpm > 0 else 1e-9)


@inline
def fits(value: float, low: float, high: float) -> bool:
    """Whether a note's value lies in a range, but for rounding."""
    return low <= value * _ROUNDING and value <= high * _ROUNDING


@inline
def in_tempo(beats: float, bpm: float, is_rate: bool, low: float, high: float) -> float:
    """`note_value`, halved or doubled until it lies in a range, so that it stays in tempo.

    A range of less than an octave may hold no such value, and then gives one of its ends.
    """
    value = note_value(beats, bpm, is_rate)
    is_over = value > high
    for _ in range(_MOST_OCTAVES):
        if fits(value, low, high) or is_over != (value > high):
            break
        value *= 0.5 if is_over else 2.0
    return high if value > high else low if value < low else value
