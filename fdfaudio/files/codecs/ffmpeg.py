"""What libsndfile cannot code (M4A, FLAC of unusual depths), through the optional PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.errors import FdfError
from fdfaudio.files import layouts
from fdfaudio.files.info import Depth, Info, UnsupportedError
from fdfaudio.files.metadata import Chunk, Metadata, collect_tags, decode_text

_AAC_BITS_PER_CHANNEL = 128_000


def _import_av(purpose: str) -> Any:
    try:
        import av
    except ImportError:
        raise FdfError(f"{purpose} needs PyAV: pip install 'fdfaudio[av]'") from None
    return av


class FfmpegDecoder:
    def __init__(self, file: IO[bytes], kind: str) -> None:
        self._av = _import_av(f"reading {kind}")
        self.damage: str | None = None
        file.seek(0)
        # Tags that are not UTF-8 come as escaped bytes: from PyAV 19 on, without being asked for.
        is_old = int(self._av.__version__.partition(".")[0]) < 19
        escaped = {"metadata_errors": "surrogateescape"} if is_old else {}
        try:
            # No protocols: a playlist must not make us open other files or addresses.
            options = {"protocol_whitelist": "none"}
            self._container = self._av.open(file, "r", options=options, **escaped)
        except (self._av.FFmpegError, OSError) as error:
            raise UnsupportedError(error.strerror) from error
        streams = self._container.streams.audio
        if not streams or not streams[0].codec_context or not streams[0].codec_context.format:
            self.close()
            raise UnsupportedError("it has no audio that can be decoded")
        self.info = _describe(self._container, streams[0])
        self._blocks = self._decode(streams[0])
        self._spare = np.empty((0, self.info.channels))

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        blocks, count = [self._spare], len(self._spare)
        while count < frames and (block := next(self._blocks, None)) is not None:
            blocks.append(block)
            count += len(block)
        samples, self._spare = np.split(np.concatenate(blocks), [frames])
        return samples.astype(dtype, order="C")

    def _decode(self, stream: Any) -> Iterator[np.ndarray]:
        resampler = self._av.AudioResampler("dbl")  # changes only the type of the samples
        # An AAC stream is padded to whole packets; its container knows the true length.
        left = self.info.frames
        try:
            for frame in self._container.decode(stream):
                if (frame.rate, frame.layout.nb_channels) != (
                    self.info.sample_rate,
                    self.info.channels,
                ):
                    self.damage = "its sample rate or channels change along the way"
                    return
                for converted in resampler.resample(frame):
                    block = converted.to_ndarray().reshape(-1, self.info.channels)[:left]
                    left = None if left is None else left - len(block)
                    yield block
        except (self._av.FFmpegError, ValueError) as error:
            self.damage = f"it is damaged ({getattr(error, 'strerror', error)})"

    def close(self) -> None:
        self._container.close()


def _describe(container: Any, stream: Any) -> Info:
    context = stream.codec_context
    codec, speakers = context.codec.canonical_name, [c.name for c in context.layout.channels]
    is_known = len(speakers) > 2 and set(speakers) <= set(layouts.SPEAKERS)
    others = [s for s in container.streams if s is not stream and not _is_cover(s)]
    tags = container.metadata | stream.metadata
    metadata = Metadata(
        collect_tags((_unescaped(name), _unescaped(value)) for name, value in tags.items()),
        channel_mask=sum(1 << layouts.SPEAKERS.index(s) for s in speakers) if is_known else None,
        chunks=tuple(Chunk(f"{other.type} track".encode()) for other in others),
    )
    is_exact = stream.duration and (codec == "flac" or "mp4" in container.format.name)
    frames = round(stream.duration * stream.time_base * context.rate) if is_exact else None
    return Info(context.rate, len(speakers), _depth(context, codec), frames, codec, metadata)


def _unescaped(text: str) -> str:
    return decode_text(text.encode(errors="surrogateescape"))


def _is_cover(stream: Any) -> bool:
    return bool(stream.disposition & type(stream.disposition).attached_pic)


def _depth(context: Any, codec: str) -> Depth | None:
    setup = context.extradata
    if codec == "flac":
        return Depth.holding((int.from_bytes(setup[12:14], "big") >> 4 & 31) + 1)
    if codec == "alac":
        return Depth.holding(setup[17])
    if not context.codec.lossless:
        return None
    is_float = context.format.name.startswith(("flt", "dbl"))
    return Depth.holding(24 if "24" in codec else context.format.bits, is_float)


class FfmpegEncoder:
    def __init__(self, file: IO[bytes], info: Info, container: str, codec: str) -> None:
        self._av = _import_av("writing 32-bit FLAC" if codec == "flac" else "writing M4A")
        self._info, self._position = info, 0
        masks = layouts.USUAL_MASKS | ({} if codec == "flac" else layouts.REAR_SURROUND_MASKS)
        mask = masks[info.channels]
        self._layout = "+".join(s for i, s in enumerate(layouts.SPEAKERS) if mask >> i & 1)
        self._format = "s32" if info.depth else "flt"
        with self._checked():
            options = {"fflags": "bitexact"}  # or FFmpeg adds a tag of its own
            if container == "ipod":
                options["movie_timescale"] = str(info.sample_rate)
            self._container = self._av.open(file, "w", format=container, options=options)
            self._stream = self._container.add_stream(codec, info.sample_rate, layout=self._layout)
            self._configure(codec)
            self._container.start_encoding()

    def _configure(self, codec: str) -> None:
        context = self._stream.codec_context
        if codec == "flac":
            context.format = "s32"
            context.options = {"strict": "experimental", "bits_per_raw_sample": "32"}
        elif codec == "alac":
            context.format = "s16p" if self._info.depth is Depth.INT16 else "s32p"
        else:
            context.bit_rate = _AAC_BITS_PER_CHANNEL * self._info.channels

    def write(self, samples: np.ndarray) -> None:
        depth = self._info.depth
        samples = samples << (32 - depth.bits) if depth else samples.astype(np.float32)
        frame = self._av.AudioFrame.from_ndarray(samples.reshape(1, -1), self._format, self._layout)
        frame.rate, frame.pts = self._info.sample_rate, self._position
        self._position += len(samples)
        with self._checked():
            self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._checked(), self._container:
            self._container.mux(self._stream.encode(None))

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except self._av.FFmpegError as error:
            audio = f"{self._layout} at {self._info.sample_rate} Hz"
            raise ValueError(f"FFmpeg cannot encode {audio}: {error.strerror}") from error
