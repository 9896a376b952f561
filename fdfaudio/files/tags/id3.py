"""ID3 tags, which MP3 files start with and WAV and AIFF files keep in a chunk."""

from collections.abc import Iterable
from io import BytesIO
from typing import Any

from fdfaudio.files.metadata import Chunk, Metadata, Picture, collect_tags

_NAMES = {
    "TALB": "album",
    "TBPM": "bpm",
    "TCMP": "compilation",
    "TCOM": "composer",
    "TCON": "genre",
    "TCOP": "copyright",
    "TDRC": "date",
    "TENC": "encodedby",
    "TEXT": "lyricist",
    "TIT1": "grouping",
    "TIT2": "title",
    "TIT3": "subtitle",
    "TKEY": "initialkey",
    "TLAN": "language",
    "TPE1": "artist",
    "TPE2": "albumartist",
    "TPE3": "conductor",
    "TPOS": "discnumber",
    "TPUB": "organization",
    "TRCK": "tracknumber",
    "TSRC": "isrc",
    "TSSE": "encoder",
}
_FRAMES = {name: frame for frame, name in _NAMES.items()}
_UTF8 = 3


def parse(data: bytes) -> Metadata:
    from mutagen import MutagenError
    from mutagen.id3 import ID3

    try:
        return from_frames(ID3(BytesIO(data)).values())
    except MutagenError as error:
        raise ValueError(str(error)) from error


def from_frames(frames: Iterable[Any]) -> Metadata:
    pairs, pictures, others = [], [], []
    for frame in frames:
        if name := _tag_name(frame):
            values = [frame.text] if frame.FrameID == "USLT" else frame.text
            pairs += [(name, str(value)) for value in values]
        elif frame.FrameID == "APIC":
            pictures.append(Picture(frame.data, frame.mime, int(frame.type), frame.desc))
        elif frame.FrameID != "TLEN":  # the length, which is about to change
            others.append(Chunk(frame.FrameID.encode(), _serialise([frame])))
    return Metadata(collect_tags(pairs), tuple(pictures), id3_frames=tuple(others))


def _tag_name(frame: Any) -> str | None:
    if frame.FrameID == "TXXX":
        return frame.desc
    if frame.FrameID in ("COMM", "USLT") and not frame.desc:
        return "comment" if frame.FrameID == "COMM" else "lyrics"
    return _NAMES.get(frame.FrameID)


def render(metadata: Metadata) -> bytes:
    from mutagen.id3 import APIC, ID3

    frames = [_frame(name, values) for name, values in metadata.tags.items()]
    frames += [APIC(_UTF8, p.mime, p.kind, p.description, p.data) for p in metadata.pictures]
    for other in metadata.id3_frames:
        frames += ID3(BytesIO(other.data), load_v1=False).values()
    return _serialise(frames)


def is_needed(metadata: Metadata, native_tags: Iterable[str] = ()) -> bool:
    """Whether there is more to say than a format's own tags can: they hold one ASCII value each."""
    return bool(metadata.pictures or metadata.id3_frames) or any(
        name not in native_tags or len(values) != 1 or not values[0].isascii()
        for name, values in metadata.tags.items()
    )


def _frame(name: str, values: list[str]) -> Any:
    from mutagen.id3 import COMM, TXXX, USLT, Frames

    if name == "comment":
        return COMM(_UTF8, "eng", "", values)
    if name == "lyrics":
        return USLT(_UTF8, "eng", "", "\n".join(values))
    if name in _FRAMES:
        frame: Any = Frames[_FRAMES[name]](_UTF8, values)
        if list(map(str, frame.text)) == values:  # a date must be in ISO form to survive
            return frame
    return TXXX(_UTF8, name.upper(), values)


def _serialise(frames: Iterable[Any]) -> bytes:
    from mutagen.id3 import ID3

    tag, buffer = ID3(), BytesIO()
    for frame in frames:
        while frame.FrameID == "APIC" and frame.HashKey in tag:
            frame.desc += " "  # ID3 tells pictures apart by their descriptions
        tag.add(frame)
    tag.save(buffer, padding=lambda _: 0)
    return buffer.getvalue()
