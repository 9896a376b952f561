"""The rates and speeds that can be resampled, as exact fractions."""

from fractions import Fraction

from fdfaudio.common.limits import FASTEST, MAX_RATIO, SLOWEST, checked
from fdfaudio.core.units import exactly


def checked_step(input_rate: float, output_rate: float) -> Fraction:
    """The frames of input for each one of output."""
    for name, rate in (("input_rate", input_rate), ("output_rate", output_rate)):
        checked(name, rate, 1e-9, 1e12, "Hz")
    step = exactly(input_rate) / exactly(output_rate)
    if not Fraction(1, MAX_RATIO) <= step <= MAX_RATIO:
        low, high = input_rate / MAX_RATIO, input_rate * MAX_RATIO
        raise ValueError(
            f"the new rate must be from 1/{MAX_RATIO} to {MAX_RATIO} times the old, which is "
            f"from {low:.12g} to {high:.12g} Hz, not {output_rate:.12g}"
        )
    return step


def checked_speed(speed: float | Fraction) -> Fraction:
    checked("speed", speed, SLOWEST, FASTEST)
    return exactly(speed)
