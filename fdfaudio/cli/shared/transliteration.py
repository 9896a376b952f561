"""Replaces the symbols that a console's encoding lacks with ASCII."""

import codecs
import io
import sys

# The live panel's symbols get one character each, so that its columns stay aligned.
_SPELLINGS = dict(zip("−–’·●▸█━─↑↓←→♯♭²ᵀℓµμ", "--'.o>#=-^v<>#b2Tluu", strict=True)) | {
    "∞": "inf",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
    "…": "...",
    "½": "1/2",
    "‖": "||",
    "©": "(c)",
    "β": "beta",
    "γ": "gamma",
    "θ": "theta",
    "π": "pi",
    "ω": "omega",
}


def spell_out_symbols() -> None:
    """Write what the console cannot encode in letters, or failing that as an escape."""
    codecs.register_error(__name__, _spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=__name__)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    symbol = error.object[error.start]
    return _SPELLINGS.get(symbol) or ascii(symbol)[1:-1], error.start + 1
