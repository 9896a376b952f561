"""The formats that can be written, and what each can hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO

from fdfaudio.common.atomic import is_special
from fdfaudio.common.limits import MAX_CHANNELS
from fdfaudio.files import layouts
from fdfaudio.files.containers import aiff, caf, riff, w64, wav
from fdfaudio.files.info import STANDARD_STREAM, Depth, Encoder, Info, PathLike
from fdfaudio.files.metadata import Metadata
from fdfaudio.files.tags import id3

_INTEGERS = (Depth.INT8, Depth.INT16, Depth.INT24, Depth.INT32)
_MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_OPUS_RATES = (8000, 12000, 16000, 24000, 48000)
_VORBIS_RATES = range(1, 200_001)


@dataclass(frozen=True)
class Format:
    family: str  # formats of one family have the same chunks
    encoder: Callable[[IO[bytes], Info], Encoder]
    holds: str  # of: tags pictures id3 markers regions layout ambisonics fractional-rates
    depths: tuple[Depth | None, ...] = tuple(Depth)  # from the least; None is lossy
    max_channels: int = MAX_CHANNELS
    rates: Collection[int] | None = None
    tag_names: Collection[str] | None = None
    tagged_last: bool = False  # its metadata is added to the finished file
    streams: bool = False  # it can be written without seeking

    @property
    def may_be_empty(self) -> bool:
        """Codecs make no valid file of no samples."""
        return Depth.FLOAT in self.depths

    def can_hold(self, feature: str) -> bool:
        return feature in self.holds.split()

    def nearest_depth(self, depth: Depth | None) -> Depth | None:
        """The depth that best keeps samples of `depth`, or lossy ones."""
        if depth in self.depths:
            return depth
        if depth in (None, Depth.INT8) and Depth.INT16 in self.depths:
            return Depth.INT16
        return Depth.INT24 if Depth.INT24 in self.depths else None

    def restrict(self, metadata: Metadata, channels: int) -> tuple[Metadata, list[str]]:
        """The part of `metadata` that this format holds, and the names of the rest."""
        holds = self.can_hold
        names = self.tag_names or metadata.tags if holds("tags") else ()
        kept = Metadata(
            {name: values for name, values in metadata.tags.items() if name in names and values},
            metadata.pictures if holds("pictures") else (),
            metadata.markers if holds("markers") else (),
            metadata.channel_mask if holds("layout") else None,
            metadata.ambisonic and holds("ambisonics"),
            tuple(chunk for chunk in metadata.chunks if self.family in chunk.homes),
            metadata.id3_frames if holds("id3") else (),
        )
        has_regions = any(marker.length or marker.note for marker in kept.markers)
        is_usual = layouts.is_usual(metadata.channel_mask, channels)
        losses = {
            "pictures": metadata.pictures != kept.pictures,
            "cue points": metadata.markers != kept.markers,
            "the lengths and notes of cue points": has_regions and not holds("regions"),
            "the channel layout": not (holds("layout") or is_usual),
            "the Ambisonics flag": metadata.ambisonic != kept.ambisonic,
        }
        lost = [f"the {name} tag" for name in metadata.tags if name not in kept.tags]
        lost += [name for name, is_lost in losses.items() if is_lost]
        lost += [str(c) for c in metadata.chunks if not (c.understood or c in kept.chunks)]
        lost += [f"ID3 {frame}" for frame in metadata.id3_frames if frame not in kept.id3_frames]
        return kept, list(dict.fromkeys(lost))


def _sndfile(container: str, codec: str | None, file: IO[bytes], info: Info) -> Encoder:
    from fdfaudio.files.codecs.sndfile import SndfileEncoder

    return SndfileEncoder(file, info, container, codec)


def _flac(file: IO[bytes], info: Info) -> Encoder:
    from fdfaudio.files.codecs.ffmpeg import FfmpegEncoder

    if info.depth is Depth.INT32:
        return FfmpegEncoder(file, info, "flac", "flac")
    return _sndfile("FLAC", None, file, info)


def _mp3(file: IO[bytes], info: Info) -> Encoder:
    if id3.is_needed(info.metadata):
        file.write(id3.render(info.metadata))
    return _sndfile("MP3", "MPEG_LAYER_III", file, info)


def _m4a(file: IO[bytes], info: Info) -> Encoder:
    from fdfaudio.files.codecs.ffmpeg import FfmpegEncoder

    return FfmpegEncoder(file, info, "ipod", "alac" if info.depth else "aac")


_WAV = Format(
    "wav", wav.encoder, "tags pictures id3 markers regions layout ambisonics", streams=True
)
_AIFF = Format("aiff", aiff.encoder, "tags pictures id3 markers layout fractional-rates")
_VORBIS = Format(
    "ogg", partial(_sndfile, "OGG", "VORBIS"), "tags pictures", (None,), 255, _VORBIS_RATES,
    tagged_last=True,
)  # fmt: skip
FORMATS = {
    "wav": _WAV,
    "rf64": replace(_WAV, encoder=partial(wav.encoder, always_rf64=True)),
    "w64": Format("w64", w64.encoder, "tags layout ambisonics", tag_names=riff.INFO_IDS),
    "aiff": _AIFF,
    "aifc": replace(_AIFF, encoder=partial(aiff.encoder, always_aifc=True)),
    "caf": Format("caf", caf.encoder, "tags markers layout fractional-rates"),
    "au": Format("au", partial(_sndfile, "AU", None), ""),
    "flac": Format("flac", _flac, "tags pictures layout", _INTEGERS, 8, tagged_last=True),
    "ogg": _VORBIS,
    "opus": replace(_VORBIS, encoder=partial(_sndfile, "OGG", "OPUS"), rates=_OPUS_RATES),
    "mp3": Format("mp3", _mp3, "tags pictures id3", (None,), 2, _MP3_RATES),
    "m4a": Format(
        "m4a", _m4a, "tags pictures", (None, Depth.INT16, Depth.INT24), 6, tagged_last=True
    ),
}
_SYNONYMS = {"aif": "aiff", "amb": "wav", "bwf": "wav", "wave": "wav", "oga": "ogg", "snd": "au"}


def name_of(path: PathLike) -> str | None:
    """The format that a path's extension stands for."""
    extension = Path(path).suffix[1:].lower()
    name = _SYNONYMS.get(extension, extension)
    return name if name in FORMATS else None


def choose(path: PathLike, name: str | None) -> str:
    """The format to write: the one named, or else the extension's. Pipes get WAV."""
    is_pipe = path == STANDARD_STREAM or is_special(path)
    chosen = name.lower() if name else name_of(path) or ("wav" if is_pipe else None)
    if chosen not in FORMATS:
        cause = f"there is no format {name!r}" if name else f"{path}: its extension names no format"
        raise ValueError(f"{cause} that can be written; use one of {', '.join(FORMATS)}")
    return chosen
