"""What a project that was saved with an earlier plugin means in today's."""

from typing import Any

_MODULATED_DELAY = "fdfaudio.effects.modulated", "ModulatedDelay"


def first_filter(kind: type) -> dict[str, Any]:
    """The keyword for the filter of the Filter control's first option, if that is not the class's
    default. The modulated delays play the closed form there, and projects store the option."""
    for base in kind.__mro__:
        if "default_filter" in vars(base) and not base.__module__.startswith("fdfaudio."):
            break
        if (base.__module__, base.__name__) == _MODULATED_DELAY:
            return {"filter": "closed-form"}
    return {}


def absent_values(kind: type) -> dict[str, float]:
    """The ports that a VST3 state may be older than, and the values that play as it then did."""
    is_modulated = any((b.__module__, b.__name__) == _MODULATED_DELAY for b in kind.__mro__)
    return {"filter": 0, "cut_first": 0} if is_modulated else {}
