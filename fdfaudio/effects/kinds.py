"""Each effect, as the controls that it offers."""

from dataclasses import dataclass
from typing import Any

from fdfaudio.common.parameters import Choice, Controllable, Count, Number, Switch
from fdfaudio.effects.base import Effect
from fdfkernels.effect import controls

# Note values in beats: plain, dotted and triplet.
_NOTES = {"off": 0.0} | {
    f"1/{division}{mark}": 4 / division * factor
    for division in (32, 16, 8, 4, 2, 1)
    for mark, factor in (("t", 2 / 3), ("", 1), ("d", 3 / 2))
}


@dataclass
class _FreeTime(Number):
    """A time which, once set, ends tempo sync."""

    def __set__(self, instance: Controllable, value: Any) -> None:
        super().__set__(instance, value)
        instance.controls["note"] = _NOTES["off"]


def _time(default: float, high: float) -> Number:
    return Number("The shortest delay of the sweep.", default, 0, high, taper=2)


def _depth(default: float, high: float) -> Number:
    return Number("How far the delay sweeps beyond its time.", default, 0, high, taper=2)


def _rate(default: float) -> Number:
    return Number("Sweeps per second.", default, 0, 20, taper=3)


def _shape(default: str) -> Choice:
    shapes = {
        "sine": controls.SINE,
        "triangle": controls.TRIANGLE,
        "square": controls.SQUARE,
        "parabola": controls.PARABOLA,
    }
    return Choice("The shape of the sweep.", default, shapes)


def _spread(default: float) -> Number:
    return Number("How far the channels' sweeps are out of step.", default, 0, 1)


def _feedback(default: float) -> Number:
    return Number("How much of the delayed signal goes round again.", default, -0.99, 0.99)


def _mix(default: float) -> Number:
    return Number("The balance, from all dry at 0 to all wet at 1.", default, 0, 1)


class Echo(Effect):
    """Repeats that die away, free or in tempo."""

    longest_s = 10.02

    time_ms = _FreeTime("The time between repeats, or a note value.", 350.0, 0, 10_000, taper=3)
    note = Choice("A note value that sets the time: d is dotted, t a triplet.", "off", _NOTES)
    bpm = Number("The tempo of the note value, in quarter notes a minute.", 120.0, 40, 300)
    feedback = _feedback(0.4)
    mix = _mix(0.3)
    ping_pong = Switch("Pass the repeats from channel to channel.")
    low_cut_hz = Number("Thin the feedback out below this. 0 is off.", 0.0, 0, 2000, taper=3)
    high_cut_hz = Number(
        "Darken the feedback above this. The maximum is off.",
        controls.HIGH_CUT_OFF_HZ,
        200,
        controls.HIGH_CUT_OFF_HZ,
        taper=3,
    )
    depth_ms = _depth(0.0, 20)
    rate_hz = _rate(0.7)
    transition = Choice(
        "How the time changes: with a bend in pitch like tape, or without.",
        "glide",
        {"glide": controls.GLIDE, "crossfade": controls.CROSSFADE},
    )
    transition_time_ms = Number("The least time that a change takes.", 100.0, 10, 2000, taper=2)

    @classmethod
    def setting(cls, spelling: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        """A time such as "1/8d" sets the note."""
        is_note = cls.find(spelling).name == "time_ms" and "/" in str(value)
        return super().setting("note" if is_note else spelling, value, sample_rate)


class Chorus(Effect):
    """Several voices that drift around the original."""

    longest_s = 0.07

    time_ms = _time(12.0, 50)
    depth_ms = _depth(4.0, 20)
    rate_hz = _rate(0.6)
    shape = _shape("sine")
    voices = Count("Delayed voices in each channel.", 3, 1, 8)
    spread = _spread(1.0)
    feedback = _feedback(0.0)
    mix = _mix(0.5)


class Flanger(Effect):
    """A comb filter that sweeps like a passing jet."""

    longest_s = 0.04

    time_ms = _time(1.0, 20)
    depth_ms = _depth(3.0, 20)
    rate_hz = _rate(0.25)
    shape = _shape("triangle")
    spread = _spread(0.25)
    feedback = _feedback(0.5)
    mix = _mix(0.5)
    through_zero = Switch("Delay the dry signal too, so that the sweep passes through it.")
    invert = Switch("Subtract the wet signal: through zero, the two then cancel.")


class Vibrato(Effect):
    """A periodic bend in pitch."""

    longest_s = 0.04

    time_ms = _time(1.0, 20)
    depth_ms = _depth(1.0, 20)
    rate_hz = _rate(5.5)
    shape = _shape("sine")
    spread = _spread(0.0)
    mix = _mix(1.0)


class Doppler(Effect):
    """A source that passes in a straight line, again and again."""

    longest_s = 4.0

    speed_m_s = Number("The speed of the source.", 25.0, 0, 150, taper=2)
    distance_m = Number("How near it passes.", 8.0, 0, 200, taper=3)
    start_m = Number(
        "How far before the nearest point it starts, and after it ends.", 50.0, 1, 500, taper=2
    )
    attenuation = Number("How level falls with distance: not at 0, as in nature at 1.", 1.0, 0, 1)
    spacing_m = Number(
        "From the first channel's microphone to the last one's.", 0.3, 0, 20, taper=3
    )
    sound_speed_m_s = Number("The speed of sound.", 343.0, 300, 1600, taper=3)
    mix = _mix(1.0)


EFFECTS: dict[str, type[Effect]] = {
    kind.__name__.lower(): kind for kind in (Echo, Chorus, Flanger, Vibrato, Doppler)
}
