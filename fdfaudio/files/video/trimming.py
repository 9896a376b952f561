"""Copying video that was trimmed without re-encoding to a container that cannot hide frames.

An MP4 keeps the frames that were cut off, back to a key frame, and an edit list skips them.
Matroska would show them. So the frames up to the next key frame are encoded afresh.
"""

import os
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
from av.bitstream import BitStreamFilterContext

_OPTIONS = {"crf": "10", "x265-params": "log-level=none"}
# After frames of another encoder, a key frame must bring the stream's own parameters back.
_RESTORERS = {"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb", "mpeg4": "dump_extra"}
_BITS_PER_PIXEL = 2  # for encoders that know no constant quality


class Trimmer:
    """Takes a video stream's packets in decoding order, and yields those that are to be shown."""

    def __init__(self, stream: Any) -> None:
        self._encoded = self._regained = 0  # frames
        self._stream = stream
        self._head: list[Any] | None = []  # until the first key frame that is shown has passed
        self._key: Any = None
        self._hidden: list[Any] = []

    def take(self, packet: Any) -> Iterator[Any]:
        if self._head is not None:
            if self._key is None and packet.is_keyframe and not packet.is_discard:
                self._key = packet
            is_cut = self._head or packet.is_discard
            if is_cut and (self._key in (None, packet) or packet.pts < self._key.pts):
                self._head.append(packet)
                return
            yield from self.flush()
        if packet.is_discard:  # it is needed only if a frame that is shown builds on it
            self._hidden.append(packet)
            return
        hidden, self._hidden = self._hidden * (not packet.is_keyframe), []
        self._regained += len(hidden)
        yield from (*hidden, packet)

    def flush(self) -> Iterator[Any]:
        head, key, self._head = self._head, self._key, None
        if not head:
            return
        frames = (frame for packet in (*head, None) for frame in self._stream.decode(packet))
        for packet in self._encode(f for f in frames if key is None or f.pts < key.pts):
            self._encoded += 1
            packet.dts -= key.pts - key.dts if key else 0
            yield self._length_prefixed(packet)
        restorer = _RESTORERS.get(self._stream.name)
        if key and self._encoded and restorer:
            packets = BitStreamFilterContext(restorer, self._stream).filter(key)
            yield from map(self._length_prefixed, packets)
        elif key:
            yield key

    def warnings(self, suffix: str) -> Iterator[str]:
        cause = f"{suffix} cannot hide the frames that were trimmed off, as .mp4 and .mov can"
        if self._encoded:
            yield f"{cause}, so the first {self._encoded} that are shown were encoded again"
        if self._regained:
            yield f"{cause}, and {self._regained} that others build on are shown"

    def _encode(self, frames: Iterable[Any]) -> Iterator[Any]:
        old = self._stream.codec_context
        encoder: Any = None
        os.environ.setdefault("SVT_LOG", "1")  # or the AV1 encoder prints all its settings
        rate = self._stream.average_rate or Fraction(25)
        for frame in frames:
            if encoder is None:
                encoder = av.CodecContext.create(old.codec.canonical_name, "w")
                for name in ("width", "height", "pix_fmt", "colorspace", "color_range"):
                    setattr(encoder, name, getattr(old, name))
                encoder.color_primaries, encoder.color_trc = old.color_primaries, old.color_trc
                encoder.sample_aspect_ratio = self._stream.sample_aspect_ratio or Fraction(1)
                encoder.time_base, encoder.framerate = self._stream.time_base, rate
                encoder.max_b_frames, encoder.options = int(old.has_b_frames), dict(_OPTIONS)
                if old.codec.canonical_name not in ("h264", "hevc", "av1"):
                    encoder.bit_rate = int(_BITS_PER_PIXEL * old.width * old.height * rate)
            frame.pict_type = 0  # the encoder's choice
            yield from encoder.encode(frame)
        yield from encoder.encode(None) if encoder else ()

    def _length_prefixed(self, packet: Any) -> Any:
        """H.264 and HEVC come with start codes, and are stored with a length before each unit."""
        data = bytes(packet)
        if self._stream.name in ("h264", "hevc"):
            units = re.split(b"\0{2,}\1", data)[1:]
            data = b"".join(len(unit).to_bytes(4) + unit for unit in units)
        new = av.Packet(data)
        new.pts, new.dts, new.is_keyframe = packet.pts, packet.dts, packet.is_keyframe
        new.stream, new.time_base = self._stream, self._stream.time_base
        return new
