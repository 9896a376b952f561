"""The metadata of compressed files (FLAC, Ogg, MP3, M4A), through mutagen."""

import base64
import re
import struct
from typing import IO, Any

import mutagen
from mutagen import flac, mp3, mp4, oggflac, oggopus, oggvorbis

from fdfaudio.files import layouts
from fdfaudio.files.info import Info
from fdfaudio.files.metadata import Chunk, Metadata, Picture, collect_tags, decode_text
from fdfaudio.files.tags import id3

_KINDS = [flac.FLAC, mp3.MP3, mp4.MP4, oggflac.OggFLAC, oggopus.OggOpus, oggvorbis.OggVorbis]
_MASK = "waveformatextensible_channel_mask"
_PICTURE = "metadata_block_picture"
_FLAC_BLOCKS = {2: b"APPLICATION", 5: b"CUESHEET"}
_FLAC_CODES = {name: code for code, name in _FLAC_BLOCKS.items()}
_MP4_FREEFORM = "----:com.apple.iTunes:"
_MP4_ATOMS = {
    "album": "©alb",
    "albumartist": "aART",
    "artist": "©ART",
    "comment": "©cmt",
    "composer": "©wrt",
    "copyright": "cprt",
    "date": "©day",
    "description": "desc",
    "discnumber": "disk",
    "encoder": "©too",
    "genre": "©gen",
    "grouping": "©grp",
    "lyrics": "©lyr",
    "title": "©nam",
    "tracknumber": "trkn",
}
_MP4_NAMES = {atom: name for name, atom in _MP4_ATOMS.items()}


def read(file: IO[bytes]) -> Metadata | None:
    """The file's metadata, or None if it is of another format."""
    try:
        file.seek(0)
        tagged = mutagen.File(file, options=_KINDS)
        if tagged is None:
            return None
        if isinstance(tagged, mp3.MP3):
            return id3.from_frames((tagged.tags or {}).values())
        return _read_atoms(tagged) if isinstance(tagged, mp4.MP4) else _read_comments(tagged)
    except (mutagen.MutagenError, ValueError, LookupError, struct.error):
        return Metadata(chunks=(Chunk(b"unreadable tags"),))


def _read_comments(tagged: Any) -> Metadata:
    tags = collect_tags(tagged.tags or [])
    mask = tags.pop(_MASK, None)
    pictures = [flac.Picture(base64.b64decode(text)) for text in tags.pop(_PICTURE, [])]
    pictures += getattr(tagged, "pictures", [])
    return Metadata(
        tags,
        tuple(Picture(p.data, p.mime, p.type, p.desc) for p in pictures),
        channel_mask=int(mask[0], 16) if mask else _implied_mask(tagged.info.channels),
        chunks=tuple(
            Chunk(_FLAC_BLOCKS[block.code], block.write(), ("flac",))
            for block in getattr(tagged, "metadata_blocks", [])
            if block.code in _FLAC_BLOCKS
        ),
    )


def _implied_mask(channels: int) -> int | None:
    return layouts.USUAL_MASKS.get(channels) if channels > 2 else None


def _read_atoms(tagged: Any) -> Metadata:
    pairs, pictures, others = [], [], []
    for atom, values in (tagged.tags or {}).items():
        if atom in ("trkn", "disk"):
            pairs += [(_MP4_NAMES[atom], f"{n}/{of}" if of else str(n)) for n, of in values]
        elif atom in _MP4_NAMES:
            pairs += [(_MP4_NAMES[atom], value) for value in values]
        elif atom == "covr":
            mimes = {mp4.MP4Cover.FORMAT_PNG: "image/png"}
            pictures += [Picture(bytes(v), mimes.get(v.imageformat, "image/jpeg")) for v in values]
        elif not atom.startswith(_MP4_FREEFORM):
            others.append(Chunk(atom.encode("ascii", "ignore")))
        elif not atom.endswith("iTunSMPB"):  # the old encoder's padding
            pairs += [(atom.removeprefix(_MP4_FREEFORM), decode_text(value)) for value in values]
    return Metadata(collect_tags(pairs), tuple(pictures), chunks=tuple(others))


def write(file: IO[bytes], info: Info) -> None:
    """Add metadata to a finished FLAC, Ogg or M4A file."""
    file.seek(0)
    try:
        tagged = mutagen.File(file, options=_KINDS)
        if tagged.tags is None:
            tagged.add_tags()
        (_write_atoms if isinstance(tagged, mp4.MP4) else _write_comments)(tagged, info)
        file.seek(0)
        tagged.save(file)
    except mutagen.MutagenError as error:
        cause = error.args[0] if error.args else None
        raise cause if isinstance(cause, OSError) else ValueError(error) from error


def _write_comments(tagged: Any, info: Info) -> None:
    metadata = info.metadata
    for name, values in metadata.tags.items():
        tagged[re.sub(r"[^ -<>-}]", "_", name).upper()] = values
    pictures = [_flac_picture(picture) for picture in metadata.pictures]
    if not isinstance(tagged, flac.FLAC):
        tagged[_PICTURE.upper()] = [base64.b64encode(p.write()).decode() for p in pictures]
        return
    tagged.metadata_blocks += pictures
    for chunk in metadata.chunks:
        tagged.metadata_blocks.append(flac.MetadataBlock(chunk.data))
        tagged.metadata_blocks[-1].code = _FLAC_CODES[chunk.id]
    if metadata.channel_mask not in (None, _implied_mask(info.channels)):
        tagged[_MASK.upper()] = f"0x{metadata.channel_mask:04X}"


def _flac_picture(picture: Picture) -> flac.Picture:
    block = flac.Picture()
    block.data, block.mime = picture.data, picture.mime
    block.type, block.desc = picture.kind, picture.description
    return block


def _write_atoms(tagged: Any, info: Info) -> None:
    for name, values in info.metadata.tags.items():
        atom = _MP4_ATOMS.get(name)
        count = re.fullmatch(r"([0-9]{1,4})(?:/([0-9]{1,4}))?", values[0])
        if atom in ("trkn", "disk") and count:
            tagged[atom] = [(int(count[1]), int(count[2] or 0))]
        elif atom in (None, "trkn", "disk"):
            key = name.upper().encode("ascii", "replace").decode()
            tagged[_MP4_FREEFORM + key] = [value.encode() for value in values]
        else:
            tagged[atom] = values
    if pictures := info.metadata.pictures:
        png, jpeg = mp4.MP4Cover.FORMAT_PNG, mp4.MP4Cover.FORMAT_JPEG
        tagged["covr"] = [mp4.MP4Cover(p.data, png if "png" in p.mime else jpeg) for p in pictures]
