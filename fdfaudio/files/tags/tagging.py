"""The metadata of FLAC, Ogg and M4A files, through mutagen."""

from typing import IO, Any

import mutagen
from mutagen import flac, mp4, oggflac, oggopus, oggspeex, oggvorbis

from fdfaudio.files.containers import ogg, signatures
from fdfaudio.files.containers.window import read_at
from fdfaudio.files.info import Info
from fdfaudio.files.metadata import Metadata
from fdfaudio.files.tags import atoms, comments

_KINDS: dict[str | None, Any] = {"flac": flac.FLAC, "m4a": mp4.MP4}
_OGG_KINDS: dict[str | None, Any] = {
    "flac": oggflac.OggFLAC,
    "opus": oggopus.OggOpus,
    "speex": oggspeex.OggSpeex,
    "vorbis": oggvorbis.OggVorbis,
}


def read(file: IO[bytes]) -> Metadata:
    """The file's metadata, which is empty if it is of another format."""
    try:
        if (tagged := _open(file)) is None:
            return Metadata()
        if isinstance(tagged, oggflac.OggFLAC):  # mutagen reads only its comments
            return comments.read(tagged, comments.flac_blocks(ogg.header_packets(file)))
        if isinstance(tagged, mp4.MP4):
            return atoms.read(tagged)
        return comments.read(tagged, tagged.metadata_blocks if type(tagged) is flac.FLAC else [])
    except Exception:  # a damaged tag can make mutagen raise anything
        return Metadata(uncarried=("unreadable tags",))


def write(file: IO[bytes], info: Info) -> None:
    """Add metadata to a finished file."""
    try:
        tagged = _open(file)
        if tagged.tags is None:
            tagged.add_tags()
        (atoms if isinstance(tagged, mp4.MP4) else comments).write(tagged, info)
        file.seek(0)
        tagged.save(file)
    except mutagen.MutagenError as error:
        cause = error.args[0] if error.args else None
        raise cause if isinstance(cause, OSError) else ValueError(error) from error


def _open(file: IO[bytes]) -> Any:
    """Open by content. `mutagen.File` would trust the file's name more."""
    kind = signatures.kind_of(read_at(file, 0, 16))
    opener = _OGG_KINDS.get(ogg.codec(file)) if kind == "ogg" else _KINDS.get(kind)
    file.seek(0)
    return opener(file) if opener else None
