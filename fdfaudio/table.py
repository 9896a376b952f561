"""A variable-delay filter as data: what the designer makes and the delay line plays."""

import json
import math
import os
import zipfile
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdfaudio.common.atomic import replacing

SHIPPED = ("hinf8", "hinf16", "hinf32")
SHIPPED_FOLDER = Path(__file__).with_name("tables")
MAX_TAPS = 64
MAX_PHASES = 1024
MAX_GAIN = 1 + 1e-5

_FORMAT = "fdfaudio filter table"
_VERSION = 1
# What numpy, zipfile, zlib and json raise between them when given something else.
_DAMAGE = (
    ValueError, TypeError, LookupError, EOFError, OSError, RuntimeError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class FilterTable:
    """FIR filters for the delays from 0 to taps/2, in steps of 1/phases of a sample.

    `rows[r]` holds the taps, from z^0 on, for the delay r/phases. The last sample's worth of rows
    are centred and serve every longer delay too; the others serve short delays without latency.

    `error` is the worst H∞ error of the centred filters as they are played, and
    `short_delay_error` that of the others. Both hold for the W(s) in `weight`, which is
    (zeros, poles, gain). They are None in a table that did not come from the designer.
    """

    rows: NDArray[np.float64]
    error: float | None = None
    short_delay_error: float | None = None
    weight: tuple[tuple[complex, ...], tuple[complex, ...], float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", _checked_rows(self.rows))

    @property
    def taps(self) -> int:
        return self.rows.shape[1]

    @property
    def phases(self) -> int:
        """The number of rows per sample of delay."""
        return (len(self.rows) - 1) // (self.taps // 2)

    def taps_at(self, delay: float) -> tuple[int, NDArray[np.float64]]:
        """Return (skip, h) such that the delay line plays y[n] = Σ h[k] x[n − skip − k]."""
        if not 0 <= delay < math.inf:
            raise ValueError(f"delay must be finite and at least 0, not {delay}")
        skip = max(0, math.floor(delay) - (self.taps // 2 - 1))
        row, between = divmod((float(delay) - skip) * self.phases, 1)
        below, above = self.rows[int(row) : int(row) + 2]
        return skip, below + between * (above - below)

    def peak_gain(self) -> float:
        """The largest gain of any row. A mix of two rows cannot exceed it."""
        batches = np.array_split(self.rows, self.taps)
        return max(float(abs(np.fft.rfft(rows, 32 * self.taps)).max(initial=0)) for rows in batches)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a NumPy .npz archive, under exactly this name."""
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez_compressed(file, header=json.dumps(self._header()), rows=self.rows)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "FilterTable":
        """Read a saved table. One that is damaged, newer or not passive is a ValueError."""
        table = _read(Path(path))
        if (gain := table.peak_gain()) > MAX_GAIN:
            raise ValueError(
                f"{path} has a gain of {gain:.6g}, and above 1 a feedback loop would blow up"
            )
        return table

    @staticmethod
    @cache
    def shipped(name: str) -> "FilterTable":
        """One of the tables in `SHIPPED`."""
        if name not in SHIPPED:
            raise ValueError(f"there is no table {name!r}: choose from {', '.join(SHIPPED)}")
        return _read(SHIPPED_FOLDER / f"{name}.npz")

    def _header(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "version": _VERSION,
            "error": self.error,
            "short_delay_error": self.short_delay_error,
            "weight": self.weight and weight_to_json(*self.weight),
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FilterTable):
            return NotImplemented
        return self._header() == other._header() and np.array_equal(self.rows, other.rows)

    def __hash__(self) -> int:
        return hash((self.rows.shape, self.error))

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy through the constructor, so that the copy's rows are read-only too."""
        return FilterTable, (self.rows, self.error, self.short_delay_error, self.weight)

    def __repr__(self) -> str:
        error = "" if self.error is None else f", error {self.error:.3g}"
        return f"<FilterTable: {self.taps} taps, {self.phases} phases{error}>"


def check_shape(taps: int, phases: float) -> None:
    """Raise ValueError unless the delay line can play a table of this size."""
    if taps not in range(2, MAX_TAPS + 1, 2):
        raise ValueError(f"a table's taps must be an even number from 2 to {MAX_TAPS}, not {taps}")
    if phases not in (2**power for power in range(MAX_PHASES.bit_length())):
        raise ValueError(
            f"a table's phases must be a power of two up to {MAX_PHASES}, not {phases:g}"
        )


def weight_to_json(zeros: ArrayLike, poles: ArrayLike, gain: float) -> dict[str, Any]:
    """W(s) as files hold it: each root is [real, imaginary]."""

    def pairs(roots: ArrayLike) -> list[list[float]]:
        return np.column_stack([np.real(roots), np.imag(roots)]).tolist()

    return {"zeros": pairs(zeros), "poles": pairs(poles), "gain": gain}


def weight_from_json(stored: dict[str, Any]) -> Any:
    """The (zeros, poles, gain) that `weight_to_json` was given."""

    def roots(pairs: Any) -> tuple[complex, ...]:
        try:
            return tuple(complex(real, imaginary) for real, imaginary in pairs)
        except (TypeError, ValueError):
            raise ValueError(f"each root must be [real, imaginary], unlike in {pairs}") from None

    return roots(stored["zeros"]), roots(stored["poles"]), float(stored["gain"])


def _checked_rows(given: ArrayLike) -> NDArray[np.float64]:
    rows = np.array(given, dtype=np.float64, order="C")
    if rows.ndim != 2:
        raise ValueError(f"a table's rows must have two dimensions, not {rows.ndim}")
    taps = rows.shape[1]
    phases = (len(rows) - 1) / max(taps // 2, 1)
    check_shape(taps, phases)
    if not np.isfinite(rows).all():
        raise ValueError("a table's taps must be finite")
    if not np.array_equal(rows[:: int(phases)], np.eye(taps // 2 + 1, taps)):
        raise ValueError("a table's rows at whole delays must be unit impulses")
    rows.flags.writeable = False
    return rows


def _read(path: Path) -> FilterTable:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a filter table: `fdfaudio design --table` makes one")
        file.seek(0)
        try:
            return _parse(file)
        except _DAMAGE as error:
            raise ValueError(f"{path} is not a usable filter table: {error}") from error


def _parse(file: IO[bytes]) -> FilterTable:
    with np.load(file, allow_pickle=False) as archive:
        header = json.loads(str(archive["header"]))
        if header["format"] != _FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] != _VERSION:
            raise ValueError(
                f"it has version {header['version']} and this fdfaudio reads version {_VERSION}; "
                "a newer file needs a newer fdfaudio"
            )
        rows = archive["rows"]
    error, short, weight = (header.get(key) for key in ("error", "short_delay_error", "weight"))
    return FilterTable(
        rows,
        error=None if error is None else float(error),
        short_delay_error=None if short is None else float(short),
        weight=None if weight is None else weight_from_json(weight),
    )
