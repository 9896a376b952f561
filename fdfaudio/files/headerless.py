"""Telling which paths hold raw samples with no header, and opening them."""

import re
from pathlib import Path

from fdfaudio.common.atomic import is_special
from fdfaudio.files.batch import has_audio_signature
from fdfaudio.files.info import STANDARD_STREAM
from fdfaudio.files.reader import Reader

_RAW_SUFFIX = re.compile(r"|\.(raw|pcm|bin|dat|[suf]\d+([lb]e)?)", re.IGNORECASE)


def may_be_raw(path: str) -> bool:
    """Whether `path` is a pipe, has no extension, or has one like .raw, .pcm or .s16le."""
    is_pipe = path == STANDARD_STREAM or is_special(path)
    return is_pipe or bool(_RAW_SUFFIX.fullmatch(Path(path).suffix))


def open_reader(path: str, raw: str | None, track: int | None = None) -> Reader:
    """Open one of several inputs. `raw`, like "s16:44100:2", applies only if it `may_be_raw`."""
    if raw and may_be_raw(path):
        return Reader(path, raw=raw)
    # Raw samples can be mistaken for MPEG frames, so the decoders are not left to guess.
    file = Path(path)
    if file.suffix.lower() in (".raw", ".pcm") and file.is_file() and not has_audio_signature(file):
        raise ValueError(f"{path}: it has no header; describe it, as in raw='s16:44100:2'")
    return Reader(path, audio_track=track)
