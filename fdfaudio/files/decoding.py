"""Choosing a decoder by what a file holds, whatever it is called."""

import os
import shutil
import struct
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec
from io import BytesIO
from typing import IO

from fdfaudio.files.codecs import quirks
from fdfaudio.files.codecs.pcm import Header, PcmDecoder
from fdfaudio.files.containers import aiff, caf, w64, wav
from fdfaudio.files.info import Decoder, UnsupportedError


def open_decoder(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    """A WAV pipe is decoded as it arrives. Any other pipe is first copied to a temporary file."""
    try:
        if file.seekable() and file.tell() == 0:
            return _open_file(file, cleanup)
        head, is_stream = wav.read_up_to_samples(file)
        if is_stream and (header := wav.read_header(BytesIO(head))).packing:
            return _open_pcm(file, header)
        copy = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.write(head)
        shutil.copyfileobj(file, copy)
        return _open_file(copy, cleanup)
    except struct.error as error:
        raise ValueError("its header is damaged") from error


def _open_file(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    file.seek(0)
    head = file.read(64)
    if not head:
        raise ValueError("it is empty")
    read_header = _header_reader(head)
    header = read_header(file) if read_header else None
    if header and header.packing:
        file.seek(header.start)
        return _open_pcm(file, header)
    return _open_compressed(file, head, header, cleanup)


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


def _open_compressed(
    file: IO[bytes], head: bytes, header: Header | None, cleanup: ExitStack
) -> Decoder:
    from fdfaudio.files.tags import tagging

    metadata = header.info.metadata if header else tagging.read(file)
    is_ogg = head.startswith(b"OggS")
    damage = "it is cut short" if is_ogg and not quirks.is_whole_ogg(file) else None
    if is_ogg and quirks.is_chained_ogg(file):
        decoder = _open_with_ffmpeg(file, "an Ogg file of several streams")
    elif header and header.info.codec == "ima4" and find_spec("av"):
        decoder = _open_with_ffmpeg(
            file, "IMA ADPCM"
        )  # libsndfile is only close to Apple's decoder
    else:
        try:
            decoder = _open_with_sndfile(file, cleanup)
        except UnsupportedError:
            decoder = _open_with_ffmpeg(file, _name_kind(head, header))
    if metadata is not None:
        found = replace(decoder.info.metadata, tags={})
        decoder.info = replace(decoder.info, metadata=found | metadata)
    decoder.damage = damage
    return decoder


def _open_with_sndfile(file: IO[bytes], cleanup: ExitStack) -> Decoder:
    from fdfaudio.files.codecs.sndfile import SndfileDecoder

    with ExitStack() as attempt:
        if quirks.is_mp3_of_unknown_length(file):
            descriptor = attempt.enter_context(quirks.piped_mp3(file))
        else:
            descriptor = file.fileno()
            # Behind the back of the file's buffer, so put things back if another is to read it.
            attempt.callback(
                os.lseek, descriptor, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET
            )
            os.lseek(descriptor, 0, os.SEEK_SET)
        decoder = SndfileDecoder(descriptor)
        cleanup.push(attempt.pop_all())
    return decoder


def _open_with_ffmpeg(file: IO[bytes], kind: str | None) -> Decoder:
    from fdfaudio.files.codecs.ffmpeg import FfmpegDecoder

    try:
        return FfmpegDecoder(file, kind or "this unknown format, if it is audio at all,")
    except UnsupportedError as error:
        cause = (
            f"it is {kind}, but cannot be decoded: {error}" if kind else "it is not an audio file"
        )
        raise ValueError(cause) from error


def _name_kind(head: bytes, header: Header | None) -> str | None:
    if head.startswith(b"fLaC"):
        return f"{(int.from_bytes(head[20:22]) >> 4 & 31) + 1}-bit FLAC"
    if head[4:8] == b"ftyp":
        return "M4A"
    return "audio in an unusual codec" if header or head.startswith(b"OggS") else None
