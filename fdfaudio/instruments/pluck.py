"""The plucked string, which alone is linear: so it can have a body, and be fitted to a note."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fdfaudio.common.limits import MAX_SAMPLE_RATE, checked
from fdfaudio.common.stored import Stored
from fdfaudio.filters import FilterLike
from fdfaudio.instruments.body import Body
from fdfaudio.instruments.body_table import body_entries, body_from
from fdfaudio.instruments.fit_report import Fit
from fdfaudio.instruments.fitting import PARTIALS, fit_string
from fdfaudio.instruments.instrument import DEFAULT_FILTER, MIN_SAMPLE_RATE, Instrument
from fdfaudio.instruments.measure import partials
from fdfaudio.instruments.notes import frequency
from fdfaudio.instruments.recording import find_note, find_pitch, string_partials
from fdfaudio.instruments.remainder import remainder, trimmed
from fdfaudio.parameters import Number


class Pluck(Instrument):
    """A plucked string."""

    model = "plucked"
    still_model = "still"
    compass_hz = (20.0, 5000.0)
    shortest_period = 8

    decay_s = Number("How long the fundamental takes to fall 60 dB.", 4.0, 0.1, 60, taper=3)
    brightness = Number("How strong the upper partials are, and how long they last.", 0.5, 0, 1)
    position = Number("Where the string is plucked, as a share of its length.", 0.18, 0.02, 0.5)
    stiffness = Number(
        "The inharmonicity B: 0.0004 is a piano's middle.", 0.0, 0, 0.01, taper=3, group="String"
    )
    noise = Number("How much of the pluck is noise.", 0.2, 0, 1, group="String")

    fitted: Fit | None = None  # if `fit` made it

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        filter: FilterLike = DEFAULT_FILTER,
        seed: int = 0,
        body: Body | ArrayLike | None = None,
        **settings: Any,
    ) -> None:
        """`body` is a `Body`, or an impulse response at this sample rate."""
        self._body = body if isinstance(body, Body | None) else Body(body, sample_rate)
        super().__init__(sample_rate, channels, filter=filter, seed=seed, **settings)

    @property
    def body(self) -> Body | None:
        return self._body

    @classmethod
    def fit(
        cls,
        recording: ArrayLike,
        rate: float,
        *,
        body: bool = True,
        near_hz: float | str | None = None,
        **options: Any,
    ) -> Self:
        """A string like that of one recorded note, which can then play any.

        It has the note's decay, brightness, stiffness and position, and as its body what remains
        of the note without the string. Its `fitted` holds the pitch and the partials. With
        `near_hz`, the pitch is not searched for and the recording is taken to be one note.
        Other options go to the constructor.
        """
        rate = checked("rate", rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE, "Hz")
        bare = cls(rate, filter=options.get("filter", DEFAULT_FILTER))
        note, start = find_note(recording, rate)
        near_hz = frequency(near_hz) if isinstance(near_hz, str) else near_hz
        near_hz = find_pitch(note, rate) if near_hz is None else near_hz
        recorded = string_partials(note, rate, near_hz, PARTIALS)
        low, high = bare.range_hz
        found_hz, seconds = recorded[0].frequency_hz, len(note) / rate
        checked("the note's pitch", round(found_hz, 1), low, high, "Hz")
        hz = min(max(found_hz, low), high)
        recorded[0] = recorded[0]._replace(frequency_hz=hz)

        settings: dict[str, Any] = fit_string(bare, recorded, seconds)
        settings["noise"] = 0.0 if body else cls.defaults()["noise"]  # a body holds the recording's

        def played(through: Body | None) -> np.ndarray:
            return cls(rate, filter=bare.filter, body=through, **settings).render(hz, seconds)

        rest = None
        if body:
            rest = remainder(note, played(None), rate, recorded)
            rest = trimmed(rest, recorded, partials(played(rest), rate, hz, PARTIALS))
        string = cls(rate, body=rest, **settings | options)
        modelled = partials(played(rest), rate, hz, PARTIALS)
        string.fitted = Fit(hz, start / rate, seconds, recorded, modelled)
        return string

    def __getstate__(self) -> Stored:
        body = self._body and (self._body.response, self._body.sample_rate)
        return super().__getstate__() | {"body": body, "fitted": self.fitted}

    def __setstate__(self, state: Stored) -> None:
        self._body = Body(*state["body"]) if state.get("body") else None
        self.fitted = state.get("fitted")
        super().__setstate__(state)

    def to_preset(self) -> dict[str, Any]:
        return super().to_preset() | ({"body": body_entries(self._body)} if self._body else {})

    @classmethod
    def from_preset(cls, key: str, value: Any, sample_rate: float) -> tuple[str, Any]:
        if key == "body":
            return key, body_from(value)
        return super().from_preset(key, value, sample_rate)

    def kernel_constants(self, body: np.ndarray | None = None, gains: ArrayLike = 0) -> bytes:
        return super().kernel_constants(
            *self._body.played_at(self.sample_rate) if self._body else ()
        )

    def _keywords(self) -> dict[str, Any]:
        return super()._keywords() | ({"body": self._body} if self._body else {})
