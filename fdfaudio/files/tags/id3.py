"""ID3 tags, which MP3 files start with and WAV and AIFF files keep in a chunk."""

from collections.abc import Iterable
from io import BytesIO
from typing import Any

from fdfaudio.files.metadata import Chapter, Chunk, Metadata, Picture, chapter_ends, collect_tags
from fdfaudio.files.tags import ID3_FRAMES

_NAMES = {frame: name for name, frame in ID3_FRAMES.items()}
_UTF8 = 3
_HEADER_BYTES = 10
# Frames of ID3v2.3 that ID3v2.4 has renamed.
_SUPERSEDED = ("TYER", "TDAT", "TIME", "TORY", "IPLS")
_MAX_CONTENTS_ENTRIES = 255
_LAST_MS = 2**32 - 1


def parse(data: bytes) -> Metadata:
    from mutagen import id3

    try:
        tag = id3.ID3(BytesIO(data), translate=False, load_v1=False)
        found = {frame.FrameID for frame in tag.values()}
        id_bytes = 3 if tag.version < (2, 3) else 4
        found |= {raw[:id_bytes].decode("latin-1") for raw in tag.unknown_frames}
        year = [str(text) for frame in tag.getall("TYER") for text in frame.text]
        tag.update_to_v24()
    except Exception as error:  # a damaged frame can make mutagen raise anything
        raise ValueError(str(error)) from error
    lost = found - {frame.FrameID for frame in tag.values()} - {*_SUPERSEDED}
    dates = collect_tags(("date", text) for text in year)  # in case it is not a number
    uncarried = tuple(f"ID3 {name}" for name in sorted(lost))
    return Metadata(dates, uncarried=uncarried) | _from_frames(tag.values())


def parse_v1(data: bytes) -> Metadata:
    from mutagen import id3

    frames = id3.ParseID3v1(data) or {}
    if "COMM" in frames:
        frames["COMM"].desc = ""
    if "TCON" in frames:
        frames["TCON"].text = frames["TCON"].genres
    return _from_frames(frames.values())


def _from_frames(frames: Iterable[Any]) -> Metadata:
    pairs, pictures, chapters, others, lost = [], [], [], [], []
    for frame in frames:
        if name := frame.desc if frame.FrameID == "TXXX" else _NAMES.get(frame.FrameID):
            pairs += [(name, str(value)) for value in frame.text]
        elif frame.FrameID == "COMM" and not frame.desc:
            pairs += [("comment", text) for text in frame.text]
        elif frame.FrameID == "USLT" and not frame.desc:
            pairs.append(("lyrics", frame.text))
        elif frame.FrameID == "APIC":
            pictures.append(Picture(frame.data, frame.mime, int(frame.type), frame.desc))
        elif frame.FrameID == "CHAP":
            chapters.append(_chapter(frame))
        elif frame.FrameID == "CTOC":  # a flat table of contents is regenerated
            is_plain = frame.flags & 2 and not frame.sub_frames
            lost += [] if is_plain else ["the titles and levels of the table of contents"]
        elif frame.FrameID not in _SUPERSEDED:
            others.append(_chunk(frame))
    return Metadata(
        collect_tags(pairs),
        tuple(pictures),
        id3_frames=tuple(others),
        chapters=tuple(sorted(chapters, key=lambda chapter: chapter.start)),
        uncarried=tuple(lost),
        spellings=tuple(name for name, _ in pairs if name not in ID3_FRAMES),
    )


def _chunk(frame: Any) -> Chunk:
    """A frame as a raw block. A comment's name includes its description: COMM iTunNORM."""
    name = f"{frame.FrameID} {frame.desc}" if frame.FrameID == "COMM" else frame.FrameID
    return Chunk(name.encode(), _serialise([frame]), ("id3",))


def _chapter(frame: Any) -> Chapter:
    details = tuple(_chunk(sub) for sub in frame.sub_frames.values() if sub.FrameID != "TIT2")
    title = "; ".join(text for sub in frame.sub_frames.getall("TIT2") for text in sub.text)
    end = None if frame.end_time == _LAST_MS else frame.end_time / 1000
    return Chapter(frame.start_time / 1000, end, title, details)


def render(metadata: Metadata) -> bytes:
    from mutagen import id3

    frames = [_frame(name, metadata) for name in metadata.tags]
    frames += [id3.APIC(_UTF8, p.mime, p.kind, p.description, p.data) for p in metadata.pictures]
    tag = _serialise([*frames, *_unpack(metadata.id3_frames)])
    # mutagen would sort chapters by their size, and players list them as they come.
    chapters = [_serialise([frame])[_HEADER_BYTES:] for frame in _chapter_frames(metadata.chapters)]
    body = b"".join([tag[_HEADER_BYTES:], *chapters])
    return tag[:6] + id3.BitPaddedInt.to_str(len(body)) + body


def _unpack(chunks: Iterable[Chunk]) -> list[Any]:
    from mutagen import id3

    return [frame for c in chunks for frame in id3.ID3(BytesIO(c.data), load_v1=False).values()]


def _chapter_frames(chapters: tuple[Chapter, ...]) -> list[Any]:
    from mutagen import id3

    frames: list[Any] = []
    ends = chapter_ends(chapters, _LAST_MS / 1000)
    for number, (chapter, end) in enumerate(zip(chapters, ends, strict=True)):
        times = (min(round(1000 * time), _LAST_MS) for time in (chapter.start, end))
        details = _unpack(detail for detail in chapter.details if "id3" in detail.homes)
        details += [id3.TIT2(_UTF8, [chapter.title])] if chapter.title else []
        frames.append(id3.CHAP(f"ch{number:04}", *times, sub_frames=details))
    names = [frame.element_id for frame in frames[:_MAX_CONTENTS_ENTRIES]]
    return [id3.CTOC("toc", 3, names), *frames] if frames else []  # 3: in order, and at the top


def is_needed(metadata: Metadata, native_tags: Iterable[str] = ()) -> bool:
    """Whether `metadata` needs ID3, given `native_tags` that hold one ASCII value each."""
    return bool(metadata.pictures or metadata.id3_frames or metadata.chapters) or any(
        name not in native_tags or len(values) != 1 or not values[0].isascii()
        for name, values in metadata.tags.items()
    )


def _frame(name: str, metadata: Metadata) -> Any:
    from mutagen import id3

    values = metadata.tags[name]
    if name == "comment":
        return id3.COMM(_UTF8, "eng", "", values)
    if name == "lyrics":
        return id3.USLT(_UTF8, "eng", "", "\n".join(values))
    if name in ID3_FRAMES:
        frame: Any = id3.Frames[ID3_FRAMES[name]](_UTF8, values)
        if list(map(str, frame.text)) == values:  # a date must be in ISO form to survive
            return frame
    return id3.TXXX(_UTF8, metadata.spelt(name), values)


def _serialise(frames: Iterable[Any]) -> bytes:
    from mutagen import id3

    tag, buffer = id3.ID3(), BytesIO()
    for frame in frames:
        while frame.FrameID == "APIC" and frame.HashKey in tag:
            frame.desc += " "  # ID3 tells pictures apart by their descriptions
        tag.add(frame)
    tag.save(buffer, padding=lambda _: 0)
    return buffer.getvalue()
