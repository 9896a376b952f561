"""The way into an effect: which of a device's channels, and how loud."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from fdfaudio.common.limits import checked_count
from fdfaudio.core.parameters import Controllable, Number, Switch


class Inlet(Controllable):
    """A stream's input. Like a player's parameters, these may be set from any thread."""

    input_gain_db = Number("The level of the input.", 0.0, -60, 24)
    mute = Switch("Silence the input, and let the tail ring out.")

    def __init__(self, controls: Any, sample_rate: float) -> None:
        self.controls, self.sample_rate = controls, sample_rate


def picked_channels(
    chosen: int | Sequence[int] | None, count: int | None, offered: int, outputs: int, name: str
) -> list[int]:
    """The channels to listen to, from 0: those `chosen`, from 1, or else the first `count`."""
    if chosen is None:
        count = (outputs if offered >= outputs else 1) if count is None else count
        chosen = range(1, count + 1)
    numbers = [chosen] if isinstance(chosen, Integral | int) else list(chosen)
    if count not in (None, len(numbers)):
        raise ValueError(f"{len(numbers)} input channels are chosen, where {count} is asked for")
    if len(numbers) not in (1, outputs):
        raise ValueError(f"there must be 1 input channel or {outputs}, not {len(numbers)}")
    return [checked_count(f"an input channel of {name}", n, 1, offered) - 1 for n in numbers]
