"""Choosing a decoder for each part of a file by what it holds, whatever the file is called."""

import os
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from io import BytesIO
from itertools import chain
from typing import IO, Any

from fdfaudio.common.errors import FdfError
from fdfaudio.files import layouts
from fdfaudio.files.codecs import bit_rates
from fdfaudio.files.codecs.chain import Chain
from fdfaudio.files.codecs.feeding import copied, descriptor_of, piped
from fdfaudio.files.codecs.ffmpeg import FfmpegDecoder
from fdfaudio.files.codecs.pcm import Header, PcmDecoder
from fdfaudio.files.containers import mpeg, ogg, raw, wav
from fdfaudio.files.containers.window import blocks, can_seek, read_at, size_of, window
from fdfaudio.files.info import Decoder, Info, UnsupportedError
from fdfaudio.files.metadata import Metadata
from fdfaudio.files.survey import Part, Survey


@contextmanager
def blaming_the_file() -> Iterator[None]:
    """Libraries and parsers meet a damaged file with exceptions of every kind."""
    try:
        yield
    except (ValueError, FdfError, OSError, MemoryError, Warning):
        raise
    except struct.error as error:
        raise ValueError("its header is damaged") from error
    except Exception as error:
        raise ValueError(f"it cannot be decoded ({type(error).__name__}: {error})") from error


def open_decoder(file: IO[bytes], cleanup: ExitStack, coding: str | None = None) -> Decoder:
    """A WAV pipe is decoded as it arrives. Any other pipe is first copied to a temporary file."""
    if coding is not None:
        return PcmDecoder(file, *raw.parse(coding), None)
    if can_seek(file) and file.tell() == 0:
        return cleanup.enter_context(_open_file(file))
    head, is_stream = wav.read_up_to_samples(file)
    if is_stream and (header := wav.read_header(BytesIO(head))).packing:
        return _open_pcm(file, replace(header, damage=None))
    copy = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.write(head)
    shutil.copyfileobj(file, copy)
    return cleanup.enter_context(_open_file(copy))


@contextmanager
def _open_file(file: IO[bytes]) -> Iterator[Decoder]:
    survey = Survey(file)
    if not survey.parts:
        raise ValueError("it is not an audio file" if size_of(file) else "it is empty")
    loose = survey.metadata()
    openers = [partial(_open_part, file, part) for part in survey.parts]
    with closing(Chain(list(openers), survey.damage)) as decoder:
        own = decoder.info.metadata
        metadata = own.over(loose, "the tags around it") if own != Metadata() else loose
        decoder.info = replace(decoder.info, metadata=metadata)
        yield decoder


@contextmanager
def _open_part(file: IO[bytes], part: Part) -> Iterator[Decoder]:
    with ExitStack() as cleanup:
        with blaming_the_file():
            decoder = _decoder(file, part, cleanup)
        decoder.info = replace(decoder.info, container=part.kind or decoder.info.container)
        decoder.damage = part.damage or decoder.damage
        yield decoder


def _decoder(file: IO[bytes], part: Part, cleanup: ExitStack) -> Decoder:
    if part.kind == "mp3":
        frames = chain.from_iterable(blocks(file, span) for span in part.spans)
        decoder = _open_with_sndfile(piped(frames), cleanup)
        decoder.info = replace(decoder.info, bitrate_kbps=part.kbps)
        return decoder
    (span,), header = part.spans, part.header
    view = window(file, span)
    if header and header.packing:
        view.seek(header.start)
        return _open_pcm(view, header)
    metadata = header.info.metadata if header else _tags(view)
    coding = _ogg_coding(view) if part.kind == "ogg" else None
    if header and header.info.codec == "mp3":
        frames_only = window(file, span[header.start :][: header.size])
        decoder = cleanup.enter_context(_open_file(frames_only))
    else:
        decoder = _open_compressed(file if len(span) == size_of(file) else view, part, cleanup)
    decoder.info = replace(decoder.info, metadata=decoder.info.metadata.retagged(metadata))
    if coding and not decoder.info.depth:
        decoder.info = _with_bit_rate(decoder.info, *coding)
    return decoder


def _ogg_coding(file: IO[bytes]) -> tuple[int, float | None]:
    """The bytes of audio, and the nominal rate of Vorbis."""
    nominal = ogg.vorbis_nominal_kbps(file) if ogg.codec(file) == "vorbis" else None
    return ogg.audio_bytes(file), nominal


def _with_bit_rate(info: Info, size: int, nominal_kbps: float | None) -> Info:
    kbps = size / 125 * info.sample_rate / info.frames if info.frames else info.bitrate_kbps
    quality = bit_rates.vorbis_quality(nominal_kbps, info.channels) if nominal_kbps else None
    return replace(info, bitrate_kbps=kbps, quality=quality)


def _open_pcm(file: IO[bytes], header: Header) -> Decoder:
    assert header.packing
    frame_bytes = header.info.channels * header.packing.width
    frames = None if header.size is None or not frame_bytes else header.size // frame_bytes
    return PcmDecoder(file, replace(header.info, frames=frames), header.packing, header.damage)


def _open_compressed(file: IO[bytes], part: Part, cleanup: ExitStack) -> Decoder:
    codec = ogg.codec(file) if part.kind == "ogg" else part.header and part.header.info.codec
    if codec == "opus" and part.kind == "ogg":
        return _open_opus(file, cleanup)
    head, size = read_at(file, 0, 4), size_of(file)
    prefers_ffmpeg = (
        part.kind == "m4a"
        or (part.kind == "ogg" and codec != "vorbis")
        or (codec == "ima4" and find_spec("av"))  # libsndfile is only close to Apple's decoder
        or (head == b"Crea" and find_spec("av"))  # it plays the block headers of a VOC file
        or (head.startswith((b"\xff", b"ID3")) and not mpeg.FREE_FORMAT.match(head))  # not MP3
    )
    if not prefers_ffmpeg:
        is_padded = read_at(file, size - 1, 1) == b"\0"
        with suppress(UnsupportedError), ExitStack() as attempt:
            decoder = _open_with_sndfile(descriptor_of(file), attempt, is_padded=is_padded)
            cleanup.push(attempt.pop_all())
            return decoder
    return _open_with_ffmpeg(file, _name_kind(file, part), cleanup)


def _open_opus(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    family, matrix = ogg.opus_family(file), None
    if family == ogg.PROJECTED:
        page, replaced, matrix = ogg.without_projection(file)
        file = cleanup.enter_context(copied([page], blocks(file, range(replaced, size_of(file)))))
    surround = family <= ogg.SURROUND
    decoder = _open_with_sndfile(descriptor_of(file), cleanup, is_surround=surround, matrix=matrix)
    if not surround:
        chunks = (layouts.AMBIX,) if family in (ogg.AMBISONIC, ogg.PROJECTED) else ()
        decoder.info = replace(decoder.info, metadata=Metadata(channel_mask=0, chunks=chunks))
    return decoder


def _open_with_sndfile(feed: AbstractContextManager[int], stack: ExitStack, **how: Any) -> Decoder:
    from fdfaudio.files.codecs.sndfile import SndfileDecoder

    return stack.enter_context(closing(SndfileDecoder(stack.enter_context(feed), **how)))


def _open_with_ffmpeg(file: IO[bytes], kind: str | None, cleanup: ExitStack) -> Decoder:
    descriptor = cleanup.enter_context(descriptor_of(file))
    nameless = cleanup.enter_context(os.fdopen(descriptor, "rb", closefd=False))
    try:
        decoder = FfmpegDecoder(nameless, kind or "this unknown format, if it is audio at all,")
    except UnsupportedError as error:
        cause = f"it is {kind}, but cannot be decoded: {error}"
        raise ValueError(cause if kind else "it is not an audio file") from error
    return cleanup.enter_context(closing(decoder))


def _name_kind(file: IO[bytes], part: Part) -> str | None:
    if part.kind == "flac":
        return f"{(int.from_bytes(read_at(file, 20, 2)) >> 4 & 31) + 1}-bit FLAC"
    if part.kind == "ogg":
        return f"Ogg {(ogg.codec(file) or '').upper() or 'with several or unusual streams'}"
    scrap = "a scrap of MP3" if mpeg.SYNC.match(read_at(file, 0, 3)) else None
    return {None: scrap, "m4a": "M4A"}.get(part.kind, "audio in an unusual codec")


def _tags(file: IO[bytes]) -> Metadata | None:
    from fdfaudio.files.tags import tagging

    return tagging.read(file)
