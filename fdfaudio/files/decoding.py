"""Choosing a decoder for each segment of a file by its content, whatever the file is called."""

import os
import struct
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from io import BytesIO
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.errors import FdfError
from fdfaudio.files import layouts
from fdfaudio.files.codecs.feeding import copied, descriptor_of, piped
from fdfaudio.files.codecs.ffmpeg import FfmpegDecoder
from fdfaudio.files.codecs.pcm import PcmDecoder
from fdfaudio.files.containers import mpeg, ogg, wav
from fdfaudio.files.containers.window import blocks, can_seek, read_at, size_of, window
from fdfaudio.files.info import Decoder, Depth, Info, UnsupportedError
from fdfaudio.files.metadata import Metadata
from fdfaudio.files.survey import Segment, Survey
from fdfaudio.files.tags import loose

_MOST_FAULTS = 4  # to name in one message


@contextmanager
def decoding_errors() -> Iterator[None]:
    """Turn whatever a library or a parser raises on a damaged file into a ValueError."""
    try:
        yield
    except (ValueError, FdfError, OSError, MemoryError, Warning):
        raise
    except struct.error as error:
        raise ValueError("its header is damaged") from error
    except Exception as error:
        raise ValueError(f"it cannot be decoded ({type(error).__name__}: {error})") from error


def open_decoder(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    """A WAV pipe is decoded as it arrives. Any other pipe is first copied to a temporary file."""
    if can_seek(file) and file.tell() == 0:
        return _open_file(file, cleanup)
    head, is_stream = wav.read_up_to_samples(file)
    if is_stream and (header := wav.read_header(BytesIO(head))).packing:
        return PcmDecoder(file, header.info, header.packing, None)
    rest = iter(partial(file.read, 2**16), b"")
    return _open_file(cleanup.enter_context(copied([head], rest)), cleanup)


def _open_file(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    survey = Survey(file)
    if not survey.segments:
        raise ValueError("it is not an audio file" if size_of(file) else "it is empty")
    outer = loose.merge(file, survey.tags)
    decoder = _JoinedDecoder(file, survey, cleanup)
    own = decoder.info.metadata
    metadata = own.over(outer, "the tags around it") if own != Metadata() else outer
    return _updated(decoder, metadata=metadata)


class _JoinedDecoder:
    """Decodes segments in turn. One of another rate or channel count is skipped as damage."""

    def __init__(self, file: IO[bytes], survey: Survey, cleanup: ExitStack) -> None:
        self.damage: str | None = None
        self._file, self._faults = file, [survey.damage]
        usable = self._usable(survey.segments) if len(survey.segments) > 1 else []
        segments = [segment for segment, _ in usable] or survey.segments
        self._decoders = cleanup.enter_context(closing(self._in_turn(segments)))
        first = next(self._decoders)
        self._decoder: Decoder | None = first
        self.info = _joined([info for _, info in usable]) if usable else first.info

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        blocks = []
        while frames and self._decoder:
            blocks.append(self._decoder.read(frames, dtype))
            self._position += len(blocks[-1])
            if frames := frames - len(blocks[-1]):
                self._decoder = next(self._decoders, None)
        if len(blocks) == 1:
            return blocks[0]
        return np.concatenate([np.empty((0, self.info.channels), dtype), *blocks])

    def _in_turn(self, segments: list[Segment]) -> Generator[Decoder, None, None]:
        for segment in segments:
            with ExitStack() as cleanup:
                decoder, self._position = _open_segment(self._file, segment, cleanup), 0
                yield decoder
            is_short = self._position < (decoder.info.frames or 0)
            self._faults.append(decoder.damage or ("it is cut short" if is_short else None))
        faults = list(dict.fromkeys(filter(None, self._faults)))
        more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
        self.damage = "; ".join(faults[:_MOST_FAULTS] + more) or None

    def _usable(self, segments: list[Segment]) -> list[tuple[Segment, Info]]:
        usable: list[tuple[Segment, Info]] = []
        for number, segment in enumerate(segments, 1):
            skipped = f"part {number} of the {len(segments)} that are joined in it is left out"
            try:
                with ExitStack() as cleanup:
                    info = _open_segment(self._file, segment, cleanup).info
            except (ValueError, FdfError) as error:
                self._faults.append(f"{skipped} ({error})")
                continue
            first = usable[0][1] if usable else info
            if (info.sample_rate, info.channels) == (first.sample_rate, first.channels):
                usable.append((segment, info))
            else:
                form = f"channel{'s' * (info.channels > 1)} at {info.sample_rate:g} Hz"
                self._faults.append(f"{skipped}: it has {info.channels} {form}, unlike the first")
        return usable


def _joined(parts: list[Info]) -> Info:
    metadata, lengths = parts[0].metadata, [part.frames for part in parts]
    for part in parts[1:]:
        metadata = metadata.over(part.metadata, "a later part", is_aligned=False)
    depth = max((part.depth for part in parts if part.depth), key=list(Depth).index, default=None)
    frames = None if None in lengths else sum(filter(None, lengths))
    kbps = max(part.bitrate_kbps or 0 for part in parts) or None
    return replace(parts[0], depth=depth, frames=frames, metadata=metadata, bitrate_kbps=kbps)


@decoding_errors()
def _open_segment(file: IO[bytes], segment: Segment, cleanup: ExitStack) -> Decoder:
    span, header = segment.spans[0], segment.header
    view = window(file, span)
    if segment.kind == "mp3":
        frames = chain.from_iterable(blocks(file, span) for span in segment.spans)
        decoder = _updated(_sndfile(piped(frames), cleanup), bitrate_kbps=segment.kbps)
    elif header and header.packing:
        view.seek(header.start)
        decoder = PcmDecoder(view, header.info, header.packing, header.damage)
    else:
        from fdfaudio.files.tags import tagging

        found = header.info.metadata if header else tagging.read(view)
        whole = file if len(span) == size_of(file) else view
        if header and header.info.codec == "mp3":
            decoder = _open_file(window(file, span[header.start :][: header.size]), cleanup)
        elif segment.kind == "ogg":
            decoder = _open_ogg(whole, cleanup)
        else:
            decoder = _open_compressed(whole, segment, cleanup)
        own = decoder.info.metadata  # whose tags and pictures give way to any that were read here
        tags, pictures = {} if found.tags else own.tags, () if found.pictures else own.pictures
        _updated(decoder, metadata=replace(own, tags=tags, pictures=pictures) | found)
    decoder.damage = segment.damage or decoder.damage
    return _updated(decoder, container=segment.kind or decoder.info.container)


def _open_compressed(file: IO[bytes], segment: Segment, cleanup: ExitStack) -> Decoder:
    head, codec = read_at(file, 0, 22), segment.header and segment.header.info.codec
    prefers_ffmpeg = (
        segment.kind == "m4a"
        or (codec == "ima4" and find_spec("av"))  # libsndfile is only close to Apple's decoder
        or (head.startswith(b"Crea") and find_spec("av"))  # it plays a VOC file's block headers
        or (head.startswith((b"\xff", b"ID3")) and not mpeg.FREE_FORMAT.match(head))  # not MP3
    )
    names = {
        None: "a scrap of MP3" if mpeg.SYNC.match(head) else None,
        "flac": f"{(int.from_bytes(head[20:]) >> 4 & 31) + 1}-bit FLAC",
        "m4a": "M4A",
    }
    name = names.get(segment.kind, "audio in an unusual codec")
    return (_ffmpeg if prefers_ffmpeg else _sndfile_or_ffmpeg)(file, name, cleanup)


def _open_ogg(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    codec, size = ogg.codec(file), ogg.audio_bytes(file)
    if codec == "opus":
        decoder = _open_opus(file, cleanup)
    else:
        name = f"Ogg {codec.upper() if codec else 'with several or unusual streams'}"
        decoder = (_sndfile_or_ffmpeg if codec == "vorbis" else _ffmpeg)(file, name, cleanup)
    if (info := decoder.info).depth or not info.frames:
        return decoder
    return _updated(decoder, bitrate_kbps=size / 125 * info.sample_rate / info.frames)


def _open_opus(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    channels, family = ogg.opus_mapping(file)
    if family <= ogg.SURROUND:
        return _sndfile(descriptor_of(file), cleanup)
    matrix = np.eye(channels)
    if family == ogg.PROJECTED:
        page, replaced, matrix = ogg.without_projection(file)
        file = cleanup.enter_context(copied([page], blocks(file, range(replaced, size_of(file)))))
    decoder = _sndfile(descriptor_of(file), cleanup, matrix=matrix)
    chunks = (layouts.AMBIX,) if family in (ogg.AMBISONIC, ogg.PROJECTED) else ()
    return _updated(decoder, metadata=Metadata(channel_mask=0, chunks=chunks))


def _sndfile(source: Any, cleanup: ExitStack, padded: bool = False, matrix: Any = None) -> Decoder:
    from fdfaudio.files.codecs.sndfile import SndfileDecoder

    return SndfileDecoder(cleanup.enter_context(source), cleanup, padded, matrix)


def _sndfile_or_ffmpeg(file: IO[bytes], name: str | None, cleanup: ExitStack) -> Decoder:
    is_padded = read_at(file, size_of(file) - 1, 1) == b"\0"
    with suppress(UnsupportedError), ExitStack() as attempt:
        decoder = _sndfile(descriptor_of(file), attempt, is_padded)
        cleanup.push(attempt.pop_all())
        return decoder
    return _ffmpeg(file, name, cleanup)


def _ffmpeg(file: IO[bytes], name: str | None, cleanup: ExitStack) -> Decoder:
    """`name` says in messages what kind of file it is, if that is known."""
    descriptor = cleanup.enter_context(descriptor_of(file))
    nameless = cleanup.enter_context(os.fdopen(descriptor, "rb", closefd=False))
    try:
        return FfmpegDecoder(
            nameless, cleanup, name or "this unknown format (if it is audio)", None
        )
    except UnsupportedError as error:
        cause = f"it is {name}, but cannot be decoded: {error}"
        raise ValueError(cause if name else "it is not an audio file") from error


def _updated(decoder: Decoder, **changes: Any) -> Decoder:
    decoder.info = replace(decoder.info, **changes)
    return decoder
