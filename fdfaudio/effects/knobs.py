"""The declarations that several effects share, each with a default of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from fdfaudio.core.parameters import Choice, Controllable, Number, Parameter, ParameterArray, Switch
from fdfkernels.processors.modulated_delay import settings

# Note values in beats: plain, dotted and triplet.
NOTES = {"off": 0.0} | {
    f"1/{division}{mark}": 4 / division * factor
    for division in (32, 16, 8, 4, 2, 1)
    for mark, factor in (("t", 2 / 3), ("", 1), ("d", 3 / 2))
}
_BARS = {f"{bars}/1": 4.0 * bars for bars in (2, 4, 8)}
ECHO_NOTES = NOTES | {f"{bars}/1": 4.0 * bars for bars in (2, 3, 4)}
_SYNCED_NOTES = ECHO_NOTES | _BARS
_ENDS = {"ms": ("shortest", "longest"), "Hz": ("slowest", "fastest")}

Declared = TypeVar("Declared", bound=Parameter)


@dataclass
class Free(Number):
    """A time or a rate that a note value may stand in for. Setting it turns that note off."""

    note: str = "note"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.overridden_by = self.note

    def __set__(self, instance: Controllable, value: Any) -> None:
        super().__set__(instance, value)
        instance.controls[self.note] = NOTES["off"]

    def check_with(self, instance: Controllable, changes: Mapping[str, float]) -> None:
        if "bpm" not in instance.declared or changes.keys().isdisjoint((self.note, "bpm")):
            return
        beats = changes.get(self.note, 0 if self.name in changes else instance.controls[self.note])
        bpm = changes.get("bpm", instance.controls["bpm"])
        if self._fits(beats, bpm):
            return
        notes: Any = instance.declared[self.note]
        value, ends = self.played(beats, bpm, in_range=False), _ENDS[self.unit]
        end, limit = (ends[1], self.high) if value > self.high else (ends[0], self.low)
        fitting = [
            note for note, other in notes.options.items() if other and self._fits(other, bpm)
        ]
        nearest = min(fitting, key=lambda note: abs(notes.options[note] - beats), default=None)
        raise ValueError(
            f"{notes.decode(beats)} at {bpm:g} BPM is {self.format(value)}, and the {end} "
            f"{self.flag} of {type(instance).__name__} is {self.format(limit)}"
            + f": the {end} note value that fits is {nearest}"
            * bool(nearest)
        )

    def played(self, beats: float, bpm: float, in_range: bool = True) -> float:
        """The time or the rate of a note value, halved or doubled into the range as kernels do."""
        from fdfkernels.dsp.tempo import in_tempo, note_value

        if in_range and not self._fits(beats, bpm):
            return in_tempo(float(beats), float(bpm), self.unit == "Hz", self.low, self.high)
        return note_value(float(beats), float(bpm), self.unit == "Hz")

    def _fits(self, beats: float, bpm: float) -> bool:
        if not beats or not (self.unit == "ms" or isinstance(self, Synced)):
            return True  # the modulated delay sweeps at the rate of any note value
        from fdfkernels.dsp.tempo import fits

        return fits(self.played(beats, bpm, in_range=False), self.low, self.high)


@dataclass
class Synced(Free):
    """A time in ms or a rate in Hz that can follow the tempo, for an effect with a `tick`.

    With `time_ms` its class gains `time_note` and `bpm`. The tick sees only the time that results.
    """

    note: str = ""

    def named(self, name: str, **changes: Any) -> Self:
        return super().named(name, **{"note": _note_of(name)} | changes)


class AsPlayed:
    """An effect as its tick sees it: where a note value rules, with its time or rate."""

    def __init__(self, effect: Controllable) -> None:
        self._effect = effect

    def __getattr__(self, name: str) -> Any:
        effect = self._effect
        if name in effect.arrays:
            return tuple(getattr(self, each.name) for each in effect.arrays[name].elements)
        knob = effect.declared.get(name)
        if not isinstance(knob, Synced) or not (beats := float(effect.controls[knob.note])):
            return getattr(effect, name)
        return knob.played(beats, effect.controls["bpm"])


def with_notes_fitted(kind: type[Controllable], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings that sound the same, with each note value that does not fit halved or doubled.

    Where that gives no note value, the time or the rate itself takes its place.
    """
    fitted, now = dict(settings), kind.defaults() | dict(settings)
    for knob in kind.parameters.values():
        if not (isinstance(knob, Free) and knob.note in now and "bpm" in now):
            continue
        notes: Any = kind.parameters[knob.note]
        if knob._fits(beats := notes.options[now[knob.note]], bpm := now["bpm"]):
            continue
        value = knob.played(beats, bpm)
        same = (n for n, b in notes.options.items() if b and knob.played(b, bpm, False) == value)
        fitted[knob.note] = next(same, "off")
        if fitted[knob.note] == "off":
            fitted[knob.name] = value
    return fitted


def add_note_values(kind: type) -> None:
    """Give a class the parameters that its `Synced` ones need."""
    for name, parameter in list(vars(kind).items()):
        if not isinstance(parameter, Synced):
            continue
        if parameter.unit not in ("ms", "Hz"):
            raise TypeError(f"{kind.__name__}.{name} is Synced, so its name must end in _ms or _hz")
        parameter.note = parameter.overridden_by = _note_of(name)
        help = f"A note value that sets the {parameter.flag}: d is dotted, t a triplet."
        elements: list[Any] = ParameterArray(parameter).elements if parameter.count else [parameter]
        for each in elements:
            if each.note in vars(kind):
                raise TypeError(f"{kind.__name__}.{each.note} needs another name: {name} takes it")
            note = Choice(help, "off", _SYNCED_NOTES, group=each.group or "Time", since=each.since)
            setattr(kind, each.note, note.named(each.note))
        if not hasattr(kind, "bpm"):
            kind.bpm = bpm().named("bpm", since=parameter.since)  # type: ignore[attr-defined]
        elif not isinstance(kind.bpm, Number):
            raise TypeError(f"{kind.__name__}.bpm needs another name: {name} takes it")


def _note_of(name: str) -> str:
    return f"{name.rpartition('_')[0]}_note"


class Fade(Switch):
    """A switch that a tick sees as a number, which goes from 0 to 1 over its `smoothing_ms`."""

    fades = True


@dataclass
class Semitones(Number):
    """An interval. Knobs and keys move it by whole semitones."""

    typed_unit = "st"

    def from_knob(self, position: float) -> Any:
        return float(round(super().from_knob(position)))

    def nudged(self, value: Any, steps: int) -> Any:
        return float(min(max(round(value) + (1 if steps > 0 else -1), self.low), self.high))


def later(parameter: Declared) -> Declared:
    """A parameter that its effect gained after the first release."""
    return replace(parameter, since=2)


def time(default: float, high: float) -> Number:
    return Number("The shortest delay of the sweep.", default, 0, high, taper=2)


def depth(default: float, high: float) -> Number:
    return Number("How far the delay sweeps beyond its time.", default, 0, high, taper=2)


def rate(default: float) -> Number:
    return Free("Sweeps per second, or a note value.", default, 0, 20, taper=3, note="rate_note")


def rate_note() -> Choice:
    return Choice(
        "A note value that one sweep lasts: 4/1 is four bars.", "off", NOTES | _BARS, group="Sweep"
    )


def bpm() -> Number:
    return Number(
        "The tempo of note values, in quarter notes a minute.", 120.0, 40, 300, group="Time"
    )


def shape(default: str) -> Choice:
    shapes = {
        "sine": settings.SINE,
        "triangle": settings.TRIANGLE,
        "square": settings.SQUARE,
        "parabola": settings.PARABOLA,
    }
    return Choice("The shape of the sweep.", default, shapes, group="Sweep")


def spread(default: float) -> Number:
    return Number("How far the channels' sweeps are out of step.", default, 0, 1, group="Sweep")


def feedback(default: float) -> Number:
    return Number("How much of the delayed signal goes round again.", default, -0.99, 0.99)


def low_cut() -> Number:
    return Number(
        "Thin the wet signal out below this. 0 is off.", 0.0, 0, 2000, taper=3, group="Loop"
    )


def high_cut() -> Number:
    off = settings.HIGH_CUT_OFF_HZ
    return Number(
        "Darken the wet signal above this. The maximum is off.",
        off,
        200,
        off,
        taper=3,
        group="Loop",
    )


def cut_first() -> Switch:
    help = "Make the cuts act on all of the wet signal, and not on the feedback alone."
    return Switch(help, True, group="Loop", since=3)


def duck() -> Number:
    return Number("How far the repeats give way while there is input.", 0.0, 0, 1, group="Loop")


def mix(default: float) -> Number:
    return Number("The balance, from all dry at 0 to all wet at 1.", default, 0, 1)


def gain(help: str) -> Number:
    return Number(help, 0.0, -60, 18, group="Output")
