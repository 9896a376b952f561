"""Turns the keyword arguments that the library's messages suggest into the command's flags.

The library writes "(overwrite=True replaces it)", and a command prints "(--force replaces it)".
"""

import re

_RENAMED = {"bitrate_kbps": "bitrate", "depth": "bits", "outputs": "channels", "overwrite": "force"}
_SAME = """allow_clipping audio_track cut drift duration format listen max_delay preset quality rate
raw reference_track start tail time_stamp to_channel track"""
_FLAGS = {keyword: keyword.replace("_", "-") for keyword in _SAME.split()} | _RENAMED
_VALUE = r"'[^']*'|True|False|\.\.\.|(?<=outputs=)\d+"  # and no other, as in a file's name
_KEYWORD = re.compile(rf"(?<=[ (])({'|'.join(_FLAGS)})=({_VALUE})(?=[ ),;:]|\.?$)")


def with_flags(message: str) -> str:
    """`track=True` becomes --track, `drift=False` --no-drift, `tail='30s'` --tail 30s, and
    `max_delay=...` --max-delay."""
    return _KEYWORD.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    flag, value = _FLAGS[match[1]], match[2].strip("'")
    if value == "False":
        return f"--no-{flag}"
    return f"--{flag}" if value in ("True", "...") else f"--{flag} {value}"
