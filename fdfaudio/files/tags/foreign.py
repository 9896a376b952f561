"""The metadata of any format that FFmpeg reads, from an open PyAV container."""

from typing import Any

from fdfaudio.files import layouts
from fdfaudio.files.metadata import (
    Chapter,
    Chunk,
    Metadata,
    Picture,
    collect_tags,
    common_name,
    decode_text,
)

# What FFmpeg lists as tags, though it only describes the container.
_STRUCTURE = "major_brand minor_version compatible_brands handler_name vendor_id duration".split()  # noqa: SIM905
_REWRITTEN = ("major_brand", "minor_version", "compatible_brands", "duration")
_REPEATED = ("encoder", "creation_time")  # a track's only repeat those of its container
_MIMES = {"mjpeg": "image/jpeg"}
_BACK_COVER, _FRONT_COVER = 4, 3


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & type(stream.disposition).attached_pic)


def read(container: Any, stream: Any, covers: list[Any]) -> Metadata:
    """The metadata of `container` and its audio `stream`. `covers` are its pictures' packets."""
    speakers = [channel.name for channel in stream.codec_context.layout.channels]
    is_known = len(speakers) > 2 and set(speakers) <= set(layouts.SPEAKERS)
    chapters = tuple(map(_chapter, container.chapters()))
    others = [other for other in container.streams if other is not stream and not is_cover(other)]
    # MP4 keeps its chapters in a track, and Ogg its index.
    if (chapters and "mp4" in container.format.name) or container.format.name == "ogg":
        others = [other for other in others if other.type != "data"]
    own = {name: values for name, values in _tags(stream).items() if name not in _REPEATED}
    tagged = Metadata(_tags(container)).over(Metadata(own), "its audio track")
    return tagged | Metadata(
        pictures=tuple(map(_picture, covers)),
        channel_mask=sum(1 << layouts.SPEAKERS.index(s) for s in speakers) if is_known else None,
        chapters=chapters,
        uncarried=tuple(map(_name_track, others)),
    )


def texts_of(owner: Any) -> dict[str, str]:
    """The tags of a container or a stream under FFmpeg's names, to be written to another."""
    pairs = ((_unescaped(name), _unescaped(text)) for name, text in owner.metadata.items())
    return {name: text for name, text in pairs if name.lower() not in _REWRITTEN}


def _tags(owner: Any) -> dict[str, list[str]]:
    pairs = ((common_name(_unescaped(name)), _unescaped(v)) for name, v in owner.metadata.items())
    return collect_tags(
        (name, text)
        for name, text in pairs
        if name.lower() not in _STRUCTURE and (name.lower(), text) != ("language", "und")
    )


def _chapter(chapter: dict[str, Any]) -> Chapter:
    start, end = (float(chapter[edge] * chapter["time_base"]) for edge in ("start", "end"))
    texts = {_unescaped(name).lower(): _unescaped(v) for name, v in chapter["metadata"].items()}
    title = texts.pop("title", "")
    return Chapter(
        start, end if end > start else None, title, tuple(Chunk(n.encode()) for n in texts)
    )


def _picture(packet: Any) -> Picture:
    codec = packet.stream.codec_context.name if packet.stream.codec_context else "unknown"
    texts = {name.lower(): _unescaped(text) for name, text in packet.stream.metadata.items()}
    is_back = any("(back)" in text.lower() for text in (*texts, texts.get("comment", "")))
    kind = _BACK_COVER if is_back else _FRONT_COVER
    return Picture(bytes(packet), _MIMES.get(codec, f"image/{codec}"), kind, texts.get("title", ""))


def _name_track(stream: Any) -> str:
    if stream.type == "attachment":
        return f"the attachment {_unescaped(stream.metadata.get('filename', ''))}".strip()
    return "another audio track" if stream.type == "audio" else f"the {stream.type} track"


def _unescaped(text: str) -> str:
    """Decode again a text that PyAV could not read as UTF-8."""
    return decode_text(text.encode(errors="surrogateescape"))
