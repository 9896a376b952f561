"""Pairs each input of a batch, which may name many files and folders, with its output."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fdfaudio.common.atomic import folded, is_same_place
from fdfaudio.files import formats
from fdfaudio.files.containers import signatures
from fdfaudio.files.info import STANDARD_STREAM, warn

_READ_ONLY_SUFFIXES = (".aac", ".ac3", ".ape", ".m4b", ".mka", ".mp2", ".wma", ".wv")


class Pair(NamedTuple):
    source: str
    target: str

    def make_folder(self) -> None:
        Path(self.target).parent.mkdir(parents=True, exist_ok=True)


def pair_up(inputs: Sequence[str], output: str, format: str | None) -> list[Pair]:
    """Give each input file its output. In a folder, it takes the extension of `format`, if any.

    As with cp, `output` is a folder if it is one, ends in a slash, or has several inputs.
    """
    if "" in (*inputs, output):  # an unset shell variable must not stand for this folder
        raise ValueError("a file's name is empty")
    folder = Path(output)
    is_folder = output != STANDARD_STREAM and (folder.is_dir() or output.endswith(("/", os.sep)))
    if not is_folder:
        if len(inputs) == 1 and not Path(inputs[0]).is_dir():
            return [Pair(inputs[0], output)]
        if output == STANDARD_STREAM or folder.exists() or formats.name_of(output):
            raise ValueError(f"several inputs need a folder to go to, and {output} is not one")
    if STANDARD_STREAM in inputs:
        raise ValueError("standard input has no name to take in a folder; name one output file")
    pairs = [
        Pair(str(source), str(folder / _renamed(name, format)))
        for path in inputs
        for source, name in _sources(Path(path), folder)
    ]
    pairs = list(dict.fromkeys(pairs))
    _check_clashes(pairs)
    return pairs


def sources_in(inputs: Sequence[str]) -> list[str]:
    """The input files, with each folder replaced by the audio files in it."""
    nowhere = Path(os.devnull)
    return [str(source) for path in inputs for source, _ in _sources(Path(path), nowhere)]


def _sources(path: Path, output: Path) -> Iterator[tuple[Path, Path]]:
    """Each audio file at `path`, and the name that it takes within the output folder."""
    if not path.is_dir():
        yield path, Path(path.name)
        return
    visible = sorted(file for file in path.rglob("*") if is_visible(file.relative_to(path)))
    if path.resolve() in output.resolve().parents:  # leave out the results of an earlier run
        visible = [file for file in visible if output.resolve() not in file.resolve().parents]
    found = [file for file in visible if is_named_as_audio(file) and not file.is_dir()]
    if misnamed := [f for f in visible if not is_named_as_audio(f) and has_audio_signature(f)]:
        others = f" and {len(misnamed) - 1} more" if len(misnamed) > 1 else ""
        warn(f"{misnamed[0]}{others}", "passed over for lack of an audio extension")
    if not found:
        raise ValueError(f"{path}: there is no audio file in this folder")
    yield from ((file, file.relative_to(path)) for file in found)


def is_visible(name: Path) -> bool:
    return not any(part.startswith(".") for part in name.parts)


def is_named_as_audio(file: Path) -> bool:
    return bool(formats.name_of(file) or file.suffix.lower() in _READ_ONLY_SUFFIXES)


def has_audio_signature(file: Path) -> bool:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as opened:
                return bool(signatures.ANY.match(opened.read(16)))
    return False


def _renamed(name: Path, format: str | None) -> Path:
    own = formats.name_of(name)
    if format is None and name.suffix.lower() in (".raw", ".pcm"):
        return name
    return name if own and format in (None, own) else name.with_suffix(f".{format or 'wav'}")


def _check_clashes(pairs: list[Pair]) -> None:
    readers, writers = defaultdict(list), defaultdict[str, list[Pair]](list)
    for pair in pairs:
        readers[folded(pair.source)].append(pair)
    for pair in pairs:
        source, target = pair
        for other in writers[place := folded(target)]:
            if is_same_place(other.target, target):
                raise ValueError(f"{other.source} and {source} would both become {target}")
        if any(other != pair and is_same_place(other.source, target) for other in readers[place]):
            raise ValueError(f"{source} would become {target}, which is also an input")
        writers[place].append(pair)
