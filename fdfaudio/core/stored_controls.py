"""A processor's parameters in a pickle. They are held by name, and checked when they are read."""

from fdfaudio.common.stored import Stored
from fdfaudio.core.controllable import Controllable
from fdfaudio.core.parameters import Choice, Parameter


def dump_controls(processor: Controllable) -> Stored:
    values = [(name, p, p.read(processor)) for name, p in processor.parameters.items()]
    return {
        "controls": {name: float(processor.controls[name]) for name in processor.declared},
        "options": {name: p.format(value) for name, p, value in values if isinstance(p, Choice)},
        "turned": [name for name, p, value in values if value != p.default],
        "is_tempo_given": processor._is_tempo_given,
    }


def restore_controls(processor: Controllable, stored: Stored) -> None:
    """Raise a ValueError if the class no longer accepts a stored value."""
    processor._is_tempo_given = stored.get("is_tempo_given", False)
    try:
        if lost := [name for name in stored.get("turned", ()) if name not in processor.declared]:
            raise ValueError(f"{lost[0]} was set, and is no longer a parameter")
        for name, parameter in processor.declared.items():
            processor.controls[name] = _control(processor, parameter, stored)
    except (ValueError, TypeError) as error:
        kind = type(processor).__name__
        raise ValueError(f"{kind} has changed since this was pickled: {error}") from None


def _control(processor: Controllable, parameter: Parameter, stored: Stored) -> float:
    number = stored["controls"].get(parameter.name)
    if not parameter.is_setting:
        return number or 0
    if number is None:
        return parameter.encode_for(processor, parameter.default)
    if not isinstance(parameter, Choice):
        return parameter.encode(stored.get("options", {}).get(parameter.name, number))
    if "options" not in stored:  # up to format 4, an option is stored as its number
        return parameter.encode(parameter.decode(number))
    option = stored["options"].get(parameter.name, f"{number:.12g}")
    return parameter.encode(parameter.parse(option, processor.sample_rate))
