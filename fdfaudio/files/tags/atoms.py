"""The iTunes tags (atoms) of M4A files."""

import json
import re
from typing import Any

from mutagen.mp4 import AtomDataType, MP4Cover

from fdfaudio.files.info import Info
from fdfaudio.files.metadata import Chunk, Metadata, Picture, collect_tags, decode_text
from fdfaudio.files.tags import ATOMS

_FREEFORM = "----:com.apple.iTunes:"
_NAMES = {atom: name for name, atom in ATOMS.items()}
_COUNTS = ("trkn", "disk")  # a number and a total, such as 3/12
_MIMES = {MP4Cover.FORMAT_PNG: "image/png"}  # the only other format is JPEG
_TEXT_FORMATS = (AtomDataType.UTF8, AtomDataType.IMPLICIT)


def read(tagged: Any) -> Metadata:
    pairs, pictures, others = [], [], []
    failed = getattr(tagged.tags, "_failed_atoms", ())  # private to mutagen
    lost = [decode_text(atom.encode("latin-1")) for atom in failed]
    for atom, values in (tagged.tags or {}).items():
        if atom.startswith("\0"):  # QuickTime names it in a table of keys, which FFmpeg reads
            continue
        if atom in _COUNTS:
            pairs += [(_NAMES[atom], f"{n}/{of}" if of else str(n)) for n, of in values]
        elif atom == "cpil":
            pairs.append((_NAMES[atom], str(int(values))))
        elif atom in _NAMES:
            pairs += [(_NAMES[atom], str(value)) for value in values]
        elif atom == "covr":
            pictures += [Picture(bytes(v), _MIMES.get(v.imageformat, "image/jpeg")) for v in values]
        elif not atom.startswith("----"):  # texts, numbers and flags that only M4A has
            others.append(Chunk(atom.encode(), json.dumps(values).encode(), ("m4a",)))
        elif not atom.startswith(_FREEFORM) or not all(map(_is_text, values)):
            lost.append(atom.removeprefix("----:"))
        elif atom.endswith("iTunSMPB"):  # the old encoder's padding
            lost.append("the itunsmpb tag (of the old sound)")
        else:
            pairs += [(atom.removeprefix(_FREEFORM), decode_text(value)) for value in values]
    return Metadata(
        collect_tags(pairs),
        tuple(pictures),
        chunks=tuple(others),
        uncarried=tuple(lost),
        spellings=tuple(name for name, _ in pairs if name not in ATOMS),
    )


def write(tagged: Any, info: Info) -> None:
    metadata = info.metadata
    for name, values in metadata.tags.items():
        if name in ATOMS and (typed := _typed(ATOMS[name], values)) is not None:
            tagged[ATOMS[name]] = typed
        else:
            key = metadata.spelt(name).encode("ascii", "replace").decode()
            tagged[_FREEFORM + key] = [value.encode() for value in values]
    for chunk in metadata.chunks:
        tagged[chunk.id.decode()] = json.loads(chunk.data)
    for picture in metadata.pictures:
        format = MP4Cover.FORMAT_PNG if picture.mime == "image/png" else MP4Cover.FORMAT_JPEG
        tagged["covr"] = [*tagged.get("covr", []), MP4Cover(picture.data, format)]


def _is_text(value: Any) -> bool:
    return value.dataformat in _TEXT_FORMATS and b"\0" not in value.rstrip(b"\0")


def _typed(atom: str, values: list[str]) -> Any:
    """The values converted to the atom's type, or None if they do not fit it."""
    text = "; ".join(values)
    if atom in _COUNTS:
        count = re.fullmatch(r"([0-9]{1,4})(?:/([0-9]{1,4}))?", text)
        return count and [(int(count[1]), int(count[2] or 0))]
    if atom == "tmpo":
        return [int(text)] if re.fullmatch(r"[0-9]{1,4}", text) else None
    return {"0": False, "1": True}.get(text) if atom == "cpil" else values
