"""Audio files: read, written and processed as streams, with their depth and metadata kept."""

from fdfaudio.files.info import Depth, FileWarning, Info
from fdfaudio.files.metadata import Marker, Metadata, Picture
from fdfaudio.files.reader import Reader, read
from fdfaudio.files.writer import Writer, write

__all__ = [
    "Depth",
    "FileWarning",
    "Info",
    "Marker",
    "Metadata",
    "Picture",
    "Reader",
    "Writer",
    "read",
    "write",
]
