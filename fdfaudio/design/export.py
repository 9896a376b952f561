"""Saving a design as JSON, CSV or a C header, and loading W(s) from a design or a table."""

import json
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from fdfaudio.common.atomic import PathLike, replacing
from fdfaudio.common.text import read_text
from fdfaudio.design.checks import Array
from fdfaudio.design.result import Design
from fdfaudio.design.weight import Weight
from fdfaudio.filters.table import TABLES, FilterTable
from fdfaudio.filters.table_file import weight_from_json, weight_to_json

_FORMAT = "fdfaudio design"
_VERSION = 1


def save_design(design: Design, path: PathLike) -> None:
    """Write a design's coefficients to `path`, as .json, .csv or .h by its extension."""
    text = formatter(path)(design, Path(path).stem)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def formatter(path: PathLike) -> Callable[[Design, str], str]:
    """The function from a design and its name to the text of this kind of file."""
    formatters = {".json": _json, ".csv": _csv, ".h": _c_header}
    if (suffix := Path(path).suffix.lower()) not in formatters:
        raise ValueError(f"{path}: coefficients are saved as {', '.join(formatters)}")
    return formatters[suffix]


def load_weight(path: PathLike) -> Weight:
    """The `Weight` of a shipped table's name, a table file, or a design or a W(s) in JSON."""
    if path not in TABLES and not Path(path).exists() and not Path(path).suffix:
        raise ValueError(f"unknown weight {str(path)!r}: use {', '.join(TABLES)} or a file")
    if path in TABLES or Path(path).suffix == ".npz" or zipfile.is_zipfile(path):
        if (weight := FilterTable.load(path).weight) is None:
            raise ValueError(f"{path} does not say which W(s) it is for")
        return Weight(*weight)
    try:
        stored = json.loads(read_text(path))
        if not isinstance(stored, dict):
            raise ValueError("it must be an object with zeros, poles and gain")
        if "weight" in stored and (version := stored.get("version", _VERSION)) != _VERSION:
            raise ValueError(f"it has version {version!r}, and this fdfaudio reads {_VERSION}")
        return Weight(*weight_from_json(stored.get("weight", stored)))
    except KeyError as error:
        raise ValueError(f"{path} holds no usable W(s): {error} is missing") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{path} holds no usable W(s): {error}") from error


def _coefficients(design: Design) -> dict[str, Array]:
    """The filter that follows the plain delay: b, a, and its sections if it is recursive."""
    rest = replace(design, b=design.b[design.skip :])
    return {"b": rest.b, "a": rest.a} | ({"sos": rest.sos} if len(rest.a) > 1 else {})


def _json(design: Design, name: str) -> str:
    weight = design.weight
    fields = {
        "format": _FORMAT,
        "version": _VERSION,
        "delay": design.delay,
        "error": design.error,
        "lower_bound": design.lower_bound,
        "weight": weight_to_json(weight.zeros, weight.poles, weight.gain),
        "skip": design.skip,
        **{key: values.tolist() for key, values in _coefficients(design).items()},
    }
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _csv(design: Design, name: str) -> str:
    """A row for each power n of z^−1, but none for the zeros of a plain delay."""
    b = dict(enumerate(design.b[design.skip :].tolist(), design.skip))
    a = dict(enumerate(design.a.tolist()))
    return "n,b,a\n" + "".join(f"{n},{b.get(n, 0.0)},{a.get(n, 0.0)}\n" for n in sorted(a | b))


def _c_header(design: Design, name: str) -> str:
    name = re.sub(r"^(?![a-z])", "fd_", re.sub(r"[^a-z0-9]+", "_", name.lower()))
    macro, arrays = name.upper(), _coefficients(design)
    return "\n".join(
        [
            f"/* A delay of {design.delay:.12g} samples: z^-{macro}_SKIP times b(z) / a(z).",
            f" * Its H-infinity error is {design.error:.6g}. Written by {_FORMAT}. */",
            f"#ifndef {macro}_H",
            f"#define {macro}_H\n",
            f"#define {macro}_FORMAT_VERSION {_VERSION}",
            f"#define {macro}_SKIP {design.skip}",
            *(f"#define {macro}_{key.upper()}_LENGTH {len(rows)}" for key, rows in arrays.items()),
            *(_c_array(f"{name}_{key}", rows) for key, rows in arrays.items()),
            "\n#endif\n",
        ]
    )


def _c_array(name: str, values: Array) -> str:
    shape = "".join(f"[{length}]" for length in values.shape)
    rows = "".join(f"    {row},\n" for row in values.tolist()).replace("[", "{").replace("]", "}")
    return f"\nstatic const double {name}{shape} = {{\n{rows}}};"
