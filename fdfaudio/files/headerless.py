"""Telling which paths hold raw samples with no header, and opening them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdfaudio.files.batch import has_audio_signature
from fdfaudio.files.codecs.pcm import parse_raw
from fdfaudio.files.info import Info, is_pipe
from fdfaudio.files.reader import Reader

_RAW_SUFFIX = re.compile(r"|\.(raw|pcm|bin|dat|[suf]\d+([lb]e)?)", re.IGNORECASE)


def may_be_raw(path: str) -> bool:
    """Whether `path` is a pipe, has no extension, or has one like .raw, .pcm or .s16le."""
    return is_pipe(path) or bool(_RAW_SUFFIX.fullmatch(Path(path).suffix))


def open_reader(path: str, raw: str | None, track: int | None = None) -> Reader:
    """Open one of several inputs. `raw`, like "s16:44100:2", applies only if it `may_be_raw`."""
    if raw and may_be_raw(path):
        return Reader(path, raw=raw)
    # Raw samples can be mistaken for MPEG frames, so the decoders are not left to guess.
    file = Path(path)
    if file.suffix.lower() in (".raw", ".pcm") and file.is_file() and not has_audio_signature(file):
        raise ValueError(f"{path}: it has no header; describe it, as in raw='s16:44100:2'")
    return Reader(path, audio_track=track)


def raw_settings(
    raw: str, info: Info, name: str, target: str, given: Mapping[str, Any]
) -> Mapping[str, Any]:
    """Check `raw` against the input `name`, and return the `given` keywords of `process`.

    If `target` is headerless and they give it no sample type, it takes that of `raw`.
    """
    format = given.get("format")
    is_raw = format == "raw" or (format is None and may_be_raw(target))
    if info.container != "raw":
        stated = parse_raw(raw)[0]
        if not is_raw:
            raise ValueError(f"{name}: raw=... is for pipes and .raw files, and there is none")
        if (stated.sample_rate, stated.channels) != (info.sample_rate, info.channels):
            raise ValueError(
                f"{name}: its rate and channels are {info.sample_rate:g}:{info.channels}, unlike "
                "those of raw=...; to describe the output alone, use a type like format='s16le'"
            )
    if not is_raw:
        return given
    return {**given, "format": "raw" if given.get("depth") else raw.partition(":")[0]}
