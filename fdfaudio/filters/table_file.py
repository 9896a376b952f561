"""A filter table's file: a NumPy archive of its taps, with a JSON header.

Version 1 holds `rows`. Version 2 is a filter in two stages, and holds `fixed` as well. Version 3
is the same with the finer second stage for float64.
"""

import json
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Table = TypeVar("Table")

_FORMAT = "fdfaudio filter table"
_ARRAYS = {1: ("rows",), 2: ("rows", "fixed"), 3: ("rows", "fixed")}
_MAX_MB = 32  # unpacked: twice the largest table
# What numpy, zipfile, zlib and json raise between them when given something else.
_DAMAGE = (
    ValueError, TypeError, LookupError, EOFError, OSError, RuntimeError, MemoryError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def write_table(file: IO[bytes], weight: Any, **fields: Any) -> None:
    """Write the oldest version that can hold the table, so that older releases open it too."""
    version = 1 if "fixed" not in fields else 2 if fields["rows"].shape[1] == 16 else 3
    arrays = {name: fields.pop(name) for name in _ARRAYS[version]}
    header = {"format": _FORMAT, "version": version, **fields}
    header["weight"] = weight and weight_to_json(*weight)
    np.savez_compressed(file, header=json.dumps(header), **arrays)


def read_table(file: IO[bytes], name: object, make: Callable[..., Table]) -> Table:
    if file.read(2) != b"PK":
        raise ValueError(f"{name} is not a filter table such as the designer saves")
    file.seek(0)
    try:
        return make(**_fields(file))
    except _DAMAGE as error:
        raise ValueError(f"{name} is not a usable filter table: {error}") from error


def _fields(file: IO[bytes]) -> dict[str, Any]:
    with np.load(file, allow_pickle=False) as archive:
        if sum(each.file_size for each in archive.zip.infolist()) > _MAX_MB * 10**6:
            raise ValueError(f"it unpacks to more than {_MAX_MB} MB")
        header = json.loads(str(archive["header"]))
        if header["format"] != _FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] not in _ARRAYS:
            raise ValueError(
                f"it has version {header['version']} and this fdfaudio reads up to version "
                f"{max(_ARRAYS)}; a newer file needs a newer fdfaudio"
            )
        fields = {name: archive[name] for name in _ARRAYS[header["version"]]}
    readers: dict[str, Callable[[Any], Any]]
    readers = {"error": float, "short_delay_error": float, "weight": weight_from_json}
    return fields | {k: read(header[k]) for k, read in readers.items() if header.get(k) is not None}


def weight_to_json(zeros: ArrayLike, poles: ArrayLike, gain: float) -> dict[str, Any]:
    """W(s) as files hold it: each root is [real, imaginary]."""

    def pairs(roots: ArrayLike) -> list[list[float]]:
        return np.column_stack([np.real(roots), np.imag(roots)]).tolist()

    return {"zeros": pairs(zeros), "poles": pairs(poles), "gain": gain}


def weight_from_json(stored: dict[str, Any]) -> Any:
    """The inverse of `weight_to_json`: (zeros, poles, gain)."""

    def roots(pairs: Any) -> tuple[complex, ...]:
        try:
            return tuple(complex(real, imaginary) for real, imaginary in pairs)
        except (TypeError, ValueError):
            raise ValueError(f"each root must be [real, imaginary], unlike in {pairs}") from None

    return roots(stored["zeros"]), roots(stored["poles"]), float(stored["gain"])
