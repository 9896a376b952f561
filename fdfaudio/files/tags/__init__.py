"""Reading and writing each format's tags, pictures and chapters, and the names of tags in each."""

# Each tag's Vorbis name, which is the one used here: its ID3 text frame, iTunes atom and INFO id.
_NAMES = {
    "album": ("TALB", "©alb", b"IPRD"),
    "albumartist": ("TPE2", "aART", None),
    "albumartistsort": ("TSO2", "soaa", None),
    "albumsort": ("TSOA", "soal", None),
    "artist": ("TPE1", "©ART", b"IART"),
    "artistsort": ("TSOP", "soar", None),
    "bpm": ("TBPM", "tmpo", None),
    "comment": (None, "©cmt", b"ICMT"),
    "compilation": ("TCMP", "cpil", None),
    "composer": ("TCOM", "©wrt", None),
    "composersort": ("TSOC", "soco", None),
    "conductor": ("TPE3", None, None),
    "copyright": ("TCOP", "cprt", b"ICOP"),
    "date": ("TDRC", "©day", b"ICRD"),
    "description": (None, "desc", None),
    "discnumber": ("TPOS", "disk", None),
    "encodedby": ("TENC", None, b"ITCH"),
    "encoder": ("TSSE", "©too", b"ISFT"),
    "engineer": (None, None, b"IENG"),
    "genre": ("TCON", "©gen", b"IGNR"),
    "grouping": ("TIT1", "©grp", None),
    "initialkey": ("TKEY", None, None),
    "isrc": ("TSRC", None, None),
    "keywords": (None, None, b"IKEY"),
    "language": ("TLAN", None, b"ILNG"),
    "lyricist": ("TEXT", None, None),
    "lyrics": (None, "©lyr", None),
    "organization": ("TPUB", None, None),
    "source": (None, None, b"ISRC"),
    "subject": (None, None, b"ISBJ"),
    "subtitle": ("TIT3", None, None),
    "title": ("TIT2", "©nam", b"INAM"),
    "titlesort": ("TSOT", "sonm", None),
    "tracknumber": ("TRCK", "trkn", b"ITRK"),
}
ID3_FRAMES = {name: frame for name, (frame, _, _) in _NAMES.items() if frame}
ATOMS = {name: atom for name, (_, atom, _) in _NAMES.items() if atom}
INFO_IDS = {name: code for name, (_, _, code) in _NAMES.items() if code}
_ALIASES = {"disc": "discnumber", "track": "tracknumber", "year": "date"}


def common_name(name: str) -> str:
    """The Vorbis name of a tag that APE, CAF or FFmpeg calls `name`, such as "album_artist"."""
    joined = name.lower().replace(" ", "").replace("_", "")
    return joined if joined in ("albumartist", "encodedby") else _ALIASES.get(name.lower(), name)
