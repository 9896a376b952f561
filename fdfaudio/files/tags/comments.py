"""Vorbis comments (the tags of FLAC and Ogg files), and FLAC's other metadata blocks."""

import base64
import re
from typing import Any

from mutagen import flac

from fdfaudio.files import layouts
from fdfaudio.files.info import Info
from fdfaudio.files.metadata import Chapter, Chunk, Metadata, Picture, Tags, collect_tags

_MASK = "waveformatextensible_channel_mask"
_PICTURE = "metadata_block_picture"
_FLAC_BLOCKS = {2: b"APPLICATION", 5: b"CUESHEET"}
_FLAC_CODES = {name: code for code, name in _FLAC_BLOCKS.items()}
_LAST_KNOWN_BLOCK = 6
_LARGEST_BLOCK = 2**24 - 1
_CHAPTER_TIME = re.compile(r"(\d+):(\d\d):(\d\d(?:\.\d*)?)")


def flac_blocks(packets: list[bytes]) -> list[Any]:
    """Parse the header packets of Ogg FLAC, each of which is a metadata block."""
    return [_block(p[0] & 0x7F, p[4:]) for p in packets if p[:1] not in (b"", b"\xff")]


def _block(code: int, data: bytes) -> Any:
    block: Any = (flac.Picture if code == flac.Picture.code else flac.MetadataBlock)(data)
    block.code = code
    return block


def read(tagged: Any, blocks: list[Any]) -> Metadata:
    tags = collect_tags(tagged.tags or [])
    mask, lost = tags.pop(_MASK, None), []
    pictures = [block for block in blocks if block.code == flac.Picture.code]
    for text in tags.pop(_PICTURE, []):
        try:
            pictures.append(flac.Picture(base64.b64decode(text)))
        except (ValueError, flac.error):
            lost.append("an unreadable picture")
    lost += [f"FLAC block {block.code}" for block in blocks if block.code > _LAST_KNOWN_BLOCK]
    chapters, others = _take_chapters(tags), [b for b in blocks if b.code in _FLAC_BLOCKS]
    return Metadata(
        tags,
        tuple(Picture(p.data, p.mime, p.type, p.desc) for p in pictures),
        channel_mask=int(mask[0], 16) if mask else None,
        chunks=tuple(Chunk(_FLAC_BLOCKS[b.code], b.write(), ("flac",)) for b in others),
        chapters=chapters,
        uncarried=tuple(lost),
    )


def write(tagged: Any, info: Info) -> None:
    metadata = info.metadata
    for name, values in (metadata.tags | _chapter_tags(metadata.chapters)).items():
        tagged[re.sub(r"[^ -<>-}]", "_", name).upper() or "_"] = values
    pictures = [_flac_picture(picture) for picture in metadata.pictures]
    if isinstance(tagged, flac.FLAC):
        tagged.metadata_blocks += [p for p in pictures if len(p.write()) <= _LARGEST_BLOCK]
        tagged.metadata_blocks += [_block(_FLAC_CODES[c.id], c.data) for c in metadata.chunks]
    else:
        tagged[_PICTURE.upper()] = [base64.b64encode(p.write()).decode() for p in pictures]
    is_implied = metadata.channel_mask in (None, layouts.implied_mask(info.channels))
    if info.depth and not is_implied:  # only FLAC has this tag
        tagged[_MASK.upper()] = f"0x{metadata.channel_mask:04X}"


def _take_chapters(tags: Tags) -> tuple[Chapter, ...]:
    """Remove tags like CHAPTER001=00:01:30.000 and CHAPTER001NAME=Title, and return chapters."""
    chapters = []
    for key in [name for name in tags if re.fullmatch(r"chapter\d+", name)]:
        if time := _CHAPTER_TIME.fullmatch(tags[key][0]):
            del tags[key]
            title, link = ("; ".join(tags.pop(key + part, [])) for part in ("name", "url"))
            details = (Chunk(b"URL", link.encode(), ("comments",)),) if link else ()
            start = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])
            chapters.append(Chapter(start, None, title, details))
    return tuple(sorted(chapters, key=lambda chapter: chapter.start))


def _chapter_tags(chapters: tuple[Chapter, ...]) -> Tags:
    pairs = []
    for number, chapter in enumerate(chapters):
        key, (minutes, ms) = f"chapter{number:03}", divmod(round(1000 * chapter.start), 60_000)
        pairs += [(key, f"{minutes // 60:02}:{minutes % 60:02}:{ms / 1000:06.3f}")]
        pairs += [(f"{key}name", chapter.title)]
        pairs += [(f"{key}url", c.data.decode()) for c in chapter.details if "comments" in c.homes]
    return collect_tags(pairs)


def _flac_picture(picture: Picture) -> flac.Picture:
    block = flac.Picture()
    block.data, block.mime = picture.data, picture.mime
    block.type, block.desc = picture.kind, picture.description
    return block
