"""A variable fractional delay for audio, on Nagahara and Yamamoto's H∞-optimal filters."""

from importlib import import_module
from typing import Any

# Names load on first use, so that importing the package costs neither numba nor scipy.
_HOMES = {
    "ClosedForm": "filters",
    "closed_form": "filters",
    "closed_form_error": "filters",
    "interpolator": "filters",
    "FilterTable": "table",
    "DelayLine": "line",
    "delay": "shift",
    "Chorus": "effects",
    "Doppler": "effects",
    "Echo": "effects",
    "Effect": "effects",
    "Flanger": "effects",
    "Vibrato": "effects",
    "load_preset": "presets",
    "save_preset": "presets",
    "estimate_delay": "alignment",
    "LiveStream": "live",
    "Weight": "design",
    "design_fir": "design",
    "design_iir": "design",
    "design_table": "design",
    "error_norm": "design",
    "FdfError": "errors",
}
_SUBPACKAGES = ("design", "files", "instruments", "live", "plugin")

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_SUBPACKAGES]
