"""Naming the metadata that a written file has lost.

No table says what each format can hold. The file is read back, and what is not there is named.
"""

from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any

from fdfaudio.files import layouts
from fdfaudio.files.metadata import Chapter, Metadata, Tags

_TOLERANCE_S = 0.002  # of chapters, which most formats count in milliseconds


def missing(given: Metadata, found: Metadata, channels: int) -> list[str]:
    names = [
        *(name for name in given.uncarried if name not in found.uncarried),
        *_tags(given.tags, found.tags),
        *_pictures_and_markers(given, found),
        *_chapters(given.chapters, found.chapters),
        *_layout(given, found, channels),
    ]
    chunks = {(chunk.kind, chunk.data) for chunk in found.chunks}
    names += [str(c) for c in given.chunks if not (c.understood or (c.kind, c.data) in chunks)]
    frames = {frame.id for frame in found.id3_frames}
    names += [f"ID3 {frame}" for frame in given.id3_frames if frame.id not in frames]
    return list(dict.fromkeys(names))


def _tags(given: Tags, found: Tags) -> Iterator[str]:
    def text(values: list[str]) -> str:
        """A format may join several values, and write track 03 as 3."""
        joined = "; ".join(values).replace("\n", "; ")
        return "/".join(part.lstrip("0") for part in joined.split("/"))

    renamed = [text(values) for name, values in found.items() if name not in given]
    for name, values in given.items():
        if text(values) != text(found.get(name, [])):
            yield f"the {'name of the ' * (text(values) in renamed)}{name} tag"


def _pictures_and_markers(given: Metadata, found: Metadata) -> Iterator[str]:
    if _lacks(given.pictures, found.pictures, attrgetter("data")):
        yield "pictures"
    elif _lacks(given.pictures, found.pictures, lambda p: (p.kind, p.description.strip())):
        yield "the kinds and descriptions of pictures"
    if _lacks(given.markers, found.markers, attrgetter("frame")):
        yield "cue points"
        return
    if _lacks(given.markers, found.markers, attrgetter("frame", "label")):
        yield "the names of cue points"
    if _lacks(given.markers, found.markers, attrgetter("frame", "length", "note")):
        yield "the lengths and notes of cue points"


def _lacks(given: Iterable[Any], found: Iterable[Any], key: Callable[[Any], object]) -> bool:
    return not set(map(key, given)) <= set(map(key, found))


def _chapters(given: tuple[Chapter, ...], found: tuple[Chapter, ...]) -> Iterator[str]:
    if not given:
        return
    given = tuple(sorted(given, key=lambda chapter: chapter.start))
    pairs = list(zip(given, found, strict=False))
    # In M4A the first chapter starts with the file.
    if len(given) != len(found) or any(abs(a.start - b.start) > _TOLERANCE_S for a, b in pairs[1:]):
        yield "chapters"
        return
    if any(a.title != b.title for a, b in pairs):
        yield "the titles of chapters"
    ends = [(a.end, b.end or after.start) for (a, b), after in zip(pairs, found[1:], strict=False)]
    if any(abs(a - b) > _TOLERANCE_S for a, b in ends if a is not None):
        yield "the ends of chapters"
    for a, b in pairs:
        kept = {detail.id for detail in b.details}
        yield from (f"the {detail} of chapters" for detail in a.details if detail.id not in kept)


def _layout(given: Metadata, found: Metadata, channels: int) -> Iterator[str]:
    mask = given.channel_mask
    if mask == 0:  # the channels feed no loudspeakers, and must not be said to
        is_lost = bool(found.channel_mask)
    else:
        is_lost = mask != found.channel_mask and not layouts.is_usual(mask, channels)
    if is_lost:
        yield "the channel layout"
    if given.ambisonic and not found.ambisonic:
        yield "the Ambisonics flag"
