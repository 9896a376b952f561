"""The metadata of any format that FFmpeg reads, from an open PyAV container."""

from typing import Any

from fdfaudio.files import layouts
from fdfaudio.files.metadata import Chapter, Chunk, Metadata, Picture, collect_tags, decode_text
from fdfaudio.files.tags import common_name

# What FFmpeg lists as tags, though it only describes the container.
_REWRITTEN = ("major_brand", "minor_version", "compatible_brands", "duration")
_STRUCTURE = ("handler_name", "vendor_id")
_REPEATED = ("encoder", "creation_time")  # a track's only repeat those of its container
_MIMES = {"mjpeg": "image/jpeg"}
_BACK_COVER, _FRONT_COVER = 4, 3


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & type(stream.disposition).attached_pic)


def is_default(stream: Any) -> bool:
    return bool(stream.disposition & type(stream.disposition).default)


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
    pairs = _decoded(owner.metadata).items()
    return {name: text for name, text in pairs if name.lower() not in _REWRITTEN}


def _tags(owner: Any) -> dict[str, list[str]]:
    return collect_tags(
        (common_name(name), text)
        for name, text in texts_of(owner).items()
        if name.lower() not in _STRUCTURE and (name.lower(), text) != ("language", "und")
    )


def _chapter(chapter: dict[str, Any]) -> Chapter:
    start, end = (float(chapter[edge] * chapter["time_base"]) for edge in ("start", "end"))
    texts = {name.lower(): text for name, text in _decoded(chapter["metadata"]).items()}
    details = tuple(Chunk(name.encode()) for name in texts if name != "title")
    return Chapter(start, end if end > start else None, texts.get("title", ""), details)


def _picture(packet: Any) -> Picture:
    codec = packet.stream.codec_context.name if packet.stream.codec_context else "unknown"
    texts = {name.lower(): text for name, text in texts_of(packet.stream).items()}
    is_back = any("(back)" in text.lower() for text in (*texts, texts.get("comment", "")))
    kind = _BACK_COVER if is_back else _FRONT_COVER
    return Picture(bytes(packet), _MIMES.get(codec, f"image/{codec}"), kind, texts.get("title", ""))


def _name_track(stream: Any) -> str:
    if stream.type == "attachment":
        return f"the attachment {texts_of(stream).get('filename', '')}".strip()
    return "another audio track" if stream.type == "audio" else f"the {stream.type} track"


def _decoded(texts: dict[str, str]) -> dict[str, str]:
    """Decode again the names and texts that PyAV could not read as UTF-8."""
    raw = ([part.encode(errors="surrogateescape") for part in pair] for pair in texts.items())
    return {decode_text(name): decode_text(text) for name, text in raw}
