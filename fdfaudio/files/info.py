"""The description of an audio file, and what decoders and encoders have in common."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.atomic import PathLike as PathLike
from fdfaudio.common.atomic import is_special
from fdfaudio.common.errors import DeclarationError, FdfError
from fdfaudio.common.stored import pickled_as
from fdfaudio.files.metadata import Metadata

STANDARD_STREAM = "-"


class FileWarning(UserWarning):
    """A file was read or written, but it is damaged, its level was lowered or metadata was lost."""


def warn(name: str, message: str) -> None:
    warnings.warn(f"{name}: {message}", FileWarning, stacklevel=3)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put `name`, of a file or a line, before the message of any error that the block raises."""
    try:
        yield
    except DeclarationError:
        raise  # which names its own file
    except (FdfError, ValueError) as error:
        kind = FdfError if isinstance(error, FdfError) else ValueError
        raise kind(f"{name}: {error}") from error


def is_pipe(path: PathLike) -> bool:
    return path == STANDARD_STREAM or is_special(path)


class UnsupportedError(ValueError):
    """One decoder cannot read this file. Another may."""


class Depth(Enum):
    """A sample format: an integer of 8 to 32 bits, or a float of 32 (FLOAT) or 64 (DOUBLE)."""

    INT8 = "8"
    INT16 = "16"
    INT24 = "24"
    INT32 = "32"
    FLOAT = "float"
    DOUBLE = "double"

    @classmethod
    def of(cls, value: "Depth | int | str") -> "Depth":
        """The depth that `value` names: 8, 16, 24, 32, "float" or "double"."""
        try:
            return value if isinstance(value, Depth) else cls(str(value))
        except ValueError:
            choices = ", ".join(depth.value for depth in cls)
            raise ValueError(f"depth is {value!r}; it must be one of {choices}") from None

    @classmethod
    def holding(cls, bits: int, is_float: bool = False) -> "Depth":
        """The smallest integer or float depth with at least `bits` bits: 12 bits go in 16."""
        for depth in cls:
            if depth.is_float == is_float and 0 < bits <= depth.bits:
                return depth
        kind = "floating-point" if is_float else "integer"
        raise ValueError(f"its samples are {bits}-bit {kind}s, which is not supported")

    @property
    def is_float(self) -> bool:
        """Whether samples are floating-point numbers."""
        return not self.value.isdigit()

    @property
    def bits(self) -> int:
        """The size of one sample in bits."""
        return {"float": 32, "double": 64}.get(self.value) or int(self.value)

    @property
    def dtype(self) -> type[np.floating]:
        """The smaller floating-point type that holds such samples exactly."""
        return np.float64 if self in (Depth.INT32, Depth.DOUBLE) else np.float32

    def __str__(self) -> str:
        return f"{self.bits}-bit float" if self.is_float else f"{self.bits}-bit"


@pickled_as("fdfaudio.files.Info")
@dataclass(frozen=True)
class Info:
    """What `Reader.info` tells of an audio file, and what an encoder is asked to write.

    `sample_rate` is in Hz, and an int unless it is fractional. `depth` is None for a lossy codec,
    and `frames` is None if the file states no length. `codec` is a name such as "flac", and
    `container` one such as "ogg". A lossy file has an average `bitrate_kbps`. An encoder is
    given that, or a `quality` from 0 to 10.
    """

    sample_rate: float
    channels: int
    depth: Depth | None
    frames: int | None
    codec: str = "pcm"
    metadata: Metadata = field(default_factory=Metadata)
    container: str = ""
    bitrate_kbps: float | None = None
    quality: float | None = None


class Decoder(Protocol):
    info: Info
    damage: str | None  # what is wrong with the file, once it has been read to its end

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        """The next (frames, channels); fewer only at the end."""


class Encoder(Protocol):
    def write(self, samples: np.ndarray) -> None:
        """Append (frames, channels): floats, or for an integer depth quantized int32 samples."""

    def close(self) -> None: ...
