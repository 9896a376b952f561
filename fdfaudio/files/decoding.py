"""Choosing a decoder by what a file holds, whatever it is called."""

import os
import shutil
import struct
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from io import BytesIO
from typing import IO

from fdfaudio.files import aiff, caf, w64, wav
from fdfaudio.files.info import Decoder, UnsupportedError
from fdfaudio.files.pcm import Header, PcmDecoder

_LONGEST_OGG_PAGE = 65307
_OGG_LAST_PAGE = 4


def open_decoder(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    """A WAV pipe is decoded as it arrives. Any other pipe is first copied to a temporary file."""
    try:
        if file.seekable() and file.tell() == 0:
            return _open_file(file)
        head, is_stream = wav.read_up_to_samples(file)
        if is_stream and (header := wav.read_header(BytesIO(head))).packing:
            return _open_pcm(file, header)
        copy = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.write(head)
        shutil.copyfileobj(file, copy)
        return _open_file(copy)
    except struct.error as error:
        raise ValueError("its header is damaged") from error


def _open_file(file: IO[bytes]) -> Decoder:
    file.seek(0)
    head = file.read(64)
    if not head:
        raise ValueError("it is empty")
    read_header = _header_reader(head)
    header = read_header(file) if read_header else None
    if header and header.packing:
        file.seek(header.start)
        return _open_pcm(file, header)
    return _open_compressed(file, head, header)


def _header_reader(head: bytes) -> Callable[[IO[bytes]], Header] | None:
    if head.startswith(wav.MAGICS) and head[8:12] == b"WAVE":
        return wav.read_header
    if head.startswith(b"FORM") and head[8:12] in (b"AIFF", b"AIFC"):
        return aiff.read_header
    if head.startswith(w64.MAGIC):
        return w64.read_header
    return caf.read_header if head.startswith(caf.MAGIC) else None


def _open_pcm(file: IO[bytes], header: Header) -> Decoder:
    assert header.packing
    frame_bytes = header.info.channels * header.packing.width
    frames = None if header.size is None or not frame_bytes else header.size // frame_bytes
    return PcmDecoder(file, replace(header.info, frames=frames), header.packing, header.damage)


def _open_compressed(file: IO[bytes], head: bytes, header: Header | None) -> Decoder:
    from fdfaudio.files import tagging
    from fdfaudio.files.ffmpeg import FfmpegDecoder
    from fdfaudio.files.sndfile import SndfileDecoder

    metadata = header.info.metadata if header else tagging.read(file)
    damage = _check_ogg(file) if head.startswith(b"OggS") else None
    decoder: Decoder
    try:
        decoder = SndfileDecoder(file)
    except UnsupportedError:
        kind = _name_kind(head, header)
        try:
            decoder = FfmpegDecoder(file, kind or "an unknown format, if it is audio at all,")
        except UnsupportedError as error:
            cause = f"it is {kind}, but damaged: {error}" if kind else "it is not an audio file"
            raise ValueError(cause) from error
    found = decoder.info.metadata
    if metadata is not None:
        decoder.info = replace(decoder.info, metadata=replace(found, tags={}) | metadata)
    decoder.damage = damage
    return decoder


def _name_kind(head: bytes, header: Header | None) -> str | None:
    if head.startswith(b"fLaC"):
        return f"{(int.from_bytes(head[20:22], 'big') >> 4 & 31) + 1}-bit FLAC"
    if head[4:8] == b"ftyp":
        return "M4A"
    return "audio in an unusual codec" if header or head.startswith(b"OggS") else None


def _check_ogg(file: IO[bytes]) -> str | None:
    """An Ogg file states no length, but it does mark its last page."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_OGG_PAGE))
    page = b"".join(file.read().rpartition(b"OggS\0")[1:])
    count = int.from_bytes(page[26:27])
    is_whole = len(page) >= 27 + count + sum(page[27 : 27 + count])
    return None if is_whole and page[5] & _OGG_LAST_PAGE else "it is cut short"
