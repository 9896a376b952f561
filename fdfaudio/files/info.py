"""What is known about a file apart from its samples."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from fdfaudio.common.atomic import PathLike as PathLike
from fdfaudio.common.errors import DeclarationError, FdfError
from fdfaudio.files.metadata import Metadata

STANDARD_STREAM = "-"


class FileWarning(UserWarning):
    """The work went on, but something was lost: a damaged input, level, dropped metadata."""


def warn(name: str, message: str) -> None:
    warnings.warn(f"{name}: {message}", FileWarning, stacklevel=3)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Say which file or line an error is about."""
    try:
        yield
    except DeclarationError:
        raise  # which names its own file
    except FdfError as error:
        raise FdfError(f"{name}: {error}") from error
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


class UnsupportedError(ValueError):
    """One decoder cannot read this file. Another may."""


class Depth(Enum):
    """How a sample is stored."""

    INT8 = "8"
    INT16 = "16"
    INT24 = "24"
    INT32 = "32"
    FLOAT = "float"
    DOUBLE = "double"

    @classmethod
    def of(cls, value: "Depth | int | str") -> "Depth":
        try:
            return value if isinstance(value, Depth) else cls(str(value))
        except ValueError:
            choices = ", ".join(depth.value for depth in cls)
            raise ValueError(f"depth is {value!r}; it must be one of {choices}") from None

    @classmethod
    def holding(cls, bits: int, is_float: bool = False) -> "Depth":
        """The least depth that holds samples of so many bits: 12 bits go in 16."""
        for depth in cls:
            if depth.is_float == is_float and 0 < bits <= depth.bits:
                return depth
        kind = "floating-point" if is_float else "integer"
        raise ValueError(f"its samples are {bits}-bit {kind}s, which is not supported")

    @property
    def is_float(self) -> bool:
        return not self.value.isdigit()

    @property
    def bits(self) -> int:
        return {"float": 32, "double": 64}.get(self.value) or int(self.value)

    @property
    def dtype(self) -> type[np.floating]:
        """The smaller floating-point type that holds such samples exactly."""
        return np.float64 if self in (Depth.INT32, Depth.DOUBLE) else np.float32

    def __str__(self) -> str:
        return f"{self.bits}-bit float" if self.is_float else f"{self.bits}-bit"


@dataclass(frozen=True)
class Info:
    sample_rate: float  # an int, but for the few AIFF and CAF files with a fractional rate
    channels: int
    depth: Depth | None  # None if the coding is lossy
    frames: int | None  # None if the file does not say
    codec: str = "pcm"
    metadata: Metadata = field(default_factory=Metadata)
    container: str = ""  # wav, ogg, m4a, ...
    bitrate_kbps: float | None = None  # a lossy file's average, or what is asked of its encoder
    quality: float | None = None  # likewise, from 0 to 10
    least_kbps: float | None = None  # what an encoder is to reach, where no rate is asked for


class Decoder(Protocol):
    info: Info
    damage: str | None  # what is wrong with the file, once it has been read to its end

    def read(self, frames: int, dtype: DTypeLike) -> np.ndarray:
        """The next (frames, channels); fewer only at the end."""


class Encoder(Protocol):
    def write(self, samples: np.ndarray) -> None:
        """Append (frames, channels): floats, or for an integer depth int32 counts of its steps."""

    def close(self) -> None: ...
